//! What happened that somebody outside should hear of. Alerts are the events that stay until an operator clears them.

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Connection, now};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum EventKind {
    Load,
    Failure,
    Alert,
}

serde_plain::derive_display_from_serialize!(EventKind);

/// Adds an event, in the transaction of what it tells. It leaves the service, so it holds ids and names, never a page.
pub(super) async fn raise(db: &mut Connection, kind: EventKind, text: &str, subject: Value) -> Result<()> {
    let insert = sqlx::query("INSERT INTO event (at, kind, text, subject) VALUES ($1, $2, $3, $4)").bind(now());
    insert.bind(kind.to_string()).bind(text).bind(subject.to_string()).execute(db).await?;
    Ok(())
}
