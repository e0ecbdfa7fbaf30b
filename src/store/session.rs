//! What the running service says of its printer sessions, for operators to read.

use jiff::Timestamp;
use sqlx::Row as _;

use super::writer::change;
use super::{Columns, Node, Store};
use crate::model::error::Result;

#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum SessionState {
    Connecting,
    Connected,
    Retrying,
}

serde_plain::derive_display_from_serialize!(SessionState);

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

impl Node {
    /// `place` is the session's place in the settings.
    pub async fn report_session(&self, place: usize, status: SessionStatus) -> Result<()> {
        let node = self.id;
        change!(self.store, |db| {
            sqlx::query("DELETE FROM session WHERE node = $1 AND place = $2")
                .bind(node)
                .bind(place as i64)
                .execute(&mut *db)
                .await?;
            let insert = sqlx::query("INSERT INTO session VALUES ($1, $2, $3, $4, $5, $6, $7, $8)")
                .bind(node)
                .bind(place as i64)
                .bind(status.url);
            let insert =
                insert.bind(status.state.to_string()).bind(status.device).bind(status.application).bind(status.reason);
            Ok(insert.bind(status.since.as_millisecond()).execute(db).await.map(drop)?)
        })
        .await
    }
}

impl Store {
    pub async fn sessions(&self) -> Result<Vec<SessionStatus>> {
        let query = format!(
            "SELECT s.* FROM session s JOIN node n ON n.id = s.node WHERE n.lease_until > {} ORDER BY s.place",
            self.0.engine.clock()
        );
        let status = |row: &super::Row| {
            Ok(SessionStatus {
                url: row.try_get("url")?,
                state: serde_plain::from_str(row.try_get("state")?)?,
                device: row.try_get("device")?,
                application: row.try_get("application")?,
                reason: row.try_get("reason")?,
                since: row.time("since")?.unwrap_or_default(),
            })
        };
        sqlx::query(sqlx::AssertSqlSafe(query)).fetch_all(self.readers()).await?.iter().map(status).collect()
    }
}
