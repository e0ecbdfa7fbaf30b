//! A legal hold that cannot be judged stops expiry, and nothing else.

use serde_json::json;

use crate::harness::{Site, assert_contains, column, statements, wait_until};

/// The hold `doubtful` names a field that has left the rules, and that no document has had. Document 2 is due.
fn site() -> Site {
    let mut site = Site::for_statements("[report.memo]\nfield.matter = { line = 1, column = 1 }").started();
    site.submit("statement", "S", statements(&[(1, "ASH"), (2, "ELM")]));
    site.wait_for_jobs(&["archived"]);
    site.stop();
    site.cli(&["hold", "add", "doubtful", "--where", "matter = 'X'"]).ok();
    site.cli(&["hold", "add", "sound", "--where", "branch = 'ASH'"]).ok();
    site.set_statement_rules("");
    site.sql("UPDATE document SET keep_until = 1");
    site
}

#[test]
fn it_is_listed_with_its_problem_and_other_holds_can_be_added() {
    let site = site().started();
    let operator = site.caller("operator");
    site.cli(&["hold", "add", "third", "--where", "account = 1"]).ok();
    operator.api("PUT /holds/web", &json!({ "where": "account = 1" })).json();
    for holds in [site.rows(&["hold", "list"]), operator.items("/holds")] {
        assert_eq!(column(&holds, "name"), ["doubtful", "sound", "third", "web"]);
        assert_contains(&holds[0]["problem"], "matter");
        assert!(holds[1..].iter().all(|hold| hold["problem"].is_null()), "{holds:#?}");
    }
    assert_eq!(column(&site.rows(&["hold", "list"])[1..], "documents"), [1, 1, 1]);
}

#[test]
fn nothing_expires_and_an_alert_says_why_until_it_is_released() {
    let site = site().with_settings("expire_every = '1s'");
    assert!(!site.cli(&["expire"]).succeeded());
    let site = site.started();
    wait_until("an alert that names the hold", || json!(site.alerts()).to_string().contains("doubtful"));
    assert_eq!(column(&site.documents(), "id"), [1, 2]);

    site.cli(&["hold", "release", "doubtful"]).ok();
    wait_until("the expiry", || column(&site.documents(), "id") == [1]);
}
