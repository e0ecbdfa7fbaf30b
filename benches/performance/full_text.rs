//! A 1 GB report is archived with its full text, beside SQLite's FTS5 loading the same pages.

use std::fs::File;
use std::io::Write;
use std::process::Command;

use crate::goal::at_most;
use crate::harness::{Site, TELLER_RULES};
use crate::sample::{MEGABYTE, branch_report, send, wait, wait_for_log, write_report};
use crate::usage::Worker;

/// The same kind of index as ours, in one transaction.
const PEER: [&str; 4] = [
    "CREATE VIRTUAL TABLE page USING fts5 (words, content = '', detail = none, tokenize = ascii)",
    ".mode ascii",
    ".import pages page",
    "SELECT count(*) FROM page WHERE page MATCH 'b00007'",
];

pub fn run() {
    let site = Site::new(&format!(
        "{TELLER_RULES}[[distribution]]\nreport = 'teller'\nwhen = \"branch = 'B00007'\"\nto = ['file:../out']"
    ))
    .started();
    let (branches, mut pages) =
        (write_report(&site.path("teller.bin"), 1024 * MEGABYTE), File::create(site.path("pages")).unwrap());
    (0..branches)
        .for_each(|branch| write!(pages, "{}\x1e", branch_report(branch).text().replace('\x0c', "\x1e")).unwrap());
    pages.sync_all().unwrap();
    let mut found = Vec::new();
    let theirs = Worker::Children.time(|| {
        found = Command::new("sqlite3").arg("peer.db").args(PEER).current_dir(site.path("")).output().unwrap().stdout
    });

    send(&site, "reports", &site.path("teller.bin"));
    let (service, mut delivered) = (Worker::Process(site.service().id()), 0.0);
    let ours = service.time(|| {
        delivered = service.time(|| wait_for_log(&site, ": sent ", 1)).wall;
        wait(|| site.sql("SELECT wants_text FROM load").trim() == "0");
    });
    ours.print_against("split, archive and index", "FTS5", theirs);
    println!("  a delivery left after {delivered:.1} s");
    let hits = site.rows(&["search", "--text", "b00007"])[0]["hits"].as_array().unwrap().len();
    assert_eq!(String::from_utf8(found).unwrap(), format!("{hits}\x1e"));
    at_most("with full text, against FTS5's time", ours.wall / theirs.wall, 1.25);
}
