//! The queue of each destination. Its oldest delivery that is queued or retrying goes first, and the rest wait for it.

use anyhow::{Context, Result, bail};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sqlx::Row as _;

use super::job::{end_if_done, set_decoded};
use super::writer::change;
use super::{
    BundleId, Columns, Connection, Decoded, DeliveryId, JobId, Node, PAGE_OF_ROWS, Row, Store, Work, audit, now,
    to_json,
};
use crate::rules::Target;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum DeliveryState {
    Queued,
    Sending,
    Retrying,
    Held,
    Sent,
    Failed,
}

serde_plain::derive_display_from_serialize!(DeliveryState);

#[derive(Debug, Clone)]
pub struct Delivery {
    pub id: DeliveryId,
    pub job: JobId,
    /// `None` for a routed job.
    pub bundle: Option<BundleId>,
    pub target: Target,
    pub state: DeliveryState,
    pub attempts: u64,
    /// Since it was made, or last retried by hand.
    pub failures: u32,
    /// What the last attempt ended with.
    pub reason: Option<String>,
    pub created: Timestamp,
    /// When it is tried again, if it is retrying.
    pub due: Option<Timestamp>,
}

/// How an attempt leaves its delivery.
#[derive(Clone)]
pub struct Settlement {
    pub state: DeliveryState,
    pub reason: Option<String>,
    pub due: Option<Timestamp>,
    pub retain_until: Option<Timestamp>,
    pub decoded: Option<Decoded>,
}

/// What an operator can ask of a delivery.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Order {
    Hold,
    Release,
    Retry,
    Delete,
}

fn delivery(row: &Row) -> Result<Delivery> {
    let state = match (serde_plain::from_str(row.try_get("state")?)?, row.try_get::<Option<i64>, _>("node")?) {
        (DeliveryState::Queued | DeliveryState::Retrying, Some(_)) => DeliveryState::Sending,
        (state, _) => state,
    };
    Ok(Delivery {
        id: DeliveryId(row.try_get("id")?),
        job: JobId(row.try_get("job_id")?),
        bundle: row.try_get::<Option<i64>, _>("bundle_id")?.map(BundleId),
        target: row.json("target")?,
        state,
        attempts: row.count("attempts")?,
        failures: row.count("failures")?.try_into()?,
        reason: row.try_get("reason")?,
        created: row.time("created_at")?.unwrap_or_default(),
        due: row.time("due_at")?.filter(|_| state == DeliveryState::Retrying),
    })
}

/// Queues a routed job, or a bundle, for its target. The caller rings for [`Work::Deliveries`] after its commit.
pub(super) async fn add_delivery(
    db: &mut Connection,
    job: JobId,
    bundle: Option<BundleId>,
    target: &Target,
) -> Result<DeliveryId> {
    let insert = "INSERT INTO delivery (job_id, bundle_id, destination, target, created_at)
                  VALUES ($1, $2, $3, $4, $5) RETURNING id";
    let insert = sqlx::query_scalar(insert).bind(job.0).bind(bundle.map(|bundle| bundle.0));
    let id: i64 = insert.bind(&target.destination.name).bind(to_json(target)).bind(now()).fetch_one(db).await?;
    Ok(DeliveryId(id))
}

impl Store {
    /// The next few deliveries after `after`, oldest first.
    pub async fn deliveries(&self, job: Option<JobId>, after: DeliveryId) -> Result<Vec<Delivery>> {
        let query = match job {
            Some(job) => {
                sqlx::query("SELECT * FROM delivery WHERE job_id = $1 AND id > $2 ORDER BY id LIMIT $3").bind(job.0)
            }
            None => sqlx::query("SELECT * FROM delivery WHERE id > $1 ORDER BY id LIMIT $2"),
        };
        query.bind(after.0).bind(PAGE_OF_ROWS).fetch_all(self.readers()).await?.iter().map(delivery).collect()
    }

    pub async fn delivery_counts(&self) -> Result<Vec<(String, i64)>> {
        let query = "SELECT CASE WHEN node IS NOT NULL AND state != 'held' THEN 'sending' ELSE state END, count(*) FROM delivery GROUP BY 1";
        Ok(sqlx::query_as(query).fetch_all(self.readers()).await?)
    }

