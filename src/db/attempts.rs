//! Each try at a delivery, and what it has got done at the remote end.

use jiff::Timestamp;

use super::deliveries::Delivery;
use super::{FromRow, Read, Row, Tx, sql};
use crate::model::error::Result;
use crate::model::ids::{BundleId, DeliveryId};
use crate::model::state::Outcome;

/// One connection to a remote end. An attempt that fails over makes two, with the same number.
pub struct AttemptRecord {
    pub number: u64,
    pub destination: String,
    pub began: Timestamp,
    /// `None`, like `outcome`, while it is under way, and if the service stopped during it.
    pub ended: Option<Timestamp>,
    pub outcome: Option<Outcome>,
    pub reply: Option<String>,
}

impl FromRow for AttemptRecord {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            number: row.get("number")?,
            destination: row.get("destination")?,
            began: row.get("began_at")?,
            ended: row.get("ended_at")?,
            outcome: row.get("outcome")?,
            reply: row.get("words")?,
        })
    }
}

/// Does nothing if the delivery has been deleted.
pub async fn begin(tx: &Tx, delivery: &Delivery, destination: &str) -> Result<()> {
    let query = sql("INSERT INTO attempt (delivery_id, number, destination, began_at)
         SELECT id, $2, $3, $4 FROM delivery WHERE id = $1");
    query.bind(delivery.id).bind(delivery.attempts).bind(destination).bind(Timestamp::now()).run(tx).await
}

pub async fn end(tx: &Tx, delivery: &Delivery, outcome: Outcome, reply: &str) -> Result<()> {
    let query = sql("UPDATE attempt SET ended_at = $3, outcome = $4, words = $5
         WHERE delivery_id = $1 AND number = $2 AND outcome IS NULL");
    query.bind(delivery.id).bind(delivery.attempts).bind(Timestamp::now()).bind(outcome).bind(reply).run(tx).await
}

/// Oldest first.
pub async fn of_delivery(db: &dyn Read, delivery: DeliveryId) -> Result<Vec<AttemptRecord>> {
    sql("SELECT * FROM attempt WHERE delivery_id = $1 ORDER BY id").bind(delivery).all(db).await
}

/// What an earlier attempt at this destination noted, so that the next need not do it again.
pub async fn progress(db: &dyn Read, delivery: DeliveryId, destination: &str) -> Result<Option<String>> {
    let query = sql("SELECT note FROM progress WHERE delivery_id = $1 AND destination = $2");
    query.bind(delivery).bind(destination).optional(db).await
}

pub async fn set_progress(tx: &Tx, delivery: DeliveryId, destination: &str, note: &str) -> Result<()> {
    let query = sql("INSERT INTO progress (delivery_id, destination, note)
         SELECT id, $2, $3 FROM delivery WHERE id = $1
         ON CONFLICT (delivery_id, destination) DO UPDATE SET note = $3");
    query.bind(delivery).bind(destination).bind(note).run(tx).await
}

pub async fn forget_progress(tx: &Tx, bundle: BundleId) -> Result<()> {
    sql("DELETE FROM progress WHERE delivery_id IN (SELECT id FROM delivery WHERE bundle_id = $1)")
        .bind(bundle)
        .run(tx)
        .await
}
