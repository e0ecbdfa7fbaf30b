//! Crowds of connections, and a job that kills whoever reads it.

use std::io::Write;
use std::net::TcpStream;

use fastrand::Rng;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::books::Books;
use crate::harness::{Site, TELLER_RULES, assert_contains, column, wait_until};

fn crowd(books: &Books, count: usize) -> Vec<TcpStream> {
    let files = getrlimit(Resource::Nofile);
    setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files }).unwrap();
    (0..count).map(|_| TcpStream::connect(books.doors[0].address()).unwrap()).collect()
}

#[test]
fn two_thousand_idle_and_trickling_connections_keep_no_sender_out() {
    let (books, mut random) = (Books::open(1), Rng::with_seed(1));
    let site = books.at_door(0, Site::new(&books.rules())).started();
    let crowd = crowd(&books, 2000);
    for byte in b"\x02lp\n\x03900 dfA001x\ntrickle" {
        crowd.iter().step_by(2).for_each(|mut stream| stream.write_all(&[*byte]).unwrap());
        assert!(books.offer(&mut random));
    }
    assert_eq!(site.metric("spoolgate_connections{source=\"lpd\"}").min(2000.0), 2000.0);
    books.close(&site, "2,000 connections", 0);
}

#[test]
fn running_out_of_file_descriptors_loses_nothing() {
    let books = Books::open(1);
    let mut site = books.at_door(0, Site::new(&books.rules()));
    site.start_under(&["prlimit", "--nofile=100"]);
    books.while_sending(|| {
        for round in 0..super::rounds(2, 20) {
            books.wait_for_more(5);
            let (before, crowd) = (site.log().matches("cannot accept").count(), crowd(&books, 150));
            wait_until("the descriptors to run out", || {
                site.log().matches("cannot accept").count() > before + round % 3
            });
            drop(crowd);
        }
        books.wait_for_more(5);
    });
    books.close(&site, "no file descriptors", 0);
}

#[test]
fn a_job_that_crashes_the_service_is_held_and_stops_nothing_else() {
    let mut site = Site::new(&format!(
        "{TELLER_RULES}[[route]]\nto = ['out']\n[destination.out]\nurl = 'file:../out'\noptions = 'pdf'\n[options.pdf]\nas = 'pdf'"
    ));
    // Its pixels take 190 MB, which the service is not given.
    let draw = "gs -q -sDEVICE=png16m -g8000x8000 -o huge.png -c showpage";
    crate::harness::Run::run(std::process::Command::new("sh").args(["-c", draw]).current_dir(site.path(""))).ok();
    site.cli(&["submit", "huge.png", "--queue", "scans"]).ok();
    site.cli_with_input(&["submit", "--queue", "other"], "an honest job\n").ok();
    let mut starts = 0;
    wait_until("the honest job", || {
        if site.has_died() {
            site.launch_under(&["prlimit", "--data=150000000", "--core=0"]);
            starts += 1;
        }
        column(&site.deliveries(), "state") == ["held", "sent"]
    });
    assert_eq!(starts, 3);
    assert_contains(&site.deliveries()[0]["reason"], "crashes Spoolgate");
}
