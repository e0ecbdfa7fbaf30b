//! What expires really goes, and what a legal hold covers never does.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::json;

use crate::harness::{Run, Site, assert_contains, column, files_in, spoolgate, wait_until};

const RULES: &str = "[[interceptor]]\nwhen = \"queue = 'reports'\"\nreport = 'letters'\n[report.letters]
field.name = { line = 1, column = 1 }\nfield.sent = { line = 2, column = 1, type = 'date' }\nsplit_by = ['name']\n";
const BY_DATE: &str = "keep = '1y'\nkeep_from = 'sent'";
const OLD: &str = "2001-01-01";
const NEW: &str = "2999-01-01";

fn letter(name: &str, sent: &str) -> String {
    format!("{name}\n{sent}\nsecret of {name}\n\x0c")
}

/// A site that has archived the jobs, and stopped. The first expiry is over before they arrive.
fn archived(keys: &str, jobs: &[String]) -> Site {
    let mut site = Site::on_disk(&format!("{RULES}{keys}"));
    site.cli(&["hold", "add", "arriving", "--report", "letters"]).ok();
    site.start();
    jobs.iter().for_each(|job| site.submit("reports", "LETTERS", job));
    site.wait_for_jobs(&vec!["archived"; jobs.len()]);
    site.stop();
    site.cli(&["hold", "release", "arriving"]).ok();
    site
}

fn names(site: &Site) -> Vec<serde_json::Value> {
    column(&column(&site.documents(), "fields"), "name")
}

/// Whether any file below `path` has the word, in any case, also once it is decompressed.
fn has_trace(path: &Path, word: &str) -> bool {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().any(|entry| has_trace(&entry.unwrap().path(), word));
    }
    let bytes = match path.extension().is_some_and(|ending| ending == "zst") {
        true => Command::new("zstd").arg("-dc").arg(path).run().bytes(),
        false => fs::read(path).unwrap(),
    };
    String::from_utf8_lossy(&bytes).to_lowercase().contains(&word.to_lowercase())
}

#[test]
fn an_expired_document_leaves_no_trace_although_its_neighbour_is_held() {
    let site = archived(BY_DATE, &[[letter("Quillon", OLD), letter("Wexford", OLD), letter("Yarrow", NEW)].concat()]);
    site.cli(&["hold", "add", "case", "--where", "name = 'Wexford'"]).ok();
    assert_eq!(column(&site.rows(&["expire", "--dry-run"]), "id"), [1]);
    assert!(has_trace(&site.path("data/archive"), "Quillon"));

    assert_eq!(column(&site.rows(&["expire"]), "id"), [1]);
    assert_eq!(names(&site), ["Wexford", "Yarrow"]);
    assert!(!has_trace(&site.path("data"), "Quillon"));
    assert_eq!(site.document(2, "original"), letter("Wexford", OLD).as_bytes());
    assert_eq!(column(&site.rows(&["search", "--text", "secret"]), "id"), [2, 3]);
    assert_contains(site.cli(&["unload", "1"]).fails(1), "under the legal hold \"case\"");

    site.cli(&["hold", "release", "case"]).ok();
    assert_eq!(column(&site.rows(&["expire"]), "id"), [2]);
    assert!(!has_trace(&site.path("data"), "secret of Wexford"));
    assert_eq!(site.document(3, "original"), letter("Yarrow", NEW).as_bytes());
    site.cli(&["verify"]).ok();
}

#[test]
fn a_job_goes_with_its_last_document() {
    let site = archived("", &[letter("Quillon", OLD), letter("Yarrow", OLD)]);
    assert!(site.rows(&["expire"]).is_empty());
    site.cli(&["unload", "1"]).ok();
    assert_eq!(names(&site), ["Yarrow"]);
    site.cli(&["expire"]).ok();
    assert_eq!(column(&site.jobs(), "id"), [2]);
    assert_eq!(files_in(site.path("data/archive/0")).len(), 1);
    assert!(!has_trace(&site.path("data"), "Quillon"));
}

