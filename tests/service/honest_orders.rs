//! An order says what it really did.

use std::fs;

use serde_json::{Value, json};

use crate::harness::{Client, Gate, Printer, Site, assert_contains, column, items, reader, statements, wait_until};

/// Delivery 1 is under way to `slow`, which takes it when the gate opens. Delivery 2 waits behind it.
fn under_way(gate: &Gate, spare: &Printer) -> (Site, Client) {
    let site = Site::new(&format!(
        "[[route]]\nto = ['slow']\n[destination.slow]\nurl = 'exec:sh'\narguments = ['-c', '{}; cat >> ../printed']
         [destination.spare]\nurl = '{}'",
        gate.script(),
        spare.url()
    ))
    .started();
    site.submit("any", "ONE", "one\n");
    site.submit("any", "TWO", "two\n");
    gate.wait_for_a_program();
    site.wait_for_deliveries(&["sending", "queued"]);
    let operator = site.caller("operator");
    (site, operator)
}

#[track_caller]
fn assert_one_done_and_the_first_under_way(answer: &Value) {
    assert_eq!((&answer["done"], &answer["under_way"]), (&json!(1), &json!([1])), "{answer}");
}

#[test]
fn a_reroute_that_comes_too_late_is_not_done_and_the_list_names_who_printed() {
    let gate = Gate::shut();
    let spare = Printer::on();
    let (site, operator) = under_way(&gate, &spare);
    let answer = operator.order("deliveries", json!({ "order": "reroute", "to": "spare", "ids": [1, 2] }));
    gate.open();
    let deliveries = site.wait_for_deliveries(&["sent", "sent"]);
    assert_eq!(fs::read_to_string(site.path("printed")).unwrap(), "one\n");
    assert_eq!(spare.wait_for().map(|printout| printout.data), [b"two\n"]);
    assert_eq!(column(&deliveries, "destination"), ["slow", "spare"]);
    assert_one_done_and_the_first_under_way(&answer);
}

#[test]
fn holding_or_deleting_a_delivery_that_is_under_way_is_not_done() {
    for order in ["hold", "delete"] {
        let gate = Gate::shut();
        let (site, operator) = under_way(&gate, &Printer::on());
        assert_one_done_and_the_first_under_way(
            &operator.order("deliveries", json!({ "order": order, "ids": [1, 2] })),
        );
        gate.open();
        wait_until("the sending in the books", || operator.items("/accounting").len() == 1);
        assert_eq!(fs::read_to_string(site.path("printed")).unwrap(), "one\n");
        assert_eq!(column(&operator.items("/jobs/1/sent"), "destination"), ["slow"]);
    }
}

#[test]
fn addressing_again_counts_only_documents_that_gained_a_recipient() {
    let rules =
        |when| format!("[[distribution]]\nreport = 'statement'\nwhen = '{when}'\nto = ['ash']{}", reader("ash"));
    let site = Site::for_statements(&rules("account = 1")).started();
    let operator = site.caller("operator");
    site.submit("statement", "S", statements(&[(2, "ASH"), (3, "ASH")]));
    site.wait_for_jobs(&["archived"]);
    let retry = || {
        let answer = operator.order("unaddressed", json!({ "order": "retry", "all": true }));
        json!({ "done": answer["done"], "passed": column(items(&answer["passed"]), "id") })
    };
    assert_eq!(retry(), json!({ "done": 0, "passed": [1, 2] }));
    site.set_statement_rules(&rules("account = 2"));
    site.reload();
    assert_eq!(retry(), json!({ "done": 1, "passed": [2] }));
}

#[test]
fn a_reprocessed_job_that_is_held_again_is_not_done() {
    let site = Site::new("").started();
    let operator = site.caller("operator");
    site.submit("known", "ONE", "one\n");
    site.submit("stray", "TWO", "two\n");
    site.wait_for_held_jobs(2);
    site.set_rules("[[route]]\nwhen = \"queue = 'known'\"\nto = ['file:../out']");
    site.reload();
    let answer = operator.order("jobs", json!({ "order": "reprocess", "all": true }));
    assert_eq!((&answer["done"], &answer["under_way"]), (&json!(1), &json!([])), "{answer}");
    assert_eq!(column(items(&answer["passed"]), "id"), [2]);
    let (output, notes) = site.cli(&["job", "reprocess", "2"]).both();
    assert_contains(output + &notes, "held");
}

#[test]
fn a_reprocessed_job_that_is_not_decided_yet_is_under_way() {
    let site = Site::new("").started();
    site.submit("stray", "ONE", "one\n");
    site.wait_for_held_jobs(1);
    let _refusal = site.refuse("UPDATE ON job", "OLD.state = 'received'");
    let answer = site.caller("operator").order("jobs", json!({ "order": "reprocess", "ids": [1] }));
    assert_eq!((&answer["done"], &answer["under_way"]), (&json!(0), &json!([1])), "{answer}");
}

#[test]
fn only_the_first_hundred_that_were_passed_over_are_named() {
    let site = Site::new("").started();
    let answer = site.caller("operator").order("jobs", json!({ "order": "delete", "ids": Vec::from_iter(1..=130) }));
    assert_eq!((&answer["done"], items(&answer["passed"]).len(), &answer["more_passed"]), (&json!(0), 100, &json!(30)));
}

/// Job 1 is held, and an operator has deleted its delivery, which was waiting.
fn with_a_deleted_delivery(rules: &str, printer: &Printer) -> Site {
    let site = Site::new(&format!("[[route]]\nto = ['{}']\n{rules}", printer.url())).started();
    site.cli(&["destination", "pause", "*"]).ok();
    site.submit("any", "DELETED", "deleted\n");
    site.wait_for_deliveries(&["queued"]);
    site.cli(&["delivery", "delete", "1"]).ok();
    site.cli(&["destination", "resume", "*"]).ok();
    site.wait_for_held_jobs(1);
    site
}

#[test]
fn reprocessing_all_does_not_print_a_deleted_delivery_but_naming_its_job_does() {
    let printer = Printer::on();
    let site = with_a_deleted_delivery("", &printer);
    let answer = site.caller("operator").order("jobs", json!({ "order": "reprocess", "all": true }));
    site.cli(&["job", "reprocess", "--all"]).ok();
    // Jobs are routed and printed in order, so the first would come before this one.
    site.submit("any", "LATER", "later\n");
    assert_eq!(printer.wait_for().map(|printout| printout.data), [b"later\n"]);
    assert_eq!((&answer["done"], &answer["passed"][0]["id"]), (&json!(0), &json!(1)), "{answer}");

    site.cli(&["job", "reprocess", "1"]).ok();
    assert_eq!(printer.wait_for::<2>()[1].text(), "deleted\n");
}

#[test]
fn a_job_whose_load_failed_is_archived_again_without_its_deleted_delivery() {
    let printer = Printer::on();
    let rules = "[[interceptor]]\nreport = 'all'\n[report.all]\npostprocess.command = ['sh', '-c', 'test -e fixed']";
    let site = with_a_deleted_delivery(rules, &printer);
    site.write("rules/fixed", "");
    site.cli(&["job", "reprocess", "--all"]).ok();
    site.submit("any", "LATER", "later\n");
    site.wait_for_jobs(&["archived"; 2]);
    assert_eq!(column(&site.deliveries(), "job"), [2]);
    assert_eq!(printer.wait_for().map(|printout| printout.data), [b"later\n"]);
}
