//! Migration 3: in stored targets, a path from the rules folder becomes `{"in_rules": PATH}`.
//!
//! It works on the JSON itself, so that it stays the same when the stored types change. A path that has been rewritten
//! is no longer text, so starting again after an interruption does no harm.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use sqlx::AssertSqlSafe;

use crate::db::Connection;
use crate::model::error::Result;
use crate::rules::Address;

pub const ROWS_AT_A_TIME: usize = 250;

struct Column {
    table: &'static str,
    name: &'static str,
}

const COLUMNS: &[Column] = &[Column { table: "delivery", name: "target" }, Column { table: "bundle", name: "targets" }];

/// Where a destination has paths, besides its address.
const PATHS: [&str; 4] = ["/folder", "/ca_file", "/options/password_file", "/options/fallback_font"];

pub struct Rewrite {
    rules_folder: PathBuf,
    /// The same without links and `..`, if it exists.
    real_folder: Option<PathBuf>,
    columns_left: &'static [Column],
    /// The last row that is done, in the first of those columns.
    last_id: i64,
}

impl Rewrite {
    pub fn new(rules_folder: PathBuf) -> Self {
        Self { real_folder: rules_folder.canonicalize().ok(), rules_folder, columns_left: COLUMNS, last_id: 0 }
    }

    pub fn is_complete(&self) -> bool {
        self.columns_left.is_empty()
    }

    /// Rewrites the next rows, in the caller's transaction.
    pub async fn next_batch(&mut self, connection: &mut Connection) -> Result<()> {
        let Some((Column { table, name }, later_columns)) = self.columns_left.split_first() else { return Ok(()) };
        let select = format!(
            "SELECT id, {name} FROM {table}
             WHERE id > $1
             ORDER BY id LIMIT {ROWS_AT_A_TIME}"
        );
        let rows: Vec<(i64, String)> =
            sqlx::query_as(AssertSqlSafe(select)).bind(self.last_id).fetch_all(&mut *connection).await?;
        for (id, text) in &rows {
            self.last_id = *id;
            let Ok(before) = serde_json::from_str::<Value>(text) else {
                tracing::warn!("the {name} of {table} {id} cannot be read; the row is left as it is");
                continue;
            };
            let mut after = before.clone();
            self.rewrite_targets(&mut after);
            if after != before {
                let update = format!("UPDATE {table} SET {name} = $2 WHERE id = $1");
                sqlx::query(AssertSqlSafe(update)).bind(*id).bind(after.to_string()).execute(&mut *connection).await?;
            }
        }
        if rows.len() < ROWS_AT_A_TIME {
            self.columns_left = later_columns;
            self.last_id = 0;
        }
        Ok(())
    }

    /// Takes one target, or a list of them.
    fn rewrite_targets(&self, json: &mut Value) {
        if let Value::Array(targets) = json {
            for target in targets {
                self.rewrite_targets(target);
            }
        } else if let Some(destination) = json.get_mut("destination") {
            self.rewrite_destination(destination);
        }
    }

    fn rewrite_destination(&self, destination: &mut Value) {
        if let Some(address) = destination.get_mut("address")
            && let Some(relative) = address.as_str().and_then(|text| self.relative_address(text))
        {
            *address = json!({ "in_rules": relative.to_string() });
        }
        for pointer in PATHS {
            if let Some(path) = destination.pointer_mut(pointer)
                && let Some(relative) = path.as_str().and_then(|text| self.relative_path(Path::new(text)))
            {
                *path = json!({ "in_rules": relative });
            }
        }
        if let Some(failover) = destination.pointer_mut("/failover/to") {
            self.rewrite_destination(failover);
        }
    }

    fn relative_address(&self, text: &str) -> Option<Address> {
        match text.parse::<Address>().ok()? {
            Address::Folder(path) => self.relative_path(&path).map(Address::Folder),
            Address::Program(path) => self.relative_path(&path).map(Address::Program),
            _ => None,
        }
    }

    fn relative_path(&self, path: &Path) -> Option<PathBuf> {
        let folder = path.ancestors().find(|folder| self.is_rules_folder(folder))?;
        let rest = path.strip_prefix(folder).ok()?;
        Some(if rest.as_os_str().is_empty() { ".".into() } else { rest.into() })
    }

    /// The command that stored a path may have spelt the folder in another way, with `..` or through a link.
    fn is_rules_folder(&self, folder: &Path) -> bool {
        if folder.is_relative() {
            return false;
        }
        if folder == self.rules_folder {
            return true;
        }
        let Some(real_folder) = &self.real_folder else { return false };
        // Other folders are not looked at, since one may be on a server that does not answer.
        let is_likely = [None, self.rules_folder.file_name(), real_folder.file_name()].contains(&folder.file_name());
        is_likely && folder.canonicalize().is_ok_and(|real| real == *real_folder)
    }
}
