//! Several nodes, of which some die or pause, over servers that fail.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use fastrand::Rng;
use rustix::process::Signal;

use super::books::Books;
use super::{rounds, seed, some_time};
use crate::harness::cluster::{Backing, SHARED};
use crate::harness::peers::s3;
use crate::harness::relay::{Relay, Trouble};
use crate::harness::{Site, wait_until};

fn nodes(books: &Books, first: &Site) -> Vec<Site> {
    (0..books.doors.len())
        .map(|node| books.at_door(node, first.twin().with_settings("lease = '2s'")).started())
        .collect()
}

#[test]
fn nodes_that_die_or_pause_lose_nothing() {
    let (books, mut random, faults) = (Books::open(3), Rng::with_seed(seed()), rounds(4, 60));
    let mut nodes = nodes(&books, &SHARED.hold(Site::embedded(&books.rules())));
    books.while_sending(|| {
        for round in 0..faults {
            books.wait_for_more(3);
            some_time(&mut random, 300);
            nodes.rotate_left(random.usize(..3));
            let [victim, witness, _] = &mut nodes[..] else { unreachable!() };
            if round % 2 == 0 {
                victim.service().signal(Signal::STOP)
            } else {
                victim.kill()
            }
            wait_until("its lease to be ended", || witness.sql("SELECT count(*) FROM node").trim() <= "2");
            some_time(&mut random, 500);
            if round % 2 == 0 {
                victim.service().signal(Signal::CONT)
            } else {
                victim.start()
            }
            wait_until("its return", || witness.rows(&["status"])[0]["nodes"].as_array().unwrap().len() == 3);
        }
    });
    // One stays dead.
    nodes[1].kill();
    books.close(&nodes[0], &format!("{faults} nodes paused or killed"), 3 * (faults + 1));
}

#[test]
fn a_database_that_crashes_loses_nothing() {
    let (books, mut random, crashes) = (Books::open(2), Rng::with_seed(seed()), rounds(2, 20));
    let mut backing = Backing::start_in(&std::env::temp_dir());
    let nodes = nodes(&books, &backing.hold(Site::embedded(&books.rules())));
    books.while_sending(|| {
        for _ in 0..crashes {
            books.wait_for_more(5);
            backing.database.crash();
            some_time(&mut random, 3000);
            backing.database.resume();
        }
        books.wait_for_more(5);
    });
    books.close(&nodes[0], &format!("{crashes} crashes of the database"), 3 * crashes);
}

#[test]
fn an_object_store_that_is_slow_or_down_loses_nothing() {
    let (books, outages, calls) = (Books::open(2), rounds(2, 20), Arc::new(AtomicUsize::new(0)));
    let (counted, mut random) = (calls.clone(), Rng::with_seed(seed()));
    // A connection is used again and again, so even a good one ends some time.
    let relay = Relay::to(SHARED.objects.address(), move || match counted.fetch_add(1, Ordering::Relaxed) {
        call if call < 4 || call > 20 * outages => Trouble::CutAfter(random.usize(100_000..300_000)),
        call if call % 20 < 14 => Trouble::Refusal,
        call if call % 20 == 14 => Trouble::Stall(Duration::from_secs(1)),
        _ => Trouble::CutAfter(random.usize(..100_000)),
    });
    // The checks at the end go past the relay.
    let direct = SHARED.hold(Site::embedded(&books.rules()));
    let _nodes = nodes(&books, &s3::reach(direct.twin(), relay.address()));
    books.while_sending(|| {
        for outage in 1..=outages {
            wait_until("an outage to pass", || calls.load(Ordering::Relaxed) > 20 * outage);
        }
        books.wait_for_more(5);
    });
    books.close(&direct, &format!("{outages} outages of the object store"), 0);
}
