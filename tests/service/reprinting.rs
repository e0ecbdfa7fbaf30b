//! Sending a document, some pages or a past bundle again.

use crate::harness::{Site, assert_contains, reader, statements};

fn served(distribution: &str) -> Site {
    let rules = format!(
        "[[distribution]]\nreport = 'statement'\nto = ['ash']\n{distribution}\n{}{}",
        reader("ash"),
        reader("elm")
    );
    let site = Site::for_statements(&rules).started();
    site.submit("statement", "RUN", statements(&[(1, "ASH"), (1, "ELM"), (2, "ASH")]));
    site.wait_for_deliveries(&["sent"]);
    site
}

#[test]
fn a_document_or_its_pages_go_to_who_had_them_or_to_another() {
    let site = served("");
    site.cli(&["reprint", "2"]).ok();
    site.cli(&["reprint", "1", "--pages", "2", "--to", "elm"]).ok();
    site.wait_for_deliveries(&["sent"; 3]);
    assert_eq!(site.accounts_of("ash"), [vec![1, 1, 2], vec![2]]);
    assert_eq!(site.files_of("elm"), [statements(&[(1, "ELM")])]);
    assert_contains(site.cli(&["reprint", "1", "--pages", "3"]).fails(1), "has 2 pages, so no page 3");
    assert_contains(site.cli(&["reprint", "1", "--to", "elk"]).fails(2), "did you mean \"elm\"");
}

#[test]
fn a_past_bundle_goes_again_with_other_options() {
    let site = served("");
    let folder = format!("file:{}", site.path("out/desk").display());
    site.cli(&["reprint", "--bundle", "1", "--to", &folder, "--options", "text"]).ok();
    site.cli(&["reprint", "--bundle", "1", "--as", "pdf"]).ok();
    site.wait_for_deliveries(&["sent"; 3]);
    assert_eq!(site.files_of("desk"), site.files_of("ash"));
    assert_eq!(crate::harness::file_names(site.path("out/ash")), ["RUN-1.txt", "RUN-3.pdf"]);
}

#[test]
fn somebody_whom_the_rules_have_dropped_gets_no_reprint_unasked() {
    let site = served("");
    site.set_statement_rules(&reader("ash"));
    for subject in [&["1"][..], &["--bundle", "1"]] {
        assert_contains(
            site.cli(&[&["reprint"], subject].concat()).fails(1),
            "the rules no longer give document 1 to ash",
        );
    }
}
