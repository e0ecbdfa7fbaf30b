//! Loads, failures and alerts are announced, also to a server that was down.

use crate::harness::{Hook, Printer, Site, assert_contains, statements, wait_for};

#[test]
fn events_wait_through_a_restart_and_arrive_signed_and_in_order() {
    let (hook, printer) = (Hook::off(), Printer::off());
    let rules = format!(
        "[[distribution]]\nreport = 'statement'\nwhen = 'account = 1'\nto = ['dead']\n[destination.dead]\nurl = '{}'\nretry.limit = 0",
        printer.url()
    );
    let mut site = Site::for_statements(&rules)
        .with_settings(&format!("[[webhook]]\nurl = '{}'\nsecret_file = 'secret'", hook.url()));
    site.write("conf/secret", "shared");
    site.start();
    site.submit("statement", "S", statements(&[(1, "ASH"), (2, "ASH")]));
    site.wait_for_deliveries(&["failed"]);
    site.wait_for_log("a webhook has not taken an event");
    site.kill();
    hook.switch_on();
    site.start();
    let calls = wait_for("three events", || Some(hook.calls()).filter(|calls| calls.len() >= 3));
    assert_eq!(calls.iter().map(|(_, body)| &body["type"]).collect::<Vec<_>>(), ["load", "alert", "failure"]);
    assert_contains(&calls[0].0, "webhook-signature: v1,");

    assert_contains(site.cli(&["status"]).ok(), "a recipient is missing for 1 document");
    site.cli(&["alert", "clear", "--all"]).ok();
    assert!(site.rows(&["alert", "list"]).is_empty());
}
