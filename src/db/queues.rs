//! The queue of each destination: by priority, then oldest first. Only its head is sent, and the rest wait for it.
//!
//! The table `queue` holds just the heads, so finding work costs the same however many deliveries wait behind them,
//! back off or are paused. Whatever changes a waiting delivery lines its queue up again. Deleting one need not: that
//! leaves a queue without a head, which is lined up before the next look for work.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::sql::{like, name_columns};
use super::{BATCH, FromRow, Read, Row, Tx, sql};
use crate::model::error::Result;
use crate::model::ids::{DeliveryId, NodeId};
use crate::rules::Address;

/// Destinations that tend to be slow together, and so must not use up the others' tasks.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Lane {
    #[serde(rename = "printer")]
    Printer,
    #[serde(rename = "mail")]
    Mail,
    #[serde(rename = "fax")]
    Fax,
    /// Folders and programs.
    #[serde(rename = "local")]
    Local,
}

name_columns!(Lane);

impl Lane {
    pub const ALL: [Self; 4] = [Self::Printer, Self::Mail, Self::Fax, Self::Local];

    pub fn of(address: &Address) -> Self {
        match address {
            Address::Lpd { .. } | Address::Socket { .. } | Address::Ipp(_) => Self::Printer,
            Address::Mail(_) => Self::Mail,
            Address::Fax(_) => Self::Fax,
            Address::Folder(_) | Address::Program(_) => Self::Local,
        }
    }
}

/// What one destination has not sent.
#[derive(Debug, Default)]
pub struct Depth {
    pub destination: String,
    /// Queued, sending or retrying.
    pub waiting: u64,
    pub held: u64,
    pub failed: u64,
    /// The oldest that waits.
    pub oldest: Option<DeliveryId>,
    pub oldest_since: Option<Timestamp>,
    pub is_paused: bool,
    pub is_sending: bool,
    /// Why its first delivery is retrying.
    pub reason: Option<String>,
}

impl FromRow for Depth {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            destination: row.get("destination")?,
            waiting: row.get("waiting")?,
            held: row.get("held")?,
            failed: row.get("failed")?,
            oldest: row.get("oldest")?,
            oldest_since: row.get("since")?,
            is_paused: row.get("paused")?,
            is_sending: row.get("sending")?,
            reason: row.get("reason")?,
        })
    }
}

/// A destination whose head can be sent now.
pub struct DueQueue {
    pub destination: String,
    /// Its head has had to wait for a time.
    pub is_retry: bool,
}

impl FromRow for DueQueue {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { destination: row.get("destination")?, is_retry: row.get::<i64>("turn")? > 0 })
    }
}