    /// The destinations whose first delivery is due.
    pub async fn due_destinations(&self) -> Result<Vec<String>> {
        let query = "SELECT destination FROM delivery WHERE due_at <= $1 AND id IN (
                         SELECT min(id) FROM delivery WHERE state IN ('queued', 'retrying') GROUP BY destination)
                     ORDER BY id";
        Ok(sqlx::query_scalar(query).bind(now()).fetch_all(self.readers()).await?)
    }

    /// A destination's first delivery, if it is due.
    pub async fn due_delivery(&self, destination: &str) -> Result<Option<Delivery>> {
        let query = "SELECT * FROM delivery WHERE due_at <= $2 AND id = (
                         SELECT min(id) FROM delivery WHERE state IN ('queued', 'retrying') AND destination = $1)";
        sqlx::query(query)
            .bind(destination)
            .bind(now())
            .fetch_optional(self.readers())
            .await?
            .as_ref()
            .map(delivery)
            .transpose()
    }

    /// Carries out an operator's order, and returns the state that the delivery had. An attempt under way runs on.
    pub async fn order_delivery(&self, id: DeliveryId, order: Order) -> Result<DeliveryState> {
        use DeliveryState::{Failed, Held, Queued, Retrying, Sending, Sent};
        let (before, files) = change!(self, |db| {
            let row = sqlx::query("SELECT * FROM delivery WHERE id = $1").bind(id.0).fetch_optional(&mut *db).await?;
            let Delivery { state, job, .. } = delivery(&row.with_context(|| format!("there is no delivery {id}"))?)?;
            let statement = match (order, state) {
                (Order::Delete, _) => "DELETE FROM delivery WHERE id = $1",
                (_, Sent) => bail!("delivery {id} has been sent already"),
                (Order::Hold, _) => "UPDATE delivery SET state = 'held', retain_until = NULL WHERE id = $1",
                (Order::Release, Failed) => bail!("delivery {id} is not held but failed; use delivery retry"),
                (Order::Release, Queued | Sending | Retrying) => bail!("delivery {id} is not held but {state}"),
                (Order::Release, Held) | (Order::Retry, _) => {
                    "UPDATE delivery SET state = 'queued', due_at = 0, failures = 0, retain_until = NULL WHERE id = $1"
                }
            };
            sqlx::query(statement).bind(id.0).execute(&mut *db).await?;
            Ok((state, end_if_done(db, job).await?))
        })
        .await?;
        self.ring(Work::Deliveries);
        self.remove_files(files).await;
        Ok(before)
    }

    /// Removes a few deliveries whose retention has ended, and the routed jobs that end with them.
    pub async fn expire_deliveries(&self) -> Result<Vec<(DeliveryId, JobId)>> {
        if sqlx::query("SELECT id FROM delivery WHERE retain_until <= $1 LIMIT 1")
            .bind(now())
            .fetch_optional(self.readers())
            .await?
            .is_none()
        {
            return Ok(Vec::new());
        }
        let (expired, files) = change!(self, |db| {
            let delete = "DELETE FROM delivery WHERE id IN (SELECT id FROM delivery WHERE retain_until <= $1 LIMIT $2) RETURNING id, job_id";
            let expired: Vec<(i64, i64)> = sqlx::query_as(delete).bind(now()).bind(PAGE_OF_ROWS).fetch_all(&mut *db).await?;
            let mut files = Vec::new();
            for &(_, job) in &expired {
                files.extend(end_if_done(db, JobId(job)).await?);
            }
            Ok((expired, files))
        })
        .await?;
        self.remove_files(files).await;
        Ok(expired.into_iter().map(|(delivery, job)| (DeliveryId(delivery), JobId(job))).collect())
    }
}

impl Node {
    /// Claims a delivery for one attempt, unless it has been held, deleted or claimed meanwhile.
    pub async fn claim_delivery(&self, id: DeliveryId) -> Result<Option<Delivery>> {
        let node = self.id;
        change!(self.store, |db| {
            let claim = "UPDATE delivery SET node = $2, attempts = attempts + 1
                         WHERE id = $1 AND state IN ('queued', 'retrying') AND (node IS NULL OR node = $2) RETURNING *";
            sqlx::query(claim).bind(id.0).bind(node).fetch_optional(db).await?.as_ref().map(delivery).transpose()
        })
        .await
    }

    pub async fn settle(&self, delivery: &Delivery, settlement: Settlement) -> Result<()> {
        let (node, id, job, routed) = (self.id, delivery.id, delivery.job, delivery.bundle.is_none());
        let (bundle, to) = (
            delivery.bundle.map(|bundle| bundle.0),
            (delivery.target.recipient.clone(), delivery.target.destination.name.clone()),
        );
        change!(self.store, |db| {
            let sent = settlement.state == DeliveryState::Sent;
            // A hold that came during the attempt stands, unless it came too late.
            let update = "UPDATE delivery SET node = NULL, reason = $3, due_at = $4, failures = failures + $5,
                              retain_until = CASE WHEN state = 'held' AND $6 != 'sent' THEN NULL ELSE $7 END,
                              state = CASE WHEN state = 'held' AND $6 != 'sent' THEN state ELSE $6 END
                          WHERE id = $1 AND node = $2";
            sqlx::query(update)
                .bind(id.0)
                .bind(node)
                .bind(settlement.reason)
                .bind(settlement.due.map_or(0, Timestamp::as_millisecond))
                .bind(i64::from(!sent))
                .bind(settlement.state.to_string())
                .bind(settlement.retain_until.map(Timestamp::as_millisecond))
                .execute(&mut *db)
                .await?;
            if sent {
                let documents: Vec<i64> = sqlx::query_scalar("SELECT document_id FROM bundle_document WHERE bundle_id = $1").bind(bundle).fetch_all(&mut *db).await?;
                let subject = serde_json::json!({ "delivery": id, "job": job, "documents": documents, "recipient": to.0, "destination": to.1 });
                audit::record(db, audit::SERVICE, "send", subject).await?;
            }
            if sent && routed {
                sqlx::query("UPDATE job SET delivered = 1 WHERE id = $1").bind(job.0).execute(&mut *db).await?;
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
