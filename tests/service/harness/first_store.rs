//! Copies of a store as the first release wrote it, on either engine.
//!
//! The files in `tests/format-1` are never written again. They have the shipped samples after a run with the shipped
//! rules: one job held, deliveries that wait, a correction, a note, a legal hold, a user, and one job encrypted.
//! `tests/format-1-postgres` is what that release's `migrate` made of them, so both have the same key and rows.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use super::cluster::{SHARED, is_on_postgres};
use super::peers::postgres;
use super::{Run, Site};

const SQLITE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1");
const POSTGRES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1-postgres");

fn with_files_of(fixture: &str) -> Site {
    let site = Site::embedded("").with_variable("TZ", "UTC");
    Command::new("cp").arg("-r").arg(format!("{fixture}/data")).arg(site.path("")).run().ok();
    site.with_settings(&format!("archive.key_file = '{SQLITE}/key'"))
}

pub fn on_sqlite() -> Site {
    with_files_of(SQLITE)
}

pub fn on_postgres() -> Site {
    let site = SHARED.hold_rows(with_files_of(POSTGRES));
    postgres::run_file(&site.setting("database").unwrap(), &Path::new(POSTGRES).join("dump.sql"));
    site
}

pub fn on_this_engine() -> Site {
    if is_on_postgres() { on_postgres() } else { on_sqlite() }
}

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

/// Asserts that the site verifies, and has every row and page that the first release showed.
#[track_caller]
pub fn assert_whole(site: &Site) {
    site.cli(&["verify"]).ok();
    let expected: Value = fs::read_to_string(format!("{SQLITE}/expected.json")).unwrap().parse().unwrap();
    for (command, rows) in expected["rows"].as_object().unwrap() {
        let found = site.rows(&command.split(' ').collect::<Vec<_>>()).into();
        assert!(holds(&found, rows), "{command}: {found}");
    }
    for (document, text) in expected["texts"].as_object().unwrap() {
        assert_eq!(site.cli(&["get", document, "--as", "text"]).ok(), *text);
    }
}
