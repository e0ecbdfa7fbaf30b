//! How far each webhook has got through the events. Each is known by a token, since its URL may be a secret.

use std::collections::HashMap;

use super::{FromRow, Read, Row, Tx, sql};
use crate::model::error::Result;

pub struct Enrolment {
    pub token: String,
    pub server: String,
}

pub struct WebhookStatus {
    pub server: String,
    /// Why it has not taken the next event.
    pub reason: Option<String>,
}

impl FromRow for WebhookStatus {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { server: row.get("server")?, reason: row.get("reason")? })
    }
}

/// Makes these the webhooks. A new one starts with what happens from now on.
pub async fn replace_all(tx: &Tx, webhooks: Vec<Enrolment>) -> Result<()> {
    let before: Vec<(String, i64)> = sql("DELETE FROM webhook RETURNING token, last_event").all(tx).await?;
    let before: HashMap<_, _> = before.into_iter().collect();
    let newest: i64 = sql("SELECT coalesce(max(id), 0) FROM event").one(tx).await?;
    for Enrolment { token, server } in webhooks {
        let last_event = before.get(&token).copied().unwrap_or(newest);
        let insert = sql("INSERT INTO webhook (token, server, last_event) VALUES ($1, $2, $3)");
        insert.bind(token).bind(server).bind(last_event).run(tx).await?;
    }
    Ok(())
}

/// `None` if a node with other settings has dropped it.
pub async fn last_event(db: &dyn Read, token: &str) -> Result<Option<i64>> {
    sql("SELECT last_event FROM webhook WHERE token = $1").bind(token).optional(db).await
}

pub async fn set_progress(tx: &Tx, token: &str, last_event: i64, reason: Option<String>) -> Result<()> {
    let query = sql("UPDATE webhook SET last_event = $2, reason = $3 WHERE token = $1");
    query.bind(token).bind(last_event).bind(reason).run(tx).await
}

pub async fn list(db: &dyn Read) -> Result<Vec<WebhookStatus>> {
    sql("SELECT server, reason FROM webhook ORDER BY server").all(db).await
}
