//! A document whose owner is in doubt waits for a person, and what is corrected or replaced is taken back.

use serde_json::{Value, json};

use crate::harness::{Site, assert_contains, column, wait_until};

/// Statements for the folder of their branch, whose name the rule reads `width` columns of.
fn rules(width: u8, distribution: &str) -> String {
    format!(
        "interceptor = [{{ report = 'statement' }}]
         report.statement = {{ field.branch = {{ line = 1, column = 9, width = {width} }}, split_by = ['branch'] }}
         options.text.as = 'text'
         role.all.reports = ['statement']
         role.wood = {{ reports = ['statement'], when = \"branch = 'WOOD'\", recipients = ['office:WOOD'] }}
         recipient.office = {{ by = 'branch', destination = 'file:../out/{{branch}}', options = 'text' }}
         [[distribution]]\nreport = 'statement'\nto = ['office']\n{distribution}"
    )
}

/// The same, with the cut stated to be meant, so that WOOD and WOODFORD are one document.
fn careless_rules(distribution: &str) -> String {
    rules(4, distribution).replace("width = 4", "width = 4, partial = true")
}

fn site_with(rules: &str, branches: &[&str]) -> Site {
    let site = Site::new(rules).started();
    let pages: Vec<_> =
        (1..).zip(branches).map(|(number, branch)| format!("BRANCH: {branch}\npage{number}\n")).collect();
    site.submit("any", "S", pages.join("\x0c"));
    site.wait_for_jobs(&["archived"]);
    site
}

/// The pages in each file that a branch has got.
fn got(site: &Site, branch: &str) -> Vec<String> {
    let pages =
        |text: &String| text.split_whitespace().filter(|word| word.starts_with("page")).collect::<Vec<_>>().join(" ");
    site.files_of(branch).iter().map(pages).collect()
}

fn listed(site: &Site) -> Vec<Value> {
    site.rows(&["unaddressed", "list"])
}

fn mend(site: &Site, rules: &str) -> String {
    site.set_rules(rules);
    site.reload();
    site.cli(&["reindex"]).both().1
}

#[test]
fn a_doubt_withholds_one_document_until_it_is_corrected() {
    let site = site_with(&rules(4, ""), &["WOOD", "WOODFORD", "BATH"]);
    site.wait_for_deliveries(&["sent", "sent"]);
    let reason = "page 2, line 1: branch \"WOOD\" is only a part of \"WOODFORD\"";
    assert_eq!(
        listed(&site),
        [json!({ "document": 2, "job": 1, "report": "statement", "reason": reason, "withheld": true })]
    );
    assert_contains(&site.alerts()[0]["text"], "withheld 1 document");
    let wood = site.caller("wood");
    assert_eq!(["/documents/1/text", "/documents/2/text"].map(|path| wood.get(path).status), [200, 404]);
    assert_eq!(site.caller("all").get("/documents/2").json()["withheld"], json!([reason]));
    assert_contains(site.cli(&["reprint", "2", "--to", "file:/elsewhere"]).fails(1), "document 2 is withheld");
    assert_contains(site.cli(&["unaddressed", "retry", "2"]).both().1, "is only a part of");

    assert_contains(site.cli(&["correct", "2", "branch=WOODFORD"]).both().1, "now goes to office:WOODFORD");
    site.wait_for_deliveries(&["sent"; 3]);
    assert_eq!(listed(&site), [] as [Value; 0]);
    mend(&site, &rules(12, ""));
    site.wait_for_deliveries(&["sent"; 3]);
    assert_eq!([got(&site, "WOOD"), got(&site, "WOODFORD")], [["page1"], ["page2"]]);
}

#[test]
fn a_second_owner_is_not_corrected_away_and_only_a_reader_releases_it() {
    let site = site_with(&rules(4, ""), &["WOOD\n\nBRANCH: BATH"]);
    assert_contains(site.cli(&["correct", "1", "branch=ELM"]).both().1, "is on the list");
    let order = json!({ "order": "release", "ids": [1] });
    let refused = site.caller("operator").api("POST /unaddressed/orders", &order).json();
    assert_contains(&refused["passed"][0]["reason"], "only by somebody who may read it");
    site.wait_for_deliveries(&[]);

    site.cli(&["unaddressed", "release", "1"]).ok();
    site.wait_for_deliveries(&["sent"]);
    assert_eq!(got(&site, "ELM"), ["page1"]);
    assert_contains(site.cli(&["unaddressed", "release", "1"]).fails(1), "is not withheld");
    assert!(column(&site.rows(&["audit", "list"]), "action").contains(&json!("vouch")));
}

#[test]
fn a_mended_rule_sends_what_was_withheld_and_nothing_twice() {
    let site = site_with(&rules(4, ""), &["WOOD", "WOODFORD", "BATH"]);
    site.wait_for_deliveries(&["sent", "sent"]);
    mend(&site, &rules(12, ""));
    site.wait_for_deliveries(&["sent"; 3]);
    assert_eq!(["WOOD", "WOODFORD", "BATH"].map(|branch| got(&site, branch)), [["page1"], ["page2"], ["page3"]]);
    assert_eq!(listed(&site), [] as [Value; 0]);
}

#[test]
fn a_mixed_document_that_still_waits_is_replaced_in_its_bundle() {
    let later = "schedule = 'later'\n[schedule.later]";
    let site = site_with(&careless_rules(later), &["WOOD", "WOODFORD"]);
    mend(&site, &rules(12, later));
    assert_eq!(site.caller("all").get("/documents/1/text").status, 404);
    site.cli(&["schedule", "run", "later"]).ok();
    site.wait_for_deliveries(&["sent", "sent"]);
    assert_eq!([got(&site, "WOOD"), got(&site, "WOODFORD")], [["page1"], ["page2"]]);
}

#[test]
fn a_mixed_document_that_has_left_is_named_and_leaves_the_inbox() {
    let site = site_with(&careless_rules(""), &["WOOD", "WOODFORD"]);
    site.wait_for_deliveries(&["sent"]);
    assert_contains(mend(&site, &rules(12, "")), "Document 1 was already sent to office:WOOD");
    assert_contains(&site.alerts()[0]["text"], "1 document had been sent");
    assert_eq!(column(site.caller("wood").get("/bundles/1").json()["contents"].as_array().unwrap(), "pages"), [1]);

    site.cli(&["unaddressed", "retry", "--all"]).ok();
    site.wait_for_deliveries(&["sent", "sent"]);
    assert_eq!([got(&site, "WOOD"), got(&site, "WOODFORD")], [["page1 page2"], ["page2"]]);
}

#[test]
fn a_correction_takes_a_document_out_of_a_queue_or_an_inbox() {
    let site = site_with(&rules(4, ""), &["WOOD"]);
    site.wait_for_deliveries(&["sent"]);
    assert_contains(site.cli(&["correct", "1", "branch=ELM"]).both().1, "Document 1 was already sent to office:WOOD");
    assert_eq!(site.caller("wood").get("/inbox").json()["items"], json!([]));
    assert_eq!(column(&listed(&site), "withheld"), [false]);

    site.cli(&["destination", "pause", "*"]).ok();
    site.submit("any", "S", "BRANCH: WOOD\npage2\n");
    site.wait_for_deliveries(&["sent", "queued"]);
    site.cli(&["correct", "2", "branch=OAK"]).ok();
    site.cli(&["destination", "resume", "*"]).ok();
    wait_until("the corrected document", || got(&site, "OAK") == ["page2"]);
    site.wait_for_deliveries(&["sent", "sent"]);
    assert_eq!(got(&site, "WOOD"), ["page1"]);
}

#[test]
fn a_reindex_that_moves_a_corrected_document_s_pages_does_not_undo_the_correction() {
    let later = "schedule = 'later'\n[schedule.later]";
    let site = Site::new(&rules(4, later)).started();
    site.submit("any", "S", "BRANCH: WOOD\npage1\n\x0c\npage2\n");
    site.wait_for_jobs(&["archived"]);
    site.cli(&["correct", "1", "branch=ELM"]).ok();
    mend(&site, &rules(4, later).replace("split_by", "continues = true, split_by"));
    site.wait_for_bundles(&[]);
    let [withheld] = &listed(&site)[..] else { panic!("one document must be listed") };
    assert_contains(&withheld["reason"], "pages of document 1, whose branch was corrected");

    site.cli(&["correct", &withheld["document"].to_string(), "branch=ELM"]).ok();
    site.cli(&["schedule", "run", "later"]).ok();
    site.wait_for_deliveries(&["sent"]);
    assert_eq!(got(&site, "ELM"), ["page1 page2"]);
}

#[test]
fn a_reindex_sends_nothing_that_a_person_has_stopped() {
    let site = Site::new(&rules(4, "")).started();
    site.cli(&["destination", "pause", "*"]).ok();
    site.submit("any", "S", "BRANCH: WOOD\npage1\n\x0c\npage2\n");
    site.wait_for_deliveries(&["queued"]);
    site.cli(&["delivery", "delete", "1"]).ok();
    mend(&site, &rules(4, "").replace("split_by", "continues = true, split_by"));
    site.wait_for_deliveries(&[]);
    assert_eq!(column(&listed(&site), "withheld"), [false]);
}
