//! Running the service: one to a folder, stopping in good order, health, metrics and logs.

use rustix::process::Signal;

use crate::harness::{Manner, Printer, Report, Sender, Site, TELLER_RULES, assert_contains, column, wait_until};

#[test]
fn a_second_service_on_the_same_folder_is_refused() {
    let site = Site::new("").started();
    assert_contains(site.cli(&["serve"]).fails(1), "already running");
    site.submit("lp", "JOB", "the first goes on");
    site.wait_for_jobs(&["held"]);
}

#[test]
fn sigterm_lets_a_transfer_finish() {
    let mut site = Site::new("").started();
    let mut sender = Sender::to_queue(site.lpd(), "lp").unwrap();
    sender.begin_job("LATE", 12).unwrap();
    sender.send("before").unwrap();
    site.service().signal(Signal::TERM);
    wait_until("the drain", || site.http("/healthz") == (503, "draining\n".into()));

    sender.end_file(" after").unwrap();
    sender.close();
    site.stop();
    assert_eq!(site.original(1), b"before after");
}

#[test]
fn sigterm_gives_up_on_stalled_peers_after_the_drain_time_and_loses_nothing() {
    let printer = Printer::behaving(Manner::Silent);
    let rules = format!("route = [{{ to = ['{}'] }}]", printer.url());
    let mut site = Site::new(&rules).with_settings("drain = '200ms'").started();
    site.submit("lp", "TAKEN", "data");
    printer.wait_for_a_call();
    let mut stalled = Sender::to_queue(site.lpd(), "lp").unwrap();
    stalled.begin_job("STALLED", 100).unwrap();
    site.stop();
    assert_eq!(column(&site.jobs(), "name"), ["TAKEN"]);

    printer.behave(Manner::Willing);
    site.start();
    assert_eq!(printer.wait_for::<1>()[0].text(), "data");
}

/// A site where job 1 has been archived and printed, and job 2 is held.
fn site_after_some_work(printer: &Printer, report: &[u8]) -> Site {
    let site =
        Site::new(&format!("{TELLER_RULES}[[distribution]]\nreport = 'teller'\nto = ['{}']", printer.url())).started();
    site.submit("reports", "TELLER", report);
    site.submit("other", "STRAY", "12345");
    site.wait_for_deliveries(&["sent"]);
    site.wait_for_jobs(&["archived", "held"]);
    site
}

#[test]
fn health_and_metrics_tell_what_happened() {
    let report = Report::numbered(1, 2, 3).ebcdic();
    let site = site_after_some_work(&Printer::on(), &report);
    assert_eq!(site.http("/healthz"), (200, "ok\n".into()));
    assert_contains(site.http("/metrics").1, "# TYPE spoolgate_jobs_received_total counter");
    for (name, value) in [
        (r#"spoolgate_jobs_received_total{source="lpd"}"#, 2),
        ("spoolgate_bytes_received_total", report.len() + 5),
        (r#"spoolgate_jobs{state="archived"}"#, 1),
        (r#"spoolgate_jobs{state="held"}"#, 1),
        ("spoolgate_pages_archived_total", 6),
        ("spoolgate_documents_archived_total", 2),
        (r#"spoolgate_deliveries{state="sent"}"#, 1),
        (r#"spoolgate_delivery_attempts_total{outcome="sent"}"#, 1),
    ] {
        wait_until(&format!("{name} to be {value}"), || site.metric(name) == value as f64);
    }
}

#[test]
fn every_line_about_a_job_has_its_id() {
    let log = site_after_some_work(&Printer::on(), &Report::numbered(1, 2, 1).ebcdic()).stop();
    let about_the_service = |line: &&str| {
        [" listening ", " started ", " took up ", " draining", " stopped"].iter().any(|word| line.contains(word))
    };
    for line in log.lines().filter(|line| !about_the_service(line)) {
        assert_contains(line, "job=");
    }
    for (job, step) in
        [(1, " received"), (1, " matched"), (1, " archived"), (1, " sent"), (2, " received"), (2, " held")]
    {
        assert!(log.lines().any(|line| line.contains(&format!("job={job}")) && line.contains(step)), "{step} in {log}");
    }
}

#[test]
fn a_senders_text_cannot_forge_a_line_of_the_log() {
    let site = Site::new("").started();
    site.submit("lp", "A\r\x1b[2J\" job=99", "data");
    assert_contains(site.wait_for_log(" received "), r#"name="A  [2J\" job=99""#);
}
