//! A transfer that breaks, or that cannot be stored, is not acknowledged and leaves nothing behind.

use crate::harness::{Sender, Site, assert_contains, column, control_file, file_names, wait_until};

/// Enough to have reached the disk.
const HALF: usize = 2 << 20;

fn half_sent(site: &Site) -> Sender {
    let mut sender = Sender::to_queue(site.lpd(), "lp").unwrap();
    sender.begin_job("BROKEN", 2 * HALF as u64).unwrap();
    sender.send(vec![b'x'; HALF]).unwrap();
    wait_until("a file in the spool", || !site.spool_files().is_empty());
    sender
}

#[track_caller]
fn assert_nothing_is_left(site: &Site) {
    site.wait_for_an_empty_spool();
    assert!(site.jobs().is_empty());
}

#[test]
fn a_sender_that_closes_within_the_data_leaves_nothing() {
    let site = Site::new("").started();
    assert_eq!(half_sent(&site).close(), "");
    assert_nothing_is_left(&site);
}

#[test]
fn a_reset_within_the_data_leaves_nothing() {
    let site = Site::new("").started();
    half_sent(&site).reset();
    site.wait_for_log("dropped an unfinished transfer");
    assert_nothing_is_left(&site);
}

#[test]
fn a_crash_within_the_data_leaves_nothing_after_the_next_start() {
    let mut site = Site::new("").started();
    let _sender = half_sent(&site);
    site.kill();
    site.start();
    assert_nothing_is_left(&site);
}

#[test]
fn data_that_runs_past_its_length_is_refused() {
    let site = Site::new("").started();
    assert_contains(half_sent(&site).end_file(vec![b'x'; HALF + 1]).unwrap_err(), "longer than its announced length");
    assert_nothing_is_left(&site);
}

#[test]
fn a_job_that_lacks_one_of_its_files_leaves_nothing() {
    let site = Site::new("").started();
    let two_files = "Hhost\nPalice\nldfA001host\nldfB001host\n";
    for (control, has_data) in [(Some(&*control_file("ALONE")), false), (None, true), (Some(two_files), true)] {
        let mut sender = Sender::to_queue(site.lpd(), "lp").unwrap();
        if let Some(control) = control {
            sender.control("cfA001host", control).unwrap();
        }
        if has_data {
            sender.data("dfA001host", vec![b'x'; HALF]).unwrap();
        }
        sender.close();
        assert_nothing_is_left(&site);
    }
}

#[test]
fn what_is_not_lpd_is_refused_and_the_service_goes_on() {
    let site = Site::new("").started();
    assert_contains(Sender::connect(site.lpd()).unwrap().ask("GET / HTTP/1.0\r\n").unwrap_err(), "not an LPD command");
    for line in ["\x03many dfA001host\n", "\x03-1 dfA001host\n", "\x0399999999999999999999999 dfA001host\n", "\x09\n"] {
        assert_contains(Sender::to_queue(site.lpd(), "lp").unwrap().ask(line).unwrap_err(), "refused");
    }
    site.submit("lp", "GOOD", "data");
    assert_eq!(column(&site.jobs(), "name"), ["GOOD"]);
}

#[test]
fn a_full_disk_refuses_the_sender_and_gives_the_room_back() {
    let mut site = Site::embedded("");
    let small_spool = r#"mkdir -p data/spool && mount -t tmpfs -o size=256k tmpfs data/spool && exec "$0" "$@""#;
    site.start_under(&["unshare", "--map-root-user", "--mount", "sh", "-c", small_spool]);

    let refusal = Sender::to_queue(site.lpd(), "lp").unwrap().job("LARGE", vec![b'x'; 400_000]).unwrap_err();
    assert_contains(refusal, "the spool cannot take this now");
    site.wait_for_log("No space left on device");

    site.submit("lp", "FITS", vec![b'x'; 200_000]);
    assert_eq!(column(&site.jobs(), "name"), ["FITS"]);
    // Only the service sees what is mounted there.
    assert_eq!(file_names(format!("/proc/{}/cwd/data/spool", site.service().id())).len(), 1);
}

#[test]
fn a_database_that_cannot_grow_refuses_the_sender_and_keeps_what_it_acknowledged() {
    let (mut site, data) = (Site::embedded(""), vec![b'x'; 50_000]);
    site.start_under(&["env", "--ignore-signal=XFSZ", "prlimit", "--fsize=1000000"]);
    let mut sender = Sender::to_queue(site.lpd(), "lp").unwrap();
    let (acknowledged, refusal) = (0..100).find_map(|sent| Some((sent, sender.job("SMALL", &data).err()?))).unwrap();
    assert_contains(refusal, "the spool cannot take this now");
    assert!(acknowledged > 0);

    site.kill();
    site.start();
    site.wait_for_jobs(&vec!["held"; acknowledged]);
    assert!(site.original(acknowledged) == data);
}
