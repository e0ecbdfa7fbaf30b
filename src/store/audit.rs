//! The audit trail. Each entry's hash covers the one before it, so an entry cannot be changed or removed unnoticed.

use jiff::Timestamp;
use serde_json::Value;
use sqlx::Row as _;

use super::writer::change;
use super::{Columns, Connection, PAGE_OF_ROWS, Store, now};
use crate::model::error::Result;

/// Who does what no person asked for just then.
pub const SERVICE: &str = "spoolgate";

pub struct AuditEntry {
    pub number: i64,
    pub at: Timestamp,
    pub who: String,
    pub action: String,
    /// JSON.
    pub subject: String,
    pub hash: String,
}

fn hash(previous: &str, number: i64, at: i64, who: &str, action: &str, subject: &str) -> String {
    blake3::hash(serde_json::json!([previous, number, at, who, action, subject]).to_string().as_bytes()).to_string()
}

/// Adds an entry, in the transaction of what it records.
pub(super) async fn record(db: &mut Connection, who: &str, action: &str, subject: Value) -> Result<()> {
    let (last, previous): (i64, String) =
        sqlx::query_as("SELECT audit_entries, audit_head FROM installation").fetch_one(&mut *db).await?;
    let (number, at, subject) = (last + 1, now(), subject.to_string());
    let hash = hash(&previous, number, at, who, action, &subject);
    let insert = sqlx::query("INSERT INTO audit VALUES ($1, $2, $3, $4, $5, $6)").bind(number).bind(at);
    insert.bind(who).bind(action).bind(subject).bind(&hash).execute(&mut *db).await?;
    sqlx::query("UPDATE installation SET audit_entries = $1, audit_head = $2")
        .bind(number)
        .bind(hash)
        .execute(db)
        .await?;
    Ok(())
}

impl Store {
    /// Records something that changes nothing, such as a view.
    pub async fn audit(&self, action: &'static str, subject: Value) -> Result<()> {
        let who = self.who();
        change!(self, |db| { record(db, &who, action, subject).await }).await
    }

    /// The next few entries after `after`.
    pub async fn audit_entries(&self, after: i64) -> Result<Vec<AuditEntry>> {
        self.entries_by("SELECT * FROM audit WHERE number > $1 ORDER BY number LIMIT $2", after).await
    }

    /// The same, backwards.
    pub async fn latest_audit_entries(&self, before: i64) -> Result<Vec<AuditEntry>> {
        self.entries_by("SELECT * FROM audit WHERE number < $1 ORDER BY number DESC LIMIT $2", before).await
    }

    async fn entries_by(&self, query: &'static str, from: i64) -> Result<Vec<AuditEntry>> {
        let entry = |row: &super::Row| {
            Ok(AuditEntry {
                number: row.try_get("number")?,
                at: row.time("at")?.unwrap_or_default(),
                who: row.try_get("who")?,
                action: row.try_get("action")?,
                subject: row.try_get("subject")?,
                hash: row.try_get("hash")?,
            })
        };
        let query = sqlx::query(query).bind(from).bind(PAGE_OF_ROWS);
        query.fetch_all(self.readers()).await?.iter().map(entry).collect()
    }

    /// The last entry's number and hash, as `NUMBER:HASH`.
    pub async fn audit_head(&self) -> Result<String> {
        let (number, hash): (i64, String) =
            sqlx::query_as("SELECT audit_entries, audit_head FROM installation").fetch_one(self.readers()).await?;
        Ok(format!("{number}:{hash}"))
    }

    /// What is wrong with the trail, if anything. It must also hold `kept`, a head that was exported earlier.
    pub async fn check_audit(&self, kept: Option<&str>) -> Result<Option<String>> {
        let mut heads: Vec<String> =
            kept.map(str::to_owned).into_iter().chain([self.audit_head().await?]).filter(|head| head != "0:").collect();
        let (mut last, mut previous) = (0, String::new());
        while let entries = self.audit_entries(last).await?
            && !entries.is_empty()
        {
            for entry in entries {
                last += 1;
                previous = hash(&previous, last, entry.at.as_millisecond(), &entry.who, &entry.action, &entry.subject);
                if entry.number != last || entry.hash != previous {
                    return Ok(Some(format!(
                        "entry {last} has been {}",
                        if entry.number == last { "changed" } else { "removed" }
                    )));
                }
                heads.retain(|head| *head != format!("{last}:{previous}"));
            }
        }
        Ok(heads
            .first()
            .map(|head| format!("it does not hold the head {head}, so entries have been removed or rewritten")))
    }
}
