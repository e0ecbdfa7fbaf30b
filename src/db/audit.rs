//! The audit trail. Each entry's hash covers the one before it, so an entry cannot be changed or removed unnoticed.
//!
//! The trail outlives documents, so an entry names them and their fields, and holds nothing of their pages.

use std::fmt;

use jiff::Timestamp;
use serde_json::{Value, json};

use super::{FromRow, Read, Row, Tx, Window, sql};
use crate::model::error::Result;

/// Who does what no person asked for just then.
pub const SERVICE: &str = "spoolgate";

const IDS_OF_AN_ENTRY: usize = 1000;

/// Cuts a long list of ids into those of several entries. An empty list still gets one.
pub fn batches<I>(ids: &[I]) -> impl Iterator<Item = &[I]> {
    ids.chunks(IDS_OF_AN_ENTRY).chain(ids.is_empty().then_some(ids))
}

pub struct Entry {
    pub number: i64,
    pub at: Timestamp,
    pub who: String,
    pub action: String,
    /// JSON, exactly as it was hashed.
    pub subject: String,
    pub hash: String,
}

impl Entry {
    /// The hash that it must have if it follows the entry with the hash `previous`.
    pub fn hash_after(&self, previous: &str) -> String {
        let covered = json!([previous, self.number, self.at.as_millisecond(), self.who, self.action, self.subject]);
        blake3::hash(covered.to_string().as_bytes()).to_string()
    }
}

impl FromRow for Entry {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            number: row.get("number")?,
            at: row.get("at")?,
            who: row.get("who")?,
            action: row.get("action")?,
            subject: row.get("subject")?,
            hash: row.get("hash")?,
        })
    }
}

/// The last entry. It is written as `NUMBER:HASH`.
#[derive(Default)]
pub struct Head {
    pub number: i64,
    pub hash: String,
}

impl fmt::Display for Head {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.number, self.hash)
    }
}

pub async fn head(db: &dyn Read) -> Result<Head> {
    let (number, hash) = sql("SELECT audit_entries, audit_head FROM installation").one(db).await?;
    Ok(Head { number, hash })
}

/// Adds an entry, in the transaction of what it records. The keys of `subject` are spelt out by the caller, since they
/// are stored, and users read them.
pub async fn record(tx: &Tx, who: &str, action: &str, subject: Value) -> Result<()> {
    let last = head(tx).await?;
    let entry = Entry {
        number: last.number + 1,
        at: Timestamp::now(),
        who: who.into(),
        action: action.into(),
        subject: subject.to_string(),
        hash: String::new(),
    };
    let hash = entry.hash_after(&last.hash);
    let insert = sql("INSERT INTO audit (number, at, who, action, subject, hash) VALUES ($1, $2, $3, $4, $5, $6)");
    insert
        .bind(entry.number)
        .bind(entry.at)
        .bind(entry.who)
        .bind(entry.action)
        .bind(entry.subject)
        .bind(&hash)
        .run(tx)
        .await?;
    sql("UPDATE installation SET audit_entries = $1, audit_head = $2").bind(entry.number).bind(hash).run(tx).await
}

pub async fn entries(db: &dyn Read, window: Window) -> Result<Vec<Entry>> {
    let mut query = sql("SELECT * FROM audit WHERE TRUE");
    query.push_window("number", window);
    query.all(db).await
}
