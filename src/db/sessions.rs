//! What the running services say of their printer sessions, for operators to read.

use jiff::Timestamp;

use super::{FromRow, Read, Row, Tx, sql};
use crate::model::error::Result;
use crate::model::ids::NodeId;
use crate::model::state::SessionState;

#[derive(Debug, Clone)]
pub struct SessionStatus {
    pub url: String,
    pub state: SessionState,
    pub device: String,
    pub application: String,
    /// Why it is not connected.
    pub reason: Option<String>,
    pub since: Timestamp,
}

impl FromRow for SessionStatus {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            url: row.get("url")?,
            state: row.get("state")?,
            device: row.get("device")?,
            application: row.get("application")?,
            reason: row.get("reason")?,
            since: row.get("since")?,
        })
    }
}

/// `place` is the session's place in the settings.
pub async fn set(tx: &Tx, node: NodeId, place: usize, status: SessionStatus) -> Result<()> {
    sql("DELETE FROM session WHERE node = $1 AND place = $2").bind(node).bind(place).run(tx).await?;
    sql("INSERT INTO session (node, place, url, state, device, application, reason, since)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8)")
    .bind(node)
    .bind(place)
    .bind(status.url)
    .bind(status.state)
    .bind(status.device)
    .bind(status.application)
    .bind(status.reason)
    .bind(status.since)
    .run(tx)
    .await
}

/// Those of the nodes whose lease has not ended.
pub async fn list(db: &dyn Read) -> Result<Vec<SessionStatus>> {
    let now = db.engine().clock();
    let query =
        format!("SELECT s.* FROM session s JOIN node n ON n.id = s.node WHERE n.lease_until > {now} ORDER BY s.place");
    sql(query).all(db).await
}
