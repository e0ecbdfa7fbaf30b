//! A store as the first release wrote it. Every later version opens it, whole.
//!
//! Its files are never written again. They have the shipped samples after a run with the shipped rules: one job held,
//! deliveries that wait, a correction, a note, a legal hold, a user, and one job encrypted.

use std::process::Command;

use serde_json::Value;

use crate::harness::cluster::{SHARED, is_on_postgres};
use crate::harness::{Run, Site};

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1");

/// Later versions may add keys.
fn holds(found: &Value, expected: &Value) -> bool {
    match (found, expected) {
        (Value::Array(found), Value::Array(expected)) => {
            found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| holds(a, b))
        }
        (_, Value::Object(expected)) => expected.iter().all(|(key, value)| holds(&found[key], value)),
        _ => found == expected,
    }
}

#[test]
fn a_store_of_the_first_format_opens_whole() {
    let mut site =
        Site::embedded("").with_variable("TZ", "UTC").with_settings(&format!("archive.key_file = '{FIXTURE}/key'"));
    Command::new("cp").arg("-r").arg(format!("{FIXTURE}/data")).arg(site.path("")).run().ok();
    if is_on_postgres() {
        site = SHARED.hold(site);
        site.cli(&["migrate"]).ok();
    }
    site.cli(&["verify"]).ok();
    let expected: Value = std::fs::read_to_string(format!("{FIXTURE}/expected.json")).unwrap().parse().unwrap();
    for (command, rows) in expected["rows"].as_object().unwrap() {
        let found = site.rows(&command.split(' ').collect::<Vec<_>>()).into();
        assert!(holds(&found, rows), "{command}: {found}");
    }
    for (document, text) in expected["texts"].as_object().unwrap() {
        assert_eq!(site.cli(&["get", document, "--as", "text"]).ok(), *text);
    }
}
