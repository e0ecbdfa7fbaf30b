//! `verify`, the audit trail and backups.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};

use crate::harness::{Report, Run, Site, TELLER_RULES, assert_contains, column, program, statements};

const ARCHIVED: &str = "data/archive/0/1.zst";

fn report(seed: u64) -> Report {
    Report::new(seed, &[("ASH", 2), ("ELM", 1)])
}

fn archived() -> Site {
    let mut site = Site::on_disk(TELLER_RULES).started();
    site.submit("reports", "TELLER", report(1).ebcdic());
    site.wait_for_jobs(&["archived"]);
    site.stop();
    site.cli(&["verify"]).ok();
    site
}

fn faults(site: &Site, more: &[&str]) -> Vec<Value> {
    serde_json::from_slice(&site.cli(&[&["verify", "--json"], more].concat()).output_at(1)).unwrap()
}

#[test]
fn a_flipped_byte_a_missing_file_and_a_stray_one_are_found() {
    let site = archived();
    let mut bytes = fs::read(site.path(ARCHIVED)).unwrap();
    bytes[40] ^= 1;
    site.write(ARCHIVED, bytes);
    assert_eq!(column(&faults(&site, &[]), "documents"), [json!([1, 2])]);

    fs::rename(site.path(ARCHIVED), site.path("data/archive/0/9.zst")).unwrap();
    let found = faults(&site, &[]);
    assert_eq!(column(&found, "kind"), ["original", "orphan"]);
    assert_eq!(found[0]["documents"], json!([1, 2]));
}

#[test]
fn the_trail_records_what_was_done() {
    let site = archived();
    site.documents();
    site.document(2, "text");
    site.cli(&["hold", "add", "case", "--report", "teller"]).ok();
    let trail = site.rows(&["audit", "list"]);
    assert_eq!(column(&trail, "action"), ["load", "search", "view", "hold"]);
    assert_eq!((&trail[0]["who"], &trail[2]["subject"]["document"]), (&json!("spoolgate"), &json!(2)));
    assert_contains(&trail[2]["who"], "(uid ");
}

#[test]
fn an_edited_or_removed_entry_is_found() {
    for (tampering, fault) in [
        ("UPDATE audit SET who = 'nobody' WHERE number = 2", "entry 2 has been changed"),
        ("DELETE FROM audit WHERE number = 1", "entry 1 has been removed"),
        ("DELETE FROM audit WHERE number = 2", "does not hold the head 2:"),
        (
            "DELETE FROM audit WHERE number = 2; UPDATE installation SET audit_entries = 1, audit_head = (SELECT hash FROM audit)",
            "does not hold the head 2:",
        ),
    ] {
        let site = archived();
        site.document(1, "text");
        let head = site.cli(&["audit", "head"]).ok();
        site.sql(tampering);
        assert_contains(&faults(&site, &["--head", head.trim()])[0]["fault"], fault);
    }
}

#[test]
fn a_job_can_be_recovered_with_sqlite3_and_zstd() {
    let site = archived();
    let file = site.sql("SELECT file FROM job WHERE name = 'TELLER'");
    assert!(
        Command::new("zstd").arg("-dc").arg(site.path("data").join(file.trim())).run().bytes() == report(1).ebcdic()
    );
}

#[test]
fn a_backup_taken_under_load_restores_every_job_that_was_acknowledged_before_it() {
    let site = Site::new(TELLER_RULES).started();
    let backup = site.path("backup");
    let backup = backup.to_str().unwrap();
    let send = |seed| site.submit("reports", "TELLER", report(seed).ebcdic());
    (1..=5).for_each(send);
    std::thread::scope(|scope| {
        scope.spawn(|| (6..=25).for_each(send));
        (0..2).for_each(|_| drop(site.cli(&["backup", backup]).ok()));
    });
    assert_contains(site.cli(&["restore", backup]).fails(1), "is already running on it");

    let mut other = Site::new(TELLER_RULES);
    other.cli(&["restore", backup]).ok();
    let count = other.jobs().len();
    assert!(count >= 5);
    other.start();
    other.wait_for_jobs(&vec!["archived"; count]);
    assert!((1..=count as u64).all(|job| other.original(job) == report(job).ebcdic()));
    assert_eq!(other.documents().len(), 2 * count);
    other.stop();
    other.cli(&["verify"]).ok();
    assert_contains(other.cli(&["restore", backup]).fails(1), "is in use");
}

