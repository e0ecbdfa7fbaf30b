//! What happened that somebody outside should hear of. Alerts are the events that stay until they are cleared.
//!
//! An event leaves the service through webhooks, so it holds ids and names, never anything of a page.

use jiff::Timestamp;
use serde_json::Value;

use super::sql::name_columns;
use super::{BATCH, FromRow, Read, Row, Tx, Window, sql};
use crate::model::error::Result;
use crate::model::state::EventKind;

name_columns!(EventKind);

pub struct Event {
    pub id: i64,
    pub at: Timestamp,
    pub kind: EventKind,
    pub text: String,
    pub subject: Value,
    /// When it was cleared, if it is an alert.
    pub ended: Option<Timestamp>,
}

impl FromRow for Event {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            at: row.get("at")?,
            kind: row.get("kind")?,
            text: row.get("text")?,
            subject: row.json("subject")?,
            ended: row.get("ended_at")?,
        })
    }
}

/// Adds an event, in the transaction of what it tells.
pub async fn raise(tx: &Tx, kind: EventKind, text: &str, subject: Value) -> Result<()> {
    let now = Timestamp::now();
    let ended = if kind == EventKind::Alert { None } else { Some(now) };
    let query = sql("INSERT INTO event (at, kind, text, subject, ended_at) VALUES ($1, $2, $3, $4, $5)");
    query.bind(now).bind(kind).bind(text).bind(subject.to_string()).bind(ended).run(tx).await
}

/// Raises an alert about a lasting `cause`, unless one about it is still open.
pub async fn alert_once(tx: &Tx, cause: &str, text: &str, subject: Value) -> Result<()> {
    if is_open(tx, cause).await? {
        return Ok(());
    }
    let query = sql("INSERT INTO event (at, kind, text, subject, cause) VALUES ($1, 'alert', $2, $3, $4)");
    query.bind(Timestamp::now()).bind(text).bind(subject.to_string()).bind(cause).run(tx).await
}

pub async fn is_open(db: &dyn Read, cause: &str) -> Result<bool> {
    sql("SELECT 1 FROM event WHERE cause = $1 AND ended_at IS NULL LIMIT 1").bind(cause).exists(db).await
}

/// Clears the alert about a cause that has ended.
pub async fn clear_cause(tx: &Tx, cause: &str) -> Result<()> {
    sql("UPDATE event SET ended_at = $2 WHERE cause = $1 AND ended_at IS NULL")
        .bind(cause)
        .bind(Timestamp::now())
        .run(tx)
        .await
}

pub async fn clear(tx: &Tx, id: i64) -> Result<()> {
    sql("UPDATE event SET ended_at = $2 WHERE id = $1").bind(id).bind(Timestamp::now()).run(tx).await
}

pub async fn find_alert(db: &dyn Read, id: i64) -> Result<Option<Event>> {
    sql("SELECT * FROM event WHERE id = $1 AND kind = 'alert'").bind(id).optional(db).await
}

pub async fn list(db: &dyn Read, window: Window) -> Result<Vec<Event>> {
    let mut query = sql("SELECT * FROM event WHERE TRUE");
    query.push_window("id", window);
    query.all(db).await
}

/// Oldest first.
pub async fn alerts(db: &dyn Read, with_cleared: bool) -> Result<Vec<Event>> {
    if with_cleared {
        sql("SELECT * FROM event WHERE kind = 'alert' ORDER BY id").all(db).await
    } else {
        sql("SELECT * FROM event WHERE ended_at IS NULL ORDER BY id").all(db).await
    }
}

pub async fn any_ended_before(db: &dyn Read, time: Timestamp) -> Result<bool> {
    sql("SELECT 1 FROM event WHERE ended_at < $1 LIMIT 1").bind(time).exists(db).await
}

pub async fn delete_some_ended_before(tx: &Tx, time: Timestamp) -> Result<()> {
    let query = sql("DELETE FROM event WHERE id IN (SELECT id FROM event WHERE ended_at < $1 LIMIT $2)");
    query.bind(time).bind(BATCH).run(tx).await
}
