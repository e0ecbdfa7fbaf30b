//! Disks that fail, and power that does.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::books::{Balance, Books};
use super::{rounds, seed, some_time};
use crate::harness::{Site, wait_until};

/// The call that was made to fail, if there were that many.
fn fail_one_call(site: &mut Site, books: &Books, call: usize, count: usize) -> Option<String> {
    let mut random = Rng::with_seed(seed());
    site.launch_with_faults(&[
        format!("FAULT_AT={call}"),
        format!("FAULT_COUNT={count}"),
        site.keeping_what_is_synced(),
    ]);
    let (wanted, mut log) = (books.printers.each_ref().map(|printer| printer.printouts().len() + 2), String::new());
    let mut is_over = |or: &dyn Fn(&str) -> bool| {
        let has_died = site.service_mut().has_ended();
        log = site.log();
        has_died || or(&log)
    };
    wait_until("the start", || is_over(&|log| log.contains(" started ")));
    // A large job and a small one.
    books.offered.store(
        books.offered.load(std::sync::atomic::Ordering::Relaxed).next_multiple_of(6),
        std::sync::atomic::Ordering::Relaxed,
    );
    (0..2).for_each(|_| _ = books.offer(&mut random));
    let has_printed = || books.printers.iter().zip(wanted).all(|(printer, wanted)| printer.printouts().len() >= wanted);
    wait_until("the fault or the printouts", || is_over(&|log| log.contains("fault injected") || has_printed()));
    some_time(&mut random, 40);
    site.lose_power();
    Some(log.split_once("fault injected: ")?.1.split(' ').next()?.into())
}

/// Each failure is followed by a power cut, so that a sync whose failure was ignored shows.
#[test]
fn a_failure_at_each_write_sync_and_rename_loses_nothing() {
    let (mut kinds, mut total) = (BTreeMap::<String, usize>::new(), Balance::default());
    let stride = rounds(23, 1);
    for call in (1 + seed() as usize % stride..).step_by(stride) {
        let books = Books::open(1);
        let mut site = books.at_door(0, Site::embedded(&books.rules()));
        site.jobs();
        // Every third time, the disk stays full.
        let kind = fail_one_call(&mut site, &books, call, if call % 3 == 0 { 1_000_000 } else { 1 });
        site.start();
        let balance = books.balance(&site);
        assert_eq!((balance.lost, balance.altered), (0, 0), "call {call}, a {kind:?}");
        site.cli(&["verify"]).ok();
        (total.acknowledged, total.repeated) =
            (total.acknowledged + balance.acknowledged, total.repeated + balance.repeated);
        let Some(kind) = kind else { break };
        *kinds.entry(kind).or_default() += 1;
    }
    println!("failures {kinds:?}: {total:?}");
    assert!(kinds.values().sum::<usize>() * stride > 100 && total.acknowledged > 0);
}

#[test]
fn the_service_gets_over_a_failing_disk_by_itself() {
    let books = Books::open(1);
    let mut site = books.at_door(0, Site::embedded(&books.rules()));
    site.jobs();
    site.launch_with_faults(&["FAULT_AT=400".into(), "FAULT_COUNT=25".into()]);
    books.while_sending(|| {
        wait_until("the faults", || site.log().matches("fault injected").count() == 25);
        books.wait_for_more(10);
    });
    books.close(&site, "25 failures in a row", 0);
}

fn cut_power(cuts: usize, more: &[String]) -> (Books, Site) {
    let (books, mut random) = (Books::open(1), Rng::with_seed(seed()));
    let mut site = books.at_door(0, Site::embedded(&books.rules()));
    site.jobs();
    for _ in 0..cuts {
        site.launch_with_faults(&[more, &[site.keeping_what_is_synced()]].concat());
        books.while_sending(|| {
            books.wait_for_more(2);
            some_time(&mut random, 200);
            site.lose_power();
        });
    }
    (books, site.started())
}

#[test]
fn power_cuts_lose_nothing() {
    let cuts = rounds(8, 150);
    let (books, site) = cut_power(cuts, &[]);
    books.close(&site, &format!("{cuts} power cuts"), 3 * cuts);
}

/// The test above can fail.
#[test]
fn power_cuts_do_lose_jobs_if_a_sync_is_taken_out() {
    let (books, site) = cut_power(4, &["FAULT_UNSYNCED=spoolgate.db-wal".into()]);
    assert!(books.balance(&site).lost > 0);
    let (_books, site) = cut_power(6, &["FAULT_UNSYNCED=/spool/".into()]);
    assert!(String::from_utf8(site.cli(&["verify"]).output_at(1)).unwrap().contains("damaged"));
}