#[test]
fn a_second_backup_copies_no_file_again() {
    let (site, modified) =
        (archived(), |site: &Site| site.path("backup/archive/0/1.zst").metadata().unwrap().modified().unwrap());
    site.cli(&["backup", "backup"]).ok();
    let first = modified(&site);
    site.cli(&["backup", "backup"]).ok();
    assert_eq!(modified(&site), first);
    assert_contains(site.cli(&["backup", "rules"]).fails(1), "neither empty nor a backup");
}

#[test]
fn a_backup_outlives_the_loss_of_an_original_and_a_restore_says_if_it_is_damaged() {
    let site = archived();
    site.cli(&["backup", "backup"]).ok();
    fs::remove_file(site.path(ARCHIVED)).unwrap();
    assert_contains(site.cli(&["backup", "backup"]).fails(1), "these files are missing or damaged: archive/0/1.zst");
    let restore = || Site::new(TELLER_RULES).cli(&["restore", site.path("backup").to_str().unwrap()]);
    restore().ok();
    site.write("backup/archive/0/1.zst", "spoilt");
    assert_contains(String::from_utf8(restore().output_at(1)).unwrap(), "job 1 is damaged");
}

#[test]
fn an_older_store_does_not_overwrite_a_newer_backup() {
    let (site, older) = (archived(), Site::new(TELLER_RULES));
    let backup = site.path("backup");
    site.cli(&["backup", "backup"]).ok();
    older.cli(&["restore", backup.to_str().unwrap()]).ok();
    site.cli(&["backup", "backup"]).ok();
    assert_contains(older.cli(&["backup", backup.to_str().unwrap()]).fails(1), "has a history that this store lacks");
}

#[test]
fn a_store_from_a_newer_version_is_refused() {
    let site = Site::new("");
    site.jobs();
    site.sql("UPDATE installation SET format = 99");
    assert_contains(site.cli(&["job", "list"]).fails(1), "format 99, from a newer Spoolgate");
}

#[test]
fn a_file_that_was_cut_short_does_not_replace_its_copy_in_the_backup() {
    let site = Site::on_disk("").with_statement_rules("").started();
    site.submit("statement", "S", statements(&[(1, "ASH")]));
    site.wait_for_jobs(&["archived"]);
    site.cli(&["backup", "safe"]).ok();
    let good = fs::read(site.path("data/archive/0/1.zst")).unwrap();
    site.write("data/archive/0/1.zst", &good[..10]);
    assert_contains(site.cli(&["backup", "safe"]).fails(1), "missing or damaged: archive/0/1.zst");
    assert_eq!(fs::read(site.path("safe/archive/0/1.zst")).unwrap(), good);
}

#[test]
fn long_commands_show_progress_on_a_terminal_and_only_there() {
    let site = Site::on_disk("").with_statement_rules("").started();
    site.submit("statement", "S", statements(&[(1, "ASH")]));
    site.wait_for_jobs(&["archived"]);
    for (command, line) in [
        ("verify", "1 of 1 jobs checked"),
        ("backup safe", "1 of 1 files"),
        ("reindex", "1 of 1 jobs"),
        ("export out", "1 of 1 documents"),
    ] {
        let call = format!("'{}' {command}", program());
        let mut terminal = Command::new("script");
        terminal.args(["-qec", &call, "/dev/null"]).current_dir(site.path("")).env_remove("SPOOLGATE_CONFIG");
        assert_contains(String::from_utf8_lossy(&terminal.run().bytes()), line);
    }
    assert!(!site.cli(&["verify"]).fails(0).contains("checked"));
}
