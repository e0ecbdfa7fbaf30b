//! The archive keeps the original once, accounts for every page, and gives each document only its own.

use std::fs;
use std::process::Command;

use serde_json::json;

use crate::harness::peers::pdf::Pdf;
use crate::harness::{Report, Run, Site, TELLER_RULES, assert_contains, column, spoolgate};

const ARCHIVED: &str = "data/archive/0/1.zst";

fn three_branches() -> Report {
    Report::new(1, &[("ASH", 2), ("ELM", 1), ("WOOD", 3)])
}

/// Fills five frames.
fn long_report() -> Report {
    Report::numbered(2, 100, 3)
}

/// A site that has archived the report, and stopped.
fn archived(report: &Report) -> Site {
    let mut site = Site::on_disk(TELLER_RULES).started();
    site.submit("reports", "TELLER", report.ebcdic());
    site.wait_for_jobs(&["archived"]);
    site.stop();
    site
}

fn document_of(site: &Site, branch: &str) -> String {
    let found = site.rows(&["search", "--where", &format!("branch = '{branch}'")]);
    assert_eq!(found.len(), 1);
    found[0]["id"].to_string()
}

#[test]
fn search_finds_documents_by_fields_pages_and_job_attributes() {
    let site = archived(&three_branches());
    assert_eq!(column(&site.documents(), "pages"), [2, 1, 3]);
    for (condition, branches) in [
        ("branch = 'ELM'", &["ELM"][..]),
        ("branch like '*O*' or branch in ('ASH', 'OAK')", &["ASH", "WOOD"]),
        ("pages between 1 and 2 and not branch matches '^A'", &["ELM"]),
        ("user = 'alice' and arrived >= today - 1d", &["ASH", "ELM", "WOOD"]),
        ("branch = 'ash'", &[]),
        ("branch = 'x'' or ''1'' = ''1'", &[]),
    ] {
        let found = site.rows(&["search", "--report", "teller", "--where", condition]);
        assert_eq!(column(&column(&found, "fields"), "branch"), branches, "{condition}");
    }
    assert_contains(site.cli(&["search", "--where", "brnch = 'ASH'"]).fails(2), "did you mean \"branch\"");
}

#[test]
fn a_document_holds_only_its_own_pages_in_every_rendering() {
    let report = three_branches();
    let site = archived(&report);
    for branch in ["ASH", "ELM", "WOOD"] {
        let (id, own) = (document_of(&site, branch), report.only(&[branch]));
        assert_eq!(String::from_utf8(site.document(&id, "text")).unwrap(), own.text());
        assert!(site.document(&id, "original") == own.ebcdic(), "{branch}");
        Pdf::checked(site.document(&id, "pdf")).assert_reads(&own.text());
    }
    site.cli(&["get", "4"]).fails(1);
}

#[test]
fn documents_open_anywhere_in_a_job_of_many_frames() {
    let report = long_report();
    let site = archived(&report);
    // B0023 and B0070 lie across the end of a frame.
    for branch in ["B0000", "B0023", "B0070", "B0085", "B0099"] {
        let (id, own) = (document_of(&site, branch), report.only(&[branch]));
        assert_eq!(String::from_utf8(site.document(&id, "text")).unwrap(), own.text());
        assert!(site.document(&id, "original") == own.ebcdic(), "{branch}");
    }
}

#[test]
fn the_original_is_kept_once_and_zstd_gives_it_back() {
    let report = long_report();
    let (site, data) = (archived(&report), report.ebcdic());
    assert!(site.original(1) == data);
    assert!(Command::new("zstd").arg("-dc").arg(site.path(ARCHIVED)).run().bytes() == data);
    assert!(site.path(ARCHIVED).metadata().unwrap().len() < data.len() as u64 / 3);
    assert!(site.spool_files().is_empty());
}

#[test]
fn a_damaged_frame_is_refused_and_the_documents_in_others_still_open() {
    let report = long_report();
    let site = archived(&report);
    let mut packed = fs::read(site.path(ARCHIVED)).unwrap();
    let middle = packed.len() / 2;
    packed[middle] ^= 1;
    site.write(ARCHIVED, packed);

    assert_contains(site.cli(&["get", &document_of(&site, "B0050"), "-o", "out.txt"]).fails(1), "damaged");
    assert_contains(site.cli(&["job", "get", "1", "-o", "out.txt"]).fails(1), "damaged");
    assert!(!site.path("out.txt").exists());
    assert_eq!(site.cli(&["get", &document_of(&site, "B0099")]).ok(), report.only(&["B0099"]).text());
}

#[test]
fn pages_with_a_blank_key_are_sent_to_nobody() {
    let report = Report::new(3, &[("", 1), ("ASH", 2), ("", 1), ("WOOD", 1)]);
    let site = Site::new(&format!("{TELLER_RULES}[[distribution]]\nreport = 'teller'\nto = ['file:../out']")).started();
    site.submit("reports", "TELLER", report.ebcdic());
    site.wait_for_deliveries(&["sent"]);

    let mut withheld = site.documents();
    withheld.retain(|document| document["withheld"].is_array());
    assert_eq!(column(&withheld, "ranges"), [json!([[1, 1]]), json!([[4, 4]])]);
    let originals: Vec<_> = withheld.iter().flat_map(|document| site.document(&document["id"], "original")).collect();
    assert!(originals == report.only(&[""]).ebcdic());
    Pdf::checked(fs::read(site.path("out/TELLER-1.pdf")).unwrap()).assert_reads(&report.only(&["ASH", "WOOD"]).text());
}

#[test]
fn a_change_of_rules_never_changes_an_archived_page() {
    let report = three_branches();
    let site = archived(&report);
    site.set_rules(&format!("{TELLER_RULES}format = 'new'\n[format.new]\nrecords = 'fixed:80'\ncarriage = 'none'"));
    assert_eq!(site.cli(&["get", &document_of(&site, "ELM")]).ok(), report.only(&["ELM"]).text());
}

#[test]
fn split_shows_the_documents_of_a_file_without_settings() {
    let site = Site::new(TELLER_RULES);
    let (file, rules) = (site.write("teller.bin", three_branches().ebcdic()), site.path("rules"));
    let listing = spoolgate().arg("split").arg(file).args(["--report", "teller", "--json", "--rules"]).arg(rules).run();
    let rows: Vec<_> = serde_json::from_str(&listing.ok()).unwrap();
    assert_eq!([column(&rows, "first_page"), column(&rows, "last_page")], [[1, 3, 4], [2, 3, 6]]);
    assert_eq!(column(&column(&rows, "fields"), "branch"), ["ASH", "ELM", "WOOD"]);
}