/// Finds a destination's head anew. One that was rerouted here is passed while its attempt elsewhere goes on.
pub async fn line_up(tx: &Tx, destination: &str) -> Result<()> {
    let upsert = sql(r"INSERT INTO queue (destination, head, lane, turn)
         SELECT destination, id, lane,
             CASE WHEN due_at > not_before THEN due_at WHEN not_before > $2 THEN not_before ELSE -priority END
         FROM delivery
         WHERE NOT EXISTS (SELECT 1 FROM pause WHERE $3 LIKE as_like ESCAPE '\')
           AND id = (
               SELECT id FROM delivery
               WHERE destination = $1 AND state IN ('queued', 'retrying') AND (node IS NULL OR claimed_for = $1)
               ORDER BY priority DESC, id LIMIT 1)
         ON CONFLICT (destination) DO UPDATE SET head = excluded.head, lane = excluded.lane, turn = excluded.turn");
    if upsert.bind(destination).bind(Timestamp::now()).bind(destination.to_ascii_lowercase()).changed(tx).await? == 0 {
        sql("DELETE FROM queue WHERE destination = $1").bind(destination).run(tx).await?;
    }
    Ok(())
}

pub async fn line_up_all(tx: &Tx) -> Result<()> {
    let waiting = sql("SELECT DISTINCT destination FROM delivery WHERE state IN ('queued', 'retrying')");
    for destination in waiting.all::<String>(tx).await? {
        line_up(tx, &destination).await?;
    }
    Ok(())
}

/// Some of the queues whose head was deleted.
pub async fn without_head(db: &dyn Read) -> Result<Vec<String>> {
    sql("SELECT destination FROM queue WHERE head IS NULL LIMIT $1").bind(BATCH).all(db).await
}

/// The first destinations of a lane whose head is due and that no other node is sending to. Retries come last.
pub async fn due(db: &dyn Read, lane: Lane, node: NodeId, limit: usize) -> Result<Vec<DueQueue>> {
    let query = sql("SELECT destination, turn FROM queue
         WHERE lane = $1 AND turn <= $2
           AND destination NOT IN (SELECT claimed_for FROM delivery WHERE node IS NOT NULL AND node != $3)
         ORDER BY turn, head LIMIT $4");
    query.bind(lane).bind(Timestamp::now()).bind(node).bind(limit).all(db).await
}

/// A destination's head, if it is due.
pub async fn due_head(db: &dyn Read, destination: &str) -> Result<Option<DeliveryId>> {
    let query = sql("SELECT head FROM queue WHERE destination = $1 AND turn <= $2 AND head IS NOT NULL");
    query.bind(destination).bind(Timestamp::now()).optional(db).await
}

/// Every destination that has something unsent, by name.
pub async fn depths(db: &dyn Read) -> Result<Vec<Depth>> {
    sql(r"SELECT d.*,
             EXISTS (SELECT 1 FROM pause WHERE lower(d.destination) LIKE as_like ESCAPE '\') AS paused,
             (SELECT created_at FROM delivery WHERE id = d.oldest) AS since,
             (SELECT reason FROM delivery WHERE destination = d.destination AND state IN ('queued', 'retrying')
              ORDER BY priority DESC, id LIMIT 1) AS reason
         FROM (
             SELECT destination,
                 count(*) FILTER (WHERE state IN ('queued', 'retrying')) AS waiting,
                 count(*) FILTER (WHERE state = 'held') AS held,
                 count(*) FILTER (WHERE state = 'failed') AS failed,
                 count(*) FILTER (WHERE node IS NOT NULL AND state != 'held') AS sending,
                 min(id) FILTER (WHERE state IN ('queued', 'retrying')) AS oldest
             FROM delivery WHERE state != 'sent'
             GROUP BY destination) d
         ORDER BY destination")
    .all(db)
    .await
}

pub async fn pauses(db: &dyn Read) -> Result<Vec<String>> {
    sql("SELECT pattern FROM pause ORDER BY pattern").all(db).await
}

/// A pause that covers the destination, if there is one.
pub async fn pause_of(db: &dyn Read, destination: &str) -> Result<Option<String>> {
    let query = sql(r"SELECT pattern FROM pause WHERE $1 LIKE as_like ESCAPE '\' LIMIT 1");
    query.bind(destination.to_ascii_lowercase()).optional(db).await
}

/// Lets no attempt begin at the destinations that match, now or later.
pub async fn pause(tx: &Tx, pattern: &str) -> Result<()> {
    let insert = sql("INSERT INTO pause (pattern, as_like) VALUES ($1, $2) ON CONFLICT DO NOTHING");
    insert.bind(pattern).bind(like(pattern)).run(tx).await?;
    sql(r"DELETE FROM queue WHERE lower(destination) LIKE $1 ESCAPE '\'").bind(like(pattern)).run(tx).await
}

/// Ends the pauses that match, and returns them.
pub async fn resume(tx: &Tx, pattern: &str) -> Result<Vec<String>> {
    let delete = sql(r"DELETE FROM pause WHERE lower(pattern) LIKE $1 ESCAPE '\' RETURNING pattern");
    let ended: Vec<String> = delete.bind(like(pattern)).all(tx).await?;
    if !ended.is_empty() {
        line_up_all(tx).await?;
    }
    Ok(ended)
}