#[test]
fn only_the_latest_versions_stay_unless_a_hold_covers_an_older_one() {
    let mut site = Site::on_disk(&format!("{RULES}keep_versions = 2"));
    site.cli(&["hold", "add", "case", "--where", "name = 'A'"]).ok();
    site.start();
    for name in ["A", "B", "C", "D"] {
        site.submit("reports", "LETTERS", letter(name, OLD));
        wait_until("the new version", || names(&site).contains(&json!(name)));
    }
    wait_until("the second job's end", || column(&site.jobs(), "id") == [1, 3, 4]);
    assert_eq!(names(&site), ["A", "C", "D"]);
    assert_eq!(site.document(1, "original"), letter("A", OLD).as_bytes());
}

#[test]
fn a_job_without_a_document_is_no_version() {
    let site = archived("keep_versions = 1", &[letter("A", OLD), "\n\njunk".into()]);
    assert!(site.rows(&["expire"]).is_empty());
    assert_eq!(site.documents().len(), 2);
}

#[test]
fn a_held_document_is_still_found_when_a_reindex_has_replaced_it() {
    let site = archived("", &[letter("A", OLD) + &letter("B", OLD)]);
    site.cli(&["hold", "add", "case", "--where", "name = 'B'"]).ok();
    site.set_rules(&RULES.replace("split_by = ['name']", ""));
    site.cli(&["reindex", "--report", "letters"]).ok();
    assert_eq!(names(&site), ["B", "A"]);
}

#[test]
fn the_service_expires_documents_by_itself() {
    let mut site = archived(BY_DATE, &[[letter("Quillon", OLD), letter("Yarrow", NEW)].concat()]);
    site.start();
    wait_until("the expiry", || names(&site) == ["Yarrow"]);
}

#[test]
fn a_hold_stays_through_a_reindex() {
    let mut site = Site::on_disk(&format!("{RULES}{BY_DATE}"));
    site.cli(&["hold", "add", "case", "--where", "name = 'Quillon'"]).ok();
    site.start();
    site.submit("reports", "LETTERS", letter("Quillon", OLD));
    site.wait_for_jobs(&["archived"]);
    site.stop();
    site.set_rules(&format!("{}{BY_DATE}", RULES.replace("line = 1, column = 1", "line = 1, column = 1, width = 3")));
    site.cli(&["reindex", "--report", "letters"]).ok();
    assert!(site.rows(&["expire"]).is_empty());
    assert_eq!(names(&site), ["Qui"]);
}

#[test]
fn an_expiry_that_is_killed_harms_no_other_document_and_is_finished_by_the_next() {
    let job =
        |job| (0..40).map(|n| letter(&format!("{}{job}x{n}", ["Gone", "Kept"][n % 2]), [OLD, NEW][n % 2])).collect();
    let site = archived(BY_DATE, &(0..12).map(job).collect::<Vec<String>>());
    // Each kill comes as soon as another job's file has been rewritten, or at the first commit.
    for _ in 0..4 {
        let before = files_in(site.path("data/archive/0"));
        let mut expiry =
            spoolgate().arg("expire").current_dir(site.path("")).stdout(std::process::Stdio::null()).spawn().unwrap();
        while expiry.try_wait().unwrap().is_none() && files_in(site.path("data/archive/0")) == before {}
        _ = expiry.kill();
        expiry.wait().unwrap();
        site.cli(&["verify"]).ok();
        assert_eq!(site.rows(&["search", "--text", "secret kept*"]).len(), 240);
    }
    site.cli(&["expire"]).ok();
    site.cli(&["verify"]).ok();
    assert_eq!((site.documents().len(), files_in(site.path("data/archive/0")).len()), (240, 12));
    assert!(!has_trace(&site.path("data"), "Gone1"));
}

#[test]
fn the_last_day_of_9999_is_never_and_a_reindex_applies_a_changed_keep_alone() {
    let site = archived(BY_DATE, &[letter("ash", "9999-12-31"), letter("elm", NEW)]);
    assert!(site.documents()[0]["keep_until"].is_null());
    site.set_rules(&format!("{RULES}\nkeep = '9y'\nkeep_from = 'sent'"));
    site.cli(&["reindex", "2"]).ok();
    assert!(site.documents()[1]["keep_until"].as_str().unwrap().starts_with("3008"));
    site.cli(&["unload", "2"]).ok();
    assert_contains(site.cli(&["unload", "2"]).fails(1), "not in the archive");
}
