//! In every stage, work that keeps failing is set aside with an alert, and later work goes on.

use jiff::Timestamp;
use serde_json::Value;

use crate::harness::{Printer, Site, assert_contains, column, items, reader, statements, wait_for, wait_until};

fn set_aside(site: &Site) -> Vec<Value> {
    items(&site.status()["set_aside"]).to_vec()
}

/// One piece of work that the database refuses, and another behind it.
struct Story<'a> {
    /// The change that fails, and for which rows.
    change: &'a str,
    condition: &'a str,
    /// Gives the stage both pieces of work.
    begin: &'a dyn Fn(),
    later_is_done: &'a dyn Fn() -> bool,
    first_is_done: &'a dyn Fn() -> bool,
}

impl Story<'_> {
    /// Gives the entry that `status` had for the first piece.
    #[track_caller]
    fn check(self, site: &Site) -> Value {
        let refusal = site.refuse(self.change, self.condition);
        (self.begin)();
        wait_until("the later work", self.later_is_done);
        let entry = wait_for("work that is set aside", || set_aside(site).pop());
        assert!(entry["failures"].as_u64() >= Some(3), "{entry}");
        assert!(entry["since"].is_string() && entry["next_try"].is_string(), "{entry}");
        assert_contains(&entry["reason"], "injected fault");
        assert_eq!(set_aside(site).len(), 1);
        assert!(!(self.first_is_done)());
        let metric = format!("spoolgate_set_aside{{stage={}}}", entry["stage"]);
        wait_until("the metric and the alert", || site.metric(&metric) == 1.0 && !site.alerts().is_empty());
        assert_eq!(site.http("/healthz").0, 200);

        refusal.remove();
        wait_until("the first work", self.first_is_done);
        wait_until("the end of the alert", || {
            set_aside(site).is_empty() && site.alerts().is_empty() && site.metric(&metric) == 0.0
        });
        entry
    }
}

fn send_two_statements(site: &Site) {
    site.submit("statement", "FIRST", statements(&[(1, "ASH")]));
    site.submit("statement", "LATER", statements(&[(2, "ELM")]));
}

fn is_archived(site: &Site, job: usize) -> bool {
    site.jobs()[job - 1]["state"] == "archived"
}

/// Account 1 is for `ash`, and account 2 for `elm`.
fn distributing() -> Site {
    distributing_with("")
}

fn distributing_with(keys: &str) -> Site {
    let rule = |(account, name)| {
        format!(
            "[[distribution]]\nreport = 'statement'\nwhen = 'account = {account}'\nto = ['{name}']\n{keys}{}",
            reader(name)
        )
    };
    Site::for_statements(&[(1, "ash"), (2, "elm")].map(rule).concat()).started()
}

#[test]
fn a_job_that_cannot_be_routed_delays_no_other() {
    let site = Site::for_statements("").started();
    let story = Story {
        change: "UPDATE ON job",
        condition: "OLD.id = 1 AND NEW.state = 'archiving'",
        begin: &|| send_two_statements(&site),
        later_is_done: &|| is_archived(&site, 2),
        first_is_done: &|| is_archived(&site, 1),
    };
    assert_eq!(story.check(&site)["item"], "job 1");
}

#[test]
fn a_job_that_cannot_be_loaded_delays_no_other() {
    let site = Site::for_statements("").started();
    let story = Story {
        change: "INSERT ON document",
        condition: "NEW.load_id = 1",
        begin: &|| send_two_statements(&site),
        later_is_done: &|| is_archived(&site, 2),
        first_is_done: &|| is_archived(&site, 1),
    };
    assert_eq!(story.check(&site)["item"], "job 1");
    assert_eq!(site.documents().len(), 2);
}

#[test]
fn a_bundle_that_cannot_be_released_delays_no_other() {
    // A bundle that waits for nothing is released together with its load.
    let site = distributing_with("approval = true");
    send_two_statements(&site);
    site.wait_for_jobs(&["archived", "archived"]);
    let story = Story {
        change: "INSERT ON delivery",
        condition: "NEW.bundle_id = 1",
        begin: &|| _ = site.cli(&["bundle", "approve", "1", "2"]).ok(),
        later_is_done: &|| site.accounts_of("elm") == [[2]],
        first_is_done: &|| site.accounts_of("ash") == [[1]],
    };
    story.check(&site);
}

#[test]
fn a_delivery_that_cannot_be_started_delays_no_other() {
    let site = distributing();
    let story = Story {
        change: "INSERT ON attempt",
        condition: "NEW.destination LIKE '%ash'",
        begin: &|| send_two_statements(&site),
        later_is_done: &|| site.accounts_of("elm") == [[2]],
        first_is_done: &|| site.accounts_of("ash") == [[1]],
    };
    story.check(&site);
}

