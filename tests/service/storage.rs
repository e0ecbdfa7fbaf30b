//! The second tier, and encryption.

use std::fs;
use std::process::{Command, Stdio};

use crate::harness::peers::s3;
use crate::harness::{Report, Run, Site, TELLER_RULES, assert_contains, column, file_names, spoolgate};

const TIER: &str = "[archive]\nmove_to = '../cold'\nmove_after = '0s'";
const KEYS: &str = "[archive]\nkey_file = '../keys'";

fn report(seed: u64) -> Report {
    Report::numbered(seed, 30, 3)
}

fn archive(mut site: Site, jobs: u64) -> Site {
    site.start();
    (1..=jobs).for_each(|seed| site.submit("reports", "TELLER", report(seed).ebcdic()));
    site.wait_for_jobs(&vec!["archived"; jobs as usize]);
    site.stop();
    site
}

fn encrypted() -> Site {
    let site = Site::on_disk(TELLER_RULES).with_settings(KEYS);
    assert_contains(site.cli(&["check"]).fails(2), "cannot read the key file");
    site.cli(&["rotate-key"]).ok();
    archive(site, 1)
}

#[test]
fn old_originals_move_and_are_read_backed_up_and_deleted_where_they_are() {
    let site = archive(Site::on_disk(TELLER_RULES), 2).with_settings(&TIER.replace("0s", "1d"));
    site.cli(&["expire"]).ok();
    assert_eq!(file_names(site.path("data/archive/0")).len(), 2);

    let site = site.with_settings(TIER);
    site.cli(&["expire"]).ok();
    assert!(file_names(site.path("data/archive/0")).is_empty());
    assert!(site.document(2, "original") == report(1).only(&["B0001"]).ebcdic());
    site.cli(&["verify"]).ok();

    site.cli(&["backup", "backup"]).ok();
    let other = Site::on_disk(TELLER_RULES);
    other.cli(&["restore", site.path("backup").to_str().unwrap()]).ok();
    other.cli(&["expire"]).ok();
    let other = other.with_settings(&TIER.replace("../cold", site.path("cold").to_str().unwrap()));
    assert_contains(other.cli(&["expire"]).fails(1), "neither empty nor this archive's");
    assert!(other.original(2) == report(2).ebcdic());

    site.cli(&["unload", "1"]).ok();
    site.cli(&["expire"]).ok();
    assert_eq!(file_names(site.path("cold/archive/0")), ["2.zst"]);
}

#[test]
fn a_tier_that_is_not_mounted_is_named_and_its_deletions_wait() {
    let site = archive(Site::on_disk(TELLER_RULES), 1).with_settings(TIER);
    site.cli(&["expire"]).ok();
    fs::rename(site.path("cold"), site.path("away")).unwrap();
    assert_contains(site.cli(&["get", "1"]).fails(1), "is it mounted?");
    site.cli(&["unload", "1"]).ok();
    assert_contains(site.cli(&["expire"]).fails(1), "is it mounted?");
    fs::rename(site.path("away"), site.path("cold")).unwrap();
    site.cli(&["expire"]).ok();
    assert!(file_names(site.path("cold/archive/0")).is_empty());
}

#[test]
fn originals_move_to_s3_and_are_read_backed_up_and_deleted_there() {
    let (s3, site) = (s3::Server::start(), encrypted());
    let mut site = s3.serve(site).started();
    // Noise does not shrink, so this one is sent in several parts.
    let mut random = fastrand::Rng::with_seed(1);
    let noise: Vec<u8> =
        b"II*\0".iter().copied().chain(std::iter::repeat_with(|| random.u8(..)).take(11 << 20)).collect();
    site.set_rules(&format!("{TELLER_RULES}\n[report.scans]\nfield.account = {{}}"));
    site.reload();
    site.write("scan.tif", &noise);
    site.write("scans.csv", "file,account\nscan.tif,1");
    site.cli(&["load", "scans.csv", "--report", "scans"]).ok();
    site.wait_for_jobs(&["archived", "archived"]);
    site.stop();

    let site = site.with_settings(&TIER.replace("../cold", "s3://cold/one"));
    site.cli(&["expire"]).ok();
    assert!(file_names(site.path("data/archive/0")).is_empty());
    assert!(site.document(2, "original") == report(1).only(&["B0001"]).ebcdic());
    assert!(site.original(2) == noise);
    site.cli(&["unload", "2"]).ok();
    site.cli(&["expire"]).ok();
    assert_eq!(s3.objects(), ["one/archive/0/1.zst", "one/spoolgate.tier"]);
    site.cli(&["verify"]).ok();
    site.cli(&["backup", "backup"]).ok();
    assert_eq!(file_names(site.path("backup/archive/0")), ["1.zst"]);

    drop(s3);
    assert_contains(site.cli(&["get", "2"]).fails(1), "cannot reach s3://cold/one");
}

#[test]
fn a_move_that_is_killed_loses_nothing_and_is_finished_by_the_next() {
    let site = archive(Site::on_disk(TELLER_RULES), 12).with_settings(TIER);
    for _ in 0..4 {
        let moved = || site.path("cold/archive/0").read_dir().map_or(0, Iterator::count);
        let before = moved();
        let mut mover = spoolgate().arg("expire").current_dir(site.path("")).stdout(Stdio::null()).spawn().unwrap();
        while mover.try_wait().unwrap().is_none() && moved() == before {}
        _ = mover.kill();
        mover.wait().unwrap();
        assert!(moved() > 0);
        site.cli(&["verify"]).ok();
    }
    site.cli(&["expire"]).ok();
    assert!(file_names(site.path("data/archive/0")).is_empty());
    assert!((1..=12).all(|job| site.original(job) == report(job).ebcdic()));
}

#[test]
fn an_encrypted_original_opens_only_with_its_key_and_only_if_it_is_whole() {
    let site = encrypted();
    assert!(site.document(30, "original") == report(1).only(&["B0029"]).ebcdic());
    Command::new("zstd").arg("-dc").arg(site.path("data/archive/0/1.zst")).run().fails(1);

    let keys = fs::read(site.path("keys")).unwrap();
    site.write("keys", "ab".repeat(32));
    assert_contains(site.cli(&["get", "1"]).fails(1), "no key in the key file opens job 1");
    fs::remove_file(site.path("keys")).unwrap();
    assert_contains(site.cli(&["rotate-key"]).fails(1), "cannot read the key file");
    site.write("keys", keys);

    let mut bytes = fs::read(site.path("data/archive/0/1.zst")).unwrap();
    bytes[100] ^= 1;
    site.write("data/archive/0/1.zst", bytes);
    assert_contains(site.cli(&["get", "1"]).fails(1), "is damaged");
}

#[test]
fn after_a_rotation_the_new_key_alone_opens_everything() {
    let site = encrypted().started();
    site.cli(&["rotate-key"]).ok();
    site.submit("reports", "TELLER", report(2).ebcdic());
    let jobs = site.wait_for_jobs(&["archived", "archived"]);
    let keys = fs::read_to_string(site.path("keys")).unwrap();
    assert_eq!(keys.lines().count(), 2);
    site.write("keys", keys.lines().next().unwrap());
    assert!(column(&jobs, "id").iter().zip(1..).all(|(job, seed)| site.original(job) == report(seed).ebcdic()));
}
