//! Operators steer deliveries, and retention clears them away.

use crate::harness::{Printer, Report, Site, TELLER_RULES, assert_contains, column};

/// Routes everything to the printer, as a destination with these keys.
fn rules(printer: &Printer, keys: &str) -> String {
    format!("[[route]]\nto = ['printer']\n[destination.printer]\nurl = '{}'\n{keys}\n", printer.url())
}

/// Two jobs wait for a printer that was off, and is now on. Left alone, they would wait for an hour.
fn two_waiting() -> (Site, Printer) {
    let printer = Printer::off();
    let site = Site::new(&rules(&printer, "retry.after = '1h'")).started();
    site.submit("lp", "FIRST", "1");
    site.submit("lp", "SECOND", "2");
    site.wait_for_deliveries(&["retrying", "queued"]);
    printer.switch_on();
    (site, printer)
}

#[test]
fn a_held_delivery_is_passed_until_it_is_released() {
    let (site, printer) = two_waiting();
    site.cli(&["delivery", "hold", "1"]).ok();
    site.wait_for_deliveries(&["held", "sent"]);
    site.cli(&["delivery", "release", "1"]).ok();
    assert_eq!(printer.wait_for().map(|printout| printout.data), [b"2", b"1"]);
}

#[test]
fn a_hold_made_while_the_service_is_down_lasts() {
    let (mut site, _printer) = two_waiting();
    site.stop();
    site.cli(&["delivery", "hold", "1"]).ok();
    site.start();
    site.wait_for_deliveries(&["held", "sent"]);
}

#[test]
fn retry_ends_the_wait() {
    let (site, printer) = two_waiting();
    site.cli(&["delivery", "retry", "1"]).ok();
    assert_eq!(column(&site.wait_for_deliveries(&["sent", "sent"]), "attempts"), [2, 1]);
    assert_eq!(printer.wait_for().map(|printout| printout.data), [b"1", b"2"]);
}

#[test]
fn retrying_a_whole_queue_leaves_what_is_held() {
    let (site, _printer) = two_waiting();
    site.cli(&["delivery", "hold", "2"]).ok();
    site.cli(&["delivery", "retry", "--destination", "*"]).ok();
    site.wait_for_deliveries(&["sent", "held"]);
}

#[test]
fn a_deleted_delivery_is_never_sent_and_its_job_is_held() {
    let (site, printer) = two_waiting();
    site.cli(&["delivery", "delete", "1"]).ok();
    site.wait_for_deliveries(&["sent"]);
    assert_eq!(printer.wait_for().map(|printout| printout.data), [b"2"]);
    site.wait_for_jobs(&["held", "routed"]);
    assert_contains(site.cli(&["delivery", "release", "1"]).fails(1), "delivery 1");
}

#[test]
fn a_delivery_fails_when_its_retries_run_out_and_can_be_tried_again() {
    let printer = Printer::off();
    let site = Site::new(&rules(&printer, "retry = { after = '10ms', limit = 2 }")).started();
    site.submit("lp", "JOB", "data");
    let failed = &site.wait_for_deliveries(&["failed"])[0];
    assert_eq!(failed["attempts"], 3);
    assert_contains(&failed["reason"], "Connection refused");

    printer.switch_on();
    site.cli(&["delivery", "retry", "1"]).ok();
    site.wait_for_deliveries(&["sent"]);
}

#[test]
fn retention_clears_a_sent_job_but_nothing_in_the_archive() {
    let (printer, data) = (Printer::on(), Report::numbered(1, 2, 6).ebcdic());
    let site = Site::new(&(rules(&printer, "retain.sent = '100ms'") + TELLER_RULES)).started();
    site.submit("lp", "PRINTED", &data);
    site.submit("reports", "KEPT", &data);
    printer.wait_for::<2>();

    site.wait_for_deliveries(&[]);
    assert_eq!(site.wait_for_jobs(&["archived"])[0]["name"], "KEPT");
    assert!(site.original(2) == data);
    site.wait_for_an_empty_spool();
}

#[test]
fn retention_holds_a_job_that_was_never_sent() {
    let printer = Printer::off();
    let site = Site::new(&rules(&printer, "retry.limit = 0\nretain.failed = '100ms'")).started();
    site.submit("lp", "JOB", "data");
    site.wait_for_jobs(&["held"]);
    assert!(site.deliveries().is_empty());
    assert_eq!(site.original(1), b"data");
}