#[test]
fn a_run_whose_text_cannot_be_indexed_delays_no_other() {
    let site = Site::for_statements("").started();
    let is_indexed =
        |job| site.number(&format!("SELECT count(*) FROM load WHERE job_id = {job} AND text_pages > 0")) == 1;
    let story = Story {
        change: "UPDATE ON load",
        condition: "OLD.job_id = 1 AND NEW.text_pages > 0",
        begin: &|| send_two_statements(&site),
        later_is_done: &|| is_indexed(2),
        first_is_done: &|| is_indexed(1),
    };
    story.check(&site);
}

#[test]
fn a_job_whose_pages_cannot_be_counted_delays_no_other() {
    let site = Site::new("[[route]]\nto = ['file:../out']").started();
    let is_counted = |job| site.number(&format!("SELECT count(*) FROM ledger WHERE job_id = {job} AND pages = 1")) == 1;
    let story = Story {
        change: "UPDATE ON ledger",
        condition: "OLD.job_id = 1",
        begin: &|| send_two_statements(&site),
        later_is_done: &|| is_counted(2),
        first_is_done: &|| is_counted(1),
    };
    story.check(&site);
}

#[test]
fn a_document_that_cannot_be_expired_delays_no_other() {
    let site = Site::for_statements("").with_settings("expire_every = '1s'").started();
    send_two_statements(&site);
    site.wait_for_jobs(&["archived"; 2]);
    let is_gone = |document| site.number(&format!("SELECT count(*) FROM document WHERE id = {document}")) == 0;
    let story = Story {
        change: "DELETE ON document",
        condition: "OLD.id = 1",
        begin: &|| _ = site.sql("UPDATE document SET keep_until = 1"),
        later_is_done: &|| is_gone(2),
        first_is_done: &|| is_gone(1),
    };
    story.check(&site);
}

#[test]
fn a_selector_that_fails_delays_no_other() {
    let selector =
        |name| format!("[selector.{name}]\nwhen = \"name = '{name}'\"\nreport = 'listing'\nevery = '200ms'\n");
    let site = Site::new(&format!("[report.listing]\n{}{}", selector("FIRST"), selector("LATER"))).started();
    let story = Story {
        change: "INSERT ON load",
        condition: "NEW.job_id = 1",
        begin: &|| send_two_statements(&site),
        later_is_done: &|| is_archived(&site, 2),
        first_is_done: &|| is_archived(&site, 1),
    };
    story.check(&site);
}

#[test]
fn work_that_goes_on_failing_is_tried_less_and_less_often_under_one_alert() {
    let site = Site::for_statements("").started();
    let _refusal = site.refuse("INSERT ON document", "NEW.load_id = 1");
    send_two_statements(&site);
    // It waits 2 seconds after the third failure, 4 after the fourth and 8 after the fifth.
    let entry = wait_for("a wait of more than 5 seconds", || {
        let entry = set_aside(&site).pop()?;
        let next_try: Timestamp = entry["next_try"].as_str().unwrap().parse().unwrap();
        (next_try.as_second() - Timestamp::now().as_second() > 5).then_some(entry)
    });
    assert!(entry["failures"].as_u64() >= Some(5), "{entry}");
    assert_eq!(site.rows(&["alert", "list", "--all"]).len(), 1);
}

/// This reads the table, since the row may be too damaged to list.
fn wait_until_held(site: &Site, table: &str, id: u64) {
    let query = format!("SELECT reason FROM {table} WHERE id = {id} AND state = 'held'");
    wait_until("a held row with its reason", || !site.sql(&query).trim().is_empty());
}

#[test]
fn a_job_whose_row_is_damaged_is_held_and_the_next_is_routed() {
    let printer = Printer::on();
    let site = Site::new(&format!("[[route]]\nto = ['{}']", printer.url()));
    for text in ["first\n", "later\n"] {
        site.cli_with_input(&["submit", "--queue", "any"], text).ok();
    }
    site.sql("UPDATE job SET format = 'damaged' WHERE id = 1");
    let site = site.started();
    assert_eq!(printer.wait_for().map(|printout| printout.data), [b"later\n"]);
    wait_until_held(&site, "job", 1);
    wait_until("an alert", || !site.alerts().is_empty());
}

#[test]
fn a_delivery_whose_row_is_damaged_is_held_and_the_next_in_its_queue_is_sent() {
    let printer = Printer::on();
    let site = Site::new(&format!("[[route]]\nto = ['{}']", printer.url())).started();
    site.cli(&["destination", "pause", "*"]).ok();
    site.submit("any", "FIRST", "first\n");
    site.submit("any", "LATER", "later\n");
    assert_eq!(column(&site.wait_for_deliveries(&["queued"; 2]), "job"), [1, 2]);
    site.sql("UPDATE delivery SET target = 'damaged' WHERE id = 1");
    site.cli(&["destination", "resume", "*"]).ok();
    assert_eq!(printer.wait_for().map(|printout| printout.data), [b"later\n"]);
    wait_until_held(&site, "delivery", 1);
    wait_until("an alert", || !site.alerts().is_empty());
}
