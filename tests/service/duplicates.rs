//! The same file sent twice is noticed, and never vanishes without a record.

use std::fs;

use serde_json::{Value, json};

use crate::harness::{Printer, Site, assert_contains, column, wait_for};

const DATA: &str = "ASH\n";

/// A site that has been sent the same file twice, under two names.
fn sent_twice(keys: &str) -> Site {
    let rules = "[[interceptor]]\nwhen = \"queue = 'other'\"\nreport = 'other'\n[[interceptor]]\nreport = 'r'
[report.other]\nduplicates = 'skip'\n[report.r]\n";
    let site = Site::on_disk(&format!("{rules}{keys}")).started();
    site.submit("reports", "FIRST", DATA);
    site.submit("reports", "SECOND", DATA);
    site
}

fn wait_for_a_skip(site: &Site) -> Value {
    let skip = || site.rows(&["audit", "list"]).into_iter().find(|entry| entry["action"] == "skip");
    wait_for("a skip in the audit trail", skip)["subject"].clone()
}

#[test]
fn a_duplicate_is_kept_with_a_remark_and_only_its_own_report_counts() {
    let site = sent_twice("");
    site.submit("other", "THIRD", DATA);
    let jobs = site.wait_for_jobs(&["archived"; 3]);
    assert_eq!(column(&jobs, "remarks"), [json!([]), json!(["it has the same bytes as job 1"]), json!([])]);
}

#[test]
fn a_skipped_duplicate_is_on_record_and_an_unloaded_job_can_be_sent_again() {
    let site = sent_twice("duplicates = 'skip'");
    let skip = wait_for_a_skip(&site);
    assert_eq!((&skip["job"], &skip["same_as"], &skip["name"]), (&json!(2), &json!(1), &json!("SECOND")));
    site.wait_for_jobs(&["archived"]);

    site.cli(&["unload", "1"]).ok();
    site.submit("reports", "THIRD", DATA);
    wait_for("the third job's document", || (column(&site.documents(), "job") == [3]).then_some(()));
}

#[test]
fn a_file_whose_first_copy_is_damaged_is_not_skipped() {
    let site = sent_twice("duplicates = 'skip'");
    wait_for_a_skip(&site);
    fs::write(site.path("data/archive/0/1.zst"), "damaged").unwrap();
    site.submit("reports", "THIRD", DATA);
    site.wait_for_jobs(&["archived"; 2]);
    assert_eq!(site.original(3), DATA.as_bytes());
}

#[test]
fn a_skipped_duplicate_still_goes_where_a_route_sends_it() {
    let printer = Printer::off();
    let site = sent_twice(&format!("duplicates = 'skip'\n[[route]]\nto = ['{}']", printer.url()));
    wait_for_a_skip(&site);
    site.wait_for_jobs(&["archived", "routed"]);
    assert_eq!(column(&site.deliveries(), "job"), [1, 2]);
    assert_eq!(site.original(2), DATA.as_bytes());
}

#[test]
fn a_held_duplicate_waits_for_the_operator() {
    let site = sent_twice("duplicates = 'hold'");
    let jobs = site.wait_for_jobs(&["archived", "held"]);
    assert_contains(jobs[1]["reason"].as_str().unwrap(), "duplicate of job 1");
    site.cli(&["job", "reprocess", "--all"]).ok();
    site.wait_for_jobs(&["archived", "held"]);
    assert_contains(site.cli(&["job", "release", "1"]).fails(1), "not held as a duplicate");

    site.cli(&["job", "release", "2"]).ok();
    site.wait_for_jobs(&["archived"; 2]);
    assert_eq!(column(&site.documents(), "job"), [1, 2]);
    assert!(column(&site.rows(&["audit", "list"]), "action").contains(&json!("release")));
    site.cli(&["job", "release", "2"]).fails(1);
}
