//! The tools for working on rules: their tests, `explain`, `replay` and `reindex`.

use serde_json::json;

use crate::harness::{Printer, Site, assert_contains, column};

const DATA: &str = "ASH  1\n\x0cASH  2\n\x0cWOOD 3\n";

fn rules(split_by: &str, more: &str) -> String {
    format!(
        "[[interceptor]]\nwhen = \"queue = 'other'\"\nreport = 'r'\n[[interceptor]]\nwhen = \"queue = 'reports'\"\nreport = 'r'\n\
         [report.r]\nfield.who = {{ line = 1, column = 1, width = 4 }}\nfield.n = {{ line = 1, column = 6, type = 'integer' }}\n\
         split_by = [{split_by}]\n{more}"
    )
}

fn archived(rules: &str) -> Site {
    let site = Site::new(rules).started();
    site.submit("reports", "JOB", DATA);
    site.wait_for_jobs(&["archived"]);
    site
}

#[test]
fn check_runs_the_tests_beside_the_rules() {
    let test = |last: &str| {
        let more = format!(
            "[[distribution]]\nreport = 'r'\nwhen = \"who = 'ASH'\"\nto = ['file:ash']\n[[test]]\nsample = 'sample.txt'\njob = {{ queue = 'reports' }}\n\
             documents = [{{ pages = '1-2', fields = {{ who = 'ASH', n = 1 }}, to = ['file:ash'] }}, {last}]"
        );
        let site = Site::new(&rules("'who'", &more));
        site.write("rules/sample.txt", DATA);
        site.cli(&["check"])
    };
    assert_contains(test("{ pages = '3', to = [] }").ok(), "1 test passed");
    let said = test("{ fields = { who = 'ELM' }, to = ['file:ash'] }").fails(2);
    for words in [
        ".toml:15:1",
        r#"document 2, who: expected "ELM", found "WOOD""#,
        "document 2, recipients: expected [file:ash], found []",
    ] {
        assert_contains(&said, words);
    }
}

#[test]
fn explain_says_why_each_rule_matched_or_not_and_where_values_came_from() {
    let site =
        archived(&rules("'who'", "shared = true\n[[distribution]]\nreport = 'r'\nwhen = 'n > 1'\nto = ['file:late']"));
    let file = site.write("sample.txt", DATA);
    for story in
        [site.cli(&["explain", "1"]).ok(), site.cli(&["explain", file.to_str().unwrap(), "--queue", "reports"]).ok()]
    {
        for words in [
            r#".toml:1: queue = 'other' is false, since queue is "reports""#,
            "yes interceptor",
            "Document 1, pages 1-2, goes to nobody",
            "n > 1 is false, since n is 1",
            "Document 2, pages 3, goes to file:late",
            r#"n = 3  from "3" on page 3, line 1, column 6"#,
        ] {
            assert_contains(&story, words);
        }
    }
}

#[test]
fn replay_shows_what_would_differ_and_changes_nothing() {
    let site = archived(&rules("'who'", ""));
    assert!(site.rows(&["replay"]).is_empty());
    let (before, new) = (
        site.documents(),
        site.write(
            "new.toml",
            rules("'who', 'n'", "[[distribution]]\nreport = 'r'\nwhen = 'n = 3'\nto = ['file:out']"),
        ),
    );
    let rows = site.rows(&["replay", "--rules", new.to_str().unwrap()]);
    let changes: Vec<_> = rows
        .iter()
        .map(|row| format!("{} {}", row["change"].as_str().unwrap(), row["pages"].as_str().unwrap()))
        .collect();
    assert_eq!(changes, ["added 1", "removed 1-2", "added 2", "recipients 3"]);
    assert_eq!((site.documents(), site.deliveries().len()), (before, 0));
}

#[test]
fn reindex_keeps_ids_history_and_waiting_deliveries_and_sends_nothing() {
    let printer = Printer::off();
    let to_ash = format!("[[distribution]]\nreport = 'r'\nwhen = \"who = 'ASH'\"\nto = ['{}']", printer.url());
    let site = archived(&rules("'who'", &to_ash));
    let (wood, delivery) = (site.documents()[1]["id"].clone(), site.deliveries()[0]["id"].to_string());
    site.cli(&["delivery", "hold", &delivery]).ok();

    site.set_rules(&rules("'who', 'n'", &format!("field.bank = {{ constant = 'B' }}\n{to_ash}")));
    site.cli(&["reindex"]).ok();
    assert_eq!(column(&site.rows(&["search", "--where", "bank = 'B' and n >= 2"]), "first_page"), [3, 2]);
    assert_eq!((site.documents().len(), &site.documents()[0]["id"]), (3, &wood));
    assert_eq!(site.rows(&["show", &wood.to_string()])[0]["history"][0]["fields"], json!({ "who": "WOOD", "n": 3 }));
    assert!(site.rows(&["reindex"]).is_empty());

    site.wait_for_deliveries(&["held"]);
    printer.switch_on();
    site.cli(&["delivery", "release", &delivery]).ok();
    assert_eq!(printer.wait_for::<1>()[0].text(), "ASH  1\n\x0cASH  2\n");
}

#[test]
fn a_job_that_new_rules_cannot_read_keeps_its_index() {
    let site = archived(&rules("'who'", ""));
    let before = site.documents();
    site.set_rules(&rules("'who'", "field.bad = { line = 1, column = 1, type = 'date' }"));
    assert_contains(site.cli(&["reindex"]).fails(1), "kept the old index");
    assert_eq!((site.documents(), column(&site.jobs(), "state")), (before, vec!["archived".into()]));
}
