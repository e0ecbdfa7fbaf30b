//! What happened that somebody outside should hear of. Alerts are the events that stay until an operator clears them.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sqlx::Row as _;

use super::writer::change;
use super::{Columns, Connection, Missing, PAGE_OF_ROWS, Row, Store, audit, now};
use crate::model::error::{Result, ensure};

/// How long an event stays after it happened, or an alert after it was cleared: 30 days.
const KEPT: i64 = 30 * 86_400_000;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum EventKind {
    Load,
    Failure,
    Alert,
}

serde_plain::derive_display_from_serialize!(EventKind);

pub struct Event {
    pub id: i64,
    pub at: Timestamp,
    pub kind: EventKind,
    pub text: String,
    pub subject: Value,
    /// When it was cleared, if it is an alert.
    pub ended: Option<Timestamp>,
}

fn event(row: &Row) -> Result<Event> {
    Ok(Event {
        id: row.try_get("id")?,
        at: row.time("at")?.unwrap_or_default(),
        kind: serde_plain::from_str(row.try_get("kind")?)?,
        text: row.try_get("text")?,
        subject: row.json("subject")?,
        ended: row.time("ended_at")?,
    })
}

/// Adds an event, in the transaction of what it tells. It leaves the service, so it holds ids and names, never a page.
pub(super) async fn raise(db: &mut Connection, kind: EventKind, text: &str, subject: Value) -> Result<()> {
    let insert = sqlx::query("INSERT INTO event (at, kind, text, subject, ended_at) VALUES ($1, $2, $3, $4, $5)");
    let insert = insert.bind(now()).bind(kind.to_string()).bind(text).bind(subject.to_string());
    insert.bind((kind != EventKind::Alert).then(now)).execute(db).await?;
    Ok(())
}

impl Store {
    /// The next few events after `after`, oldest first.
    pub async fn events(&self, after: i64) -> Result<Vec<Event>> {
        let query = sqlx::query("SELECT * FROM event WHERE id > $1 ORDER BY id LIMIT $2").bind(after);
        query.bind(PAGE_OF_ROWS).fetch_all(self.readers()).await?.iter().map(event).collect()
    }

    /// Oldest first.
    pub async fn alerts(&self, with_cleared: bool) -> Result<Vec<Event>> {
        let query = match with_cleared {
            true => "SELECT * FROM event WHERE kind = 'alert' ORDER BY id",
            false => "SELECT * FROM event WHERE ended_at IS NULL ORDER BY id",
        };
        sqlx::query(query).fetch_all(self.readers()).await?.iter().map(event).collect()
    }

    /// Clears all of these alerts, or none.
    pub async fn clear_alerts(&self, ids: Vec<i64>) -> Result<()> {
        let who = self.who();
        change!(self, |db| {
            for id in &ids {
                let update = "UPDATE event SET ended_at = coalesce(ended_at, $2) WHERE id = $1 AND kind = 'alert'";
                let found = sqlx::query(update).bind(id).bind(now()).execute(&mut *db).await?.rows_affected();
                ensure!(found == 1, Missing(format!("alert {id}")));
            }
            if ids.is_empty() { Ok(()) } else { audit::record(db, &who, "alert clear", json!({ "alerts": ids })).await }
        })
        .await
    }

    /// Removes a few old events, and returns whether there were any.
    pub async fn expire_events(&self) -> Result<bool> {
        let old = sqlx::query("SELECT id FROM event WHERE ended_at < $1 LIMIT 1").bind(now() - KEPT);
        if old.fetch_optional(self.readers()).await?.is_none() {
            return Ok(false);
        }
        change!(self, |db| {
            let delete = "DELETE FROM event WHERE id IN (SELECT id FROM event WHERE ended_at < $1 LIMIT $2)";
            Ok(sqlx::query(delete).bind(now() - KEPT).bind(PAGE_OF_ROWS).execute(db).await.map(|_| true)?)
        })
        .await
    }

    /// Makes these the webhooks, each a token and a server. A new one starts with what happens from now on.
    pub async fn enrol_webhooks(&self, webhooks: Vec<(String, String)>) -> Result<()> {
        change!(self, |db| {
            let before: Vec<(String, i64)> =
                sqlx::query_as("DELETE FROM webhook RETURNING token, last_event").fetch_all(&mut *db).await?;
            let newest: i64 = sqlx::query_scalar("SELECT coalesce(max(id), 0) FROM event").fetch_one(&mut *db).await?;
            for (token, server) in webhooks {
                let last = before.iter().find(|(known, _)| *known == token).map_or(newest, |(_, last)| *last);
                let insert = sqlx::query("INSERT INTO webhook (token, server, last_event) VALUES ($1, $2, $3)");
                insert.bind(token).bind(server).bind(last).execute(&mut *db).await?;
            }
            Ok(())
        })
        .await
    }

    /// The last event that a webhook has had, unless a node with other settings has dropped it.
    pub async fn last_event_of(&self, token: &str) -> Result<Option<i64>> {
        Ok(sqlx::query_scalar("SELECT last_event FROM webhook WHERE token = $1")
            .bind(token)
            .fetch_optional(self.readers())
            .await?)
    }

    /// Notes the last event that a webhook has had, and why it has not had the next.
    pub async fn report_webhook(&self, token: String, last_event: i64, reason: Option<String>) -> Result<()> {
        change!(self, |db| {
            let update = sqlx::query("UPDATE webhook SET last_event = $2, reason = $3 WHERE token = $1");
            Ok(update.bind(token).bind(last_event).bind(reason).execute(db).await.map(drop)?)
        })
        .await
    }

    /// Each webhook's server, and why it is failing if it is.
    pub async fn webhooks(&self) -> Result<Vec<(String, Option<String>)>> {
        Ok(sqlx::query_as("SELECT server, reason FROM webhook ORDER BY server").fetch_all(self.readers()).await?)
    }
}
