//! Claiming a delivery for an attempt, and recording how that went.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::json;
use sqlx::Row as _;

use super::delivery::delivery;
use super::event::{EventKind, raise};
use super::job::set_decoded;
use super::queue::line_up;
use super::writer::change;
use super::{Columns, Connection, Decoded, Delivery, DeliveryId, DeliveryState, Node, Store, ledger, now};
use crate::model::error::Result;
use crate::rules::Destination;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Sent,
    /// It may work later.
    Failed,
    /// For good.
    Refused,
    /// The fault is in the job.
    Unsendable,
}

/// One call to a remote end, as it is on record.
pub struct Call {
    /// Of the attempt. One that failed over made two calls.
    pub number: u64,
    pub destination: String,
    pub began: Timestamp,
    /// `None` while it is under way, and if the service stopped during it.
    pub end: Option<(Timestamp, Outcome)>,
    pub words: Option<String>,
}

/// How a call ended.
#[derive(Clone)]
pub struct Verdict {
    pub destination: Destination,
    pub outcome: Outcome,
    pub words: String,
}

/// How an attempt leaves its delivery.
#[derive(Clone)]
pub struct Settlement {
    pub last: Verdict,
    pub state: DeliveryState,
    pub reason: Option<String>,
    pub due: Option<Timestamp>,
    /// By its destination's rule.
    pub retain_until: Option<Timestamp>,
    pub decoded: Option<Decoded>,
}

async fn begin_call(db: &mut Connection, delivery: &Delivery, destination: &str) -> Result<()> {
    let insert = "INSERT INTO attempt (delivery_id, number, destination, began_at) SELECT id, $2, $3, $4 FROM delivery WHERE id = $1";
    let insert = sqlx::query(insert).bind(delivery.id.0).bind(delivery.attempts as i64);
    Ok(insert.bind(destination).bind(now()).execute(db).await.map(drop)?)
}

async fn end_call(db: &mut Connection, delivery: &Delivery, verdict: &Verdict) -> Result<()> {
    let update = "UPDATE attempt SET ended_at = $3, outcome = $4, words = $5 WHERE delivery_id = $1 AND number = $2 AND outcome IS NULL";
    let update = sqlx::query(update).bind(delivery.id.0).bind(delivery.attempts as i64).bind(now());
    Ok(update.bind(serde_plain::to_string(&verdict.outcome)?).bind(&verdict.words).execute(db).await.map(drop)?)
}

/// Gives up the claim. An operator's hold or new route that came during the attempt stands, unless it came too late.
async fn release(db: &mut Connection, claimed: &Delivery, current: &Delivery, settlement: &Settlement) -> Result<()> {
    let (id, destination) = (current.id, &current.target.destination.name);
    let is_sent = settlement.state == DeliveryState::Sent;
    let is_rerouted = *destination != claimed.target.destination.name;
    if !is_sent && (is_rerouted || current.state == DeliveryState::Held) {
        let update = sqlx::query("UPDATE delivery SET node = NULL, reason = $2 WHERE id = $1").bind(id.0);
        update.bind(settlement.reason.as_ref().filter(|_| !is_rerouted)).execute(&mut *db).await?;
        return line_up(db, destination).await;
    }
    let retain_until = match (settlement.state, current.retain) {
        (DeliveryState::Sent | DeliveryState::Failed, Some(period)) => period.after(Timestamp::now()),
        _ => settlement.retain_until,
    };
    let update =
        "UPDATE delivery SET node = NULL, state = $2, reason = $3, failures = failures + $4, retain_until = $5,
                      due_at = CASE WHEN not_before > $7 THEN 0 ELSE $6 END WHERE id = $1";
    sqlx::query(update)
        .bind(id.0)
        .bind(settlement.state.to_string())
        .bind(&settlement.reason)
        .bind(i64::from(!is_sent))
        .bind(retain_until.map(Timestamp::as_millisecond))
        .bind(settlement.due.map_or(0, Timestamp::as_millisecond))
        .bind(now())
        .execute(&mut *db)
        .await?;
    if let (state @ (DeliveryState::Failed | DeliveryState::Held), Some(reason)) =
        (settlement.state, &settlement.reason)
    {
        let verb = if state == DeliveryState::Held { "is" } else { "has" };
        let subject = json!({
            "delivery": id, "job": current.job, "recipient": current.target.recipient, "destination": destination, "state": state,
        });
        raise(db, EventKind::Failure, &format!("delivery {id} to {destination} {verb} {state}: {reason}"), subject)
            .await?;
    }
    line_up(db, destination).await
}

