use std::path::PathBuf;

use serde_json::{Value, json};

use super::*;
use crate::db::jobs::Decoded;
use crate::model::attributes::Attributes;
use crate::model::condition::Fact;
use crate::model::page::PageRanges;
use crate::rules::{Address, Cycle};
use crate::split::{Fields, PageValues};

/// What the first release wrote, with its rules in `/srv/spoolgate/rules`.
const TARGET: &str = include_str!("target-format-1.json");

fn round_trip<T: Stored>(text: &str) -> T {
    let value = decode(text).unwrap();
    assert_eq!(encode(&value), text);
    value
}

#[test]
fn documents_of_format_1_are_read_and_written_as_they_are() {
    assert_eq!(round_trip::<PageRanges>("[[1,2],[7,7]]").to_string(), "1-2,7");
    let fields: Fields = round_trip(concat!(
        r#"{"accounts":{"range":[{"integer":400100},{"integer":410900}]},"balance":{"decimal":"-12.50"},"#,
        r#""customer":{"text":"MÜLLER & SÖHNE"},"dept":{"list":[{"text":"S100"},{"text":"S200"}]},"#,
        r#""employee":{"integer":417},"period":{"date":"2026-03-01"}}"#
    ));
    assert_eq!(fields["accounts"].values()[1].to_string(), "410900");
    round_trip::<PageValues>(
        r#"{"paid":[[1,{"date":"2026-03-27"}]],"sum":[[1,{"decimal":"1.50"}],[3,{"decimal":"2"}]]}"#,
    );
    assert!(round_trip::<Option<Fact>>("null").is_none());
    assert!(round_trip::<Option<Fact>>(r#"{"text":"ASH"}"#).is_some());
}

#[test]
fn jobs_and_schedules_of_format_1_are_read_and_written_as_they_are() {
    let attributes: Attributes = round_trip(r#"{"arrived":"2026-12-24","bytes":"2063","name":"TELLER"}"#);
    assert_eq!(attributes.get("name"), "TELLER");
    round_trip::<Decoded>(concat!(
        r#"{"format":{"data":"line","encoding":"utf-8","records":"lines","carriage":"none","trc":false,"fcb":"1=1","#,
        r#""page_length":0,"shift_columns":true},"detected":["data","encoding"],"remarks":["odd"]}"#
    ));
    let cycle: Cycle = round_trip(concat!(
        r#"{"served":"2026-04-01T06:00:00Z","last_run":"2026-03-31T06:00:00Z","due":true,"overdue":false,"#,
        r#""ran_short":true,"since_run":["teller"],"since_deadline":["ledger"],"late":["payroll"],"#,
        r#""grace_until":"2026-04-01T06:30:00Z"}"#
    ));
    assert!(cycle.late.contains("payroll"));
    assert_eq!(round_trip::<Period>(r#""7d""#), Period::days(7));
}

#[test]
fn a_target_of_format_1_is_read_and_written_as_it_is() {
    let elsewhere = Path::new("/etc/spoolgate/rules");
    let compact = serde_json::from_str::<Value>(TARGET).unwrap().to_string();
    assert_eq!(encode_target(&decode_target(TARGET, elsewhere).unwrap(), elsewhere), compact);
    let list = format!("[{compact}]");
    assert_eq!(encode_targets(&decode_targets(&list, elsewhere).unwrap(), elsewhere), list);
}

#[test]
fn unknown_keys_are_ignored_and_missing_ones_get_defaults() {
    let text = json!({
        "colour": "red",
        "destination": {
            "name": "lp",
            "address": "lpd://printer/lp",
            "options": { "staple": true, "lpr": { "banner": true } },
            "retry": { "after": "10s", "limit": 3 },
            "timeout": "5min",
            "folder": ".",
        },
    });
    let target = decode_target(&text.to_string(), Path::new("/rules")).unwrap();
    assert!(target.destination.options.lpr.banner);
    assert_eq!(target.destination.retain.sent, Period::days(7));
}

#[test]
fn every_path_follows_a_rules_folder_that_has_moved() {
    let old = Path::new("/srv/spoolgate/rules");
    let new = Path::new("/etc/printing");
    let stored = encode_target(&decode_target(TARGET, old).unwrap(), old);
    assert!(!stored.contains("/srv"), "{stored}");

    let expected = decode_target(&TARGET.replace("/srv/spoolgate/rules", "/etc/printing"), new).unwrap();
    let unrelated = Path::new("/unrelated");
    assert_eq!(encode_target(&decode_target(&stored, new).unwrap(), unrelated), encode_target(&expected, unrelated));
}

#[test]
fn only_addresses_that_start_at_the_rules_folder_move_with_it() {
    let after_a_move = |address: &str| {
        let mut target = Target::online("ann".into());
        target.destination.address = address.parse().unwrap();
        let stored = encode_target(&target, Path::new("/old/conf/../rules"));
        let moved = decode_target(&stored, Path::new("/new/rules")).unwrap().destination;
        assert_eq!(moved.folder, PathBuf::from("."));
        moved.address
    };
    for (before, after) in [
        ("file:/old/conf/../rules", "file:/new/rules"),
        ("file:/old/conf/../rules/../out/50%25", "file:/new/rules/../out/50%25"),
        ("exec:/old/conf/../rules/send", "exec:/new/rules/send"),
        ("file:/old/conf/../rules-2/out", "file:/old/conf/../rules-2/out"),
        ("file:/var/out", "file:/var/out"),
        ("file:out", "file:out"),
        ("exec:lp", "exec:lp"),
    ] {
        assert_eq!(after_a_move(before), after.parse::<Address>().unwrap());
    }
}

#[test]
fn rules_in_one_file_start_their_paths_at_its_folder() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("rules.conf");
    std::fs::write(&file, "").unwrap();
    assert_eq!(folder_of_rules(&file), folder.path());
    assert_eq!(folder_of_rules(&folder.path().join("missing.toml")), folder.path());
    assert_eq!(folder_of_rules(folder.path()), folder.path());
}
