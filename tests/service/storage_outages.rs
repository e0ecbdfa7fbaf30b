//! What cannot be read from S3 just now is never taken for empty.

use crate::harness::s3_outage::{LARGE_JOB_PAGES, Reads, UnsteadyStore, large_job};
use crate::harness::{Printer, Site, wait_until};

fn has_set_work_aside(site: &Site) -> bool {
    site.status()["set_aside"].get(0).is_some()
}

#[test]
fn a_job_waits_until_its_routing_script_can_read_the_first_page() {
    let store = UnsteadyStore::start();
    let usual = Printer::on();
    let payroll = Printer::on();
    let script = r#"fn route(lines) { if lines.len() > 0 && lines[0] == "PAYROLL" { this.to = ["payroll"]; } }"#;
    let rules = format!(
        "[[attributes]]\nscript = '{script}'\n[[route]]\nto = ['{}']\n[destination.payroll]\nurl = '{}'",
        usual.url(),
        payroll.url()
    );
    let site = store.site(&rules).started();
    store.let_reads(Reads::Fail);
    site.submit("any", "JOB", large_job("PAYROLL"));
    wait_until("a verdict", || site.jobs()[0]["state"] != "received" || has_set_work_aside(&site));
    assert_eq!(site.jobs()[0]["state"], "received", "{:#?}", site.deliveries());

    store.let_reads(Reads::Pass);
    let [printout] = payroll.wait_for();
    assert!(printout.text() == large_job("PAYROLL") && usual.printouts().is_empty());
}

#[test]
fn pages_stay_uncounted_until_they_can_be_read() {
    let store = UnsteadyStore::start();
    let site = store.site("[[route]]\nto = ['file:../out']").started();
    let count = || site.sql("SELECT pages FROM ledger").trim().parse::<usize>().ok();
    site.submit("any", "JOB", large_job("ASH"));
    wait_until("the first count", || count().is_some());

    // As if the outage had begun just after the delivery.
    store.let_reads(Reads::Fail);
    site.sql("UPDATE ledger SET pages = NULL");
    wait_until("a verdict", || count().is_some() || has_set_work_aside(&site));
    assert_eq!(count(), None);

    store.let_reads(Reads::Pass);
    wait_until("the count", || count().is_some());
    assert_eq!(count(), Some(LARGE_JOB_PAGES));
}
