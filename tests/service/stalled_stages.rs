//! Health, metrics and alerts show a stage that gets nothing done, for as long as that lasts.

use crate::harness::s3_outage::{Reads, UnsteadyStore, large_job};
use crate::harness::{Site, assert_contains, column, wait_for, wait_until};

const SETTINGS: &str = "stalled_after = '2s'";

fn stalled_stages(site: &Site) -> Vec<String> {
    let stage = |line: &str| Some(line.strip_prefix("spoolgate_stage_stalled{stage=\"")?.strip_suffix("\"} 1")?.into());
    site.http("/metrics").1.lines().filter_map(stage).collect()
}

#[track_caller]
fn wait_for_a_stall(site: &Site) {
    let stage = wait_for("a stalled stage", || stalled_stages(site).pop());
    wait_until("ill health", || site.http("/healthz").0 == 503);
    assert_contains(site.http("/healthz").1, &stage);
    let names_it = |text: &serde_json::Value| text.as_str().unwrap().contains(&stage);
    wait_until("an alert that names the stage", || column(&site.alerts(), "text").iter().any(names_it));
}

#[track_caller]
fn wait_for_the_recovery(site: &Site) {
    wait_until("the recovery", || {
        site.http("/healthz").0 == 200 && stalled_stages(site).is_empty() && site.alerts().is_empty()
    });
}

#[test]
fn a_stage_whose_every_step_fails_is_shown_until_it_recovers() {
    let site = Site::new("").with_settings(SETTINGS).started();
    assert_eq!(site.http("/healthz").0, 200);
    // Two stages look here for their work.
    site.sql("ALTER TABLE ledger RENAME TO mislaid");
    wait_for_a_stall(&site);
    // The other stages have been idle for as long, which is no stall.
    let mut stalled = wait_for("both stalls", || Some(stalled_stages(&site)).filter(|stalled| stalled.len() > 1));
    stalled.sort();
    assert_eq!(stalled, ["counting pages", "retention"]);
    site.sql("ALTER TABLE mislaid RENAME TO ledger");
    wait_for_the_recovery(&site);
}

#[test]
fn a_stage_that_hangs_is_shown_until_it_goes_on() {
    let store = UnsteadyStore::start();
    let site = store.site("[[interceptor]]\nreport = 'all'\n[report.all]").with_settings(SETTINGS).started();
    store.let_reads(Reads::Hang);
    site.submit("any", "JOB", large_job("ASH"));
    wait_for_a_stall(&site);
    store.let_reads(Reads::Pass);
    site.wait_for_jobs(&["archived"]);
    wait_for_the_recovery(&site);
}
