//! The fault campaign. Senders note what was acknowledged and receivers what arrived, and then the two are compared.
//!
//! `SPOOLGATE_CAMPAIGN=long` runs its long form, and `SPOOLGATE_SEED` chooses other moments. Here, unlike elsewhere,
//! tests sleep: that is how a fault comes at a random moment.

mod books;
mod crowds;
mod disks;
mod nodes;
mod remotes;
mod upkeep;

use std::time::Duration;

use fastrand::Rng;

use crate::harness::Site;
use crate::harness::cluster::is_on_postgres;
use books::Books;

/// The longest that a sender rests between jobs, in milliseconds.
const PAUSE: u64 = 300;

fn seed() -> u64 {
    std::env::var("SPOOLGATE_SEED").map_or(1, |seed| seed.parse().expect("a number"))
}

fn rounds(short: usize, long: usize) -> usize {
    if std::env::var("SPOOLGATE_CAMPAIGN").is_ok_and(|form| form == "long") { long } else { short }
}

fn some_time(random: &mut Rng, most: u64) {
    std::thread::sleep(Duration::from_millis(random.u64(..most)));
}

#[test]
fn kills_at_random_moments_lose_nothing() {
    let (books, mut random, kills) = (Books::open(1), Rng::with_seed(seed()), rounds(20, 1000));
    let mut site = books.at_door(0, Site::new(&books.rules()));
    books.while_sending(|| {
        for round in 0..kills {
            // Most deaths come while it works, and some while it starts.
            if round % 5 == 4 {
                _ = site.launch_under(&[])
            } else {
                site.start()
            }
            some_time(&mut random, if round % 5 == 4 { 40 } else { 300 });
            site.kill();
        }
        site.start();
        books.wait_for_more(3);
    });
    books.close(&site, &format!("{kills} kills"), 3 * kills);
}

#[test]
fn a_jumping_clock_loses_and_repeats_nothing() {
    let books = Books::open(1);
    let mut site = books.at_door(0, Site::new(&books.rules()));
    // S3 refuses a request that is signed by a clock 15 minutes off.
    site.launch_with_faults(&[format!("FAULT_CLOCK={}", if is_on_postgres() { 600 } else { 7200 })]);
    books.while_sending(|| books.wait_for_more(rounds(30, 300)));
    books.close(&site, "a jumping clock", 0);
}