impl Node {
    /// Claims the head of a queue for one attempt, unless an operator or another node has come first.
    pub async fn claim_delivery(&self, head: &Delivery) -> Result<Option<Delivery>> {
        let (node, id, destination) = (self.id, head.id, head.target.destination.name.clone());
        change!(self.store, |db| {
            let claim = "UPDATE delivery SET node = $2, claimed_for = destination, attempts = attempts + 1
                         WHERE id = $1 AND state IN ('queued', 'retrying') AND (node IS NULL OR node = $2)
                         AND id = (SELECT head FROM queue WHERE destination = $3 AND turn <= $4)
                         AND NOT EXISTS (SELECT 1 FROM delivery WHERE node IS NOT NULL AND node != $2 AND claimed_for = $3) RETURNING *";
            let claim = sqlx::query(claim).bind(id.0).bind(node).bind(&destination).bind(now());
            let claimed = claim.fetch_optional(&mut *db).await?.as_ref().map(delivery).transpose()?;
            match &claimed {
                Some(claimed) => begin_call(db, claimed, &destination).await?,
                None => line_up(db, &destination).await?,
            }
            Ok(claimed)
        })
        .await
    }

    /// Records how the first call of an attempt ended, and that a second begins. Returns false, and records nothing,
    /// if an operator has held, rerouted or deleted the delivery meanwhile.
    pub async fn fail_over(&self, claimed: &Delivery, first: Verdict, to: String) -> Result<bool> {
        let (node, claimed) = (self.id, claimed.clone());
        change!(self.store, |db| {
            let wanted =
                "SELECT id FROM delivery WHERE id = $1 AND node = $2 AND state != 'held' AND destination = claimed_for";
            if sqlx::query(wanted).bind(claimed.id.0).bind(node).fetch_optional(&mut *db).await?.is_none() {
                return Ok(false);
            }
            end_call(db, &claimed, &first).await?;
            begin_call(db, &claimed, &to).await.map(|()| true)
        })
        .await
    }

    pub async fn settle(&self, claimed: &Delivery, settlement: Settlement) -> Result<()> {
        let (node, claimed) = (self.id, claimed.clone());
        change!(self.store, |db| {
            let job = claimed.job;
            end_call(db, &claimed, &settlement.last).await?;
            // A lost lease does not make what was sent go again, as long as nobody else has tried it.
            let current =
                "SELECT * FROM delivery WHERE id = $1 AND attempts = $3 AND (node = $2 OR node IS NULL AND $4)";
            let current = sqlx::query(current)
                .bind(claimed.id.0)
                .bind(node)
                .bind(claimed.attempts as i64)
                .bind(settlement.state == DeliveryState::Sent);
            if let Some(row) = current.fetch_optional(&mut *db).await? {
                release(db, &claimed, &delivery(&row)?, &settlement).await?;
            }
            // What has left is on record, even if its delivery was deleted meanwhile.
            if settlement.state == DeliveryState::Sent {
                ledger::enter(db, &claimed, &settlement.last.destination).await?;
                if claimed.bundle.is_none() {
                    sqlx::query("UPDATE job SET delivered = 1 WHERE id = $1").bind(job.0).execute(&mut *db).await?;
                }
            }
            let unarchived = sqlx::query("SELECT id FROM job WHERE id = $1 AND state = 'routed'").bind(job.0);
            match settlement.decoded {
                Some(decoded) if unarchived.fetch_optional(&mut *db).await?.is_some() => {
                    set_decoded(db, job, &decoded).await
                }
                _ => Ok(()),
            }
        })
        .await
    }
}

impl Store {
    /// Every call that was made for a delivery, oldest first.
    pub async fn calls(&self, delivery: DeliveryId) -> Result<Vec<Call>> {
        let call = |row: &super::Row| {
            let outcome = row.try_get::<Option<&str>, _>("outcome")?.map(serde_plain::from_str).transpose()?;
            Ok(Call {
                number: row.count("number")?,
                destination: row.try_get("destination")?,
                began: row.time("began_at")?.unwrap_or_default(),
                end: row.time("ended_at")?.zip(outcome),
                words: row.try_get("words")?,
            })
        };
        let query = sqlx::query("SELECT * FROM attempt WHERE delivery_id = $1 ORDER BY id").bind(delivery.0);
        query.fetch_all(self.readers()).await?.iter().map(call).collect()
    }
}
