//! Deliveries: making them, finding them, and their end.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sqlx::{AssertSqlSafe, Row as _};

use super::job::end_if_done;
use super::queue::{Lane, like, line_up};
use super::writer::change;
use super::{BundleId, Columns, Connection, DeliveryId, JobId, Missing, PAGE_OF_ROWS, Row, Store, now, to_json};
use crate::model::error::Result;
use crate::model::units::Period;
use crate::rules::{Address, Target};

/// A delivery's state as operators know it.
pub(super) const STATE: &str = "CASE WHEN node IS NOT NULL AND state != 'held' THEN 'sending' ELSE state END";

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum, schemars::JsonSchema)]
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
    /// An attempt is under way, even if it has been held since.
    pub is_claimed: bool,
    /// From 1 to 100; the highest goes first.
    pub priority: u8,
    pub attempts: u64,
    /// Since it was made, or last retried by hand.
    pub failures: u32,
    /// What the last attempt ended with.
    pub reason: Option<String>,
    pub created: Timestamp,
    /// When it is tried next, if it waits for a time.
    pub due: Option<Timestamp>,
    /// How long an operator wants it kept once it has ended.
    pub retain: Option<Period>,
    pub retain_until: Option<Timestamp>,
}

/// Chooses the deliveries that agree with all of it. In names, `*` and `?` are wildcards and case does not count.
#[derive(Debug, Default, Clone)]
pub struct Filter {
    /// Any, if there are none.
    pub ids: Vec<DeliveryId>,
    /// Any, if there are none.
    pub states: Vec<DeliveryState>,
    pub destination: Option<String>,
    pub recipient: Option<String>,
    pub job: Option<JobId>,
    pub job_name: Option<String>,
    pub made_before: Option<Timestamp>,
    pub made_since: Option<Timestamp>,
    /// "After" is then older.
    pub newest_first: bool,
}

impl Filter {
    /// The next few matches after `after`, oldest first.
    pub(super) async fn page(&self, db: &mut Connection, after: DeliveryId) -> Result<Vec<Delivery>> {
        let among = |column: &str, values: Vec<String>| {
            if values.is_empty() { String::new() } else { format!("AND {column} IN ({})", values.join(", ")) }
        };
        let (beyond, way) = super::direction(self.newest_first);
        let query = format!(
            r"SELECT * FROM delivery WHERE id {beyond} $1 {} {} {} AND created_at < $2 AND created_at >= $3
              AND ($4 IS NULL OR lower(destination) LIKE $4 ESCAPE '\')
              AND ($5 IS NULL OR lower(recipient) LIKE $5 ESCAPE '\')
              AND ($6 IS NULL OR (SELECT lower(name) FROM job WHERE id = job_id) LIKE $6 ESCAPE '\')
              ORDER BY id {way} LIMIT $7",
            among("id", self.ids.iter().map(DeliveryId::to_string).collect()),
            among("job_id", self.job.iter().map(JobId::to_string).collect()),
            among(STATE, self.states.iter().map(|state| format!("'{state}'")).collect()),
        );
        let mut query = sqlx::query(AssertSqlSafe(query))
            .bind(after.0)
            .bind(self.made_before.map_or(i64::MAX, Timestamp::as_millisecond))
            .bind(self.made_since.map_or(0, Timestamp::as_millisecond));
        for pattern in [&self.destination.as_deref().map(Address::queue_name), &self.recipient, &self.job_name] {
            query = query.bind(pattern.as_deref().map(like));
        }
        query.bind(PAGE_OF_ROWS).fetch_all(db).await?.iter().map(delivery).collect()
    }
}

pub(super) fn delivery(row: &Row) -> Result<Delivery> {
    let is_claimed = row.try_get::<Option<i64>, _>("node")?.is_some();
    let state = match serde_plain::from_str(row.try_get("state")?)? {
        DeliveryState::Queued | DeliveryState::Retrying if is_claimed => DeliveryState::Sending,
        state => state,
    };
    let waits = matches!(state, DeliveryState::Queued | DeliveryState::Retrying);
    let due = row.time("due_at")?.max(row.time("not_before")?);
    Ok(Delivery {
        id: DeliveryId(row.try_get("id")?),
        job: JobId(row.try_get("job_id")?),
        bundle: row.try_get::<Option<i64>, _>("bundle_id")?.map(BundleId),
        target: row.json("target")?,
        state,
        is_claimed,
        priority: row.count("priority")?.try_into()?,
        attempts: row.count("attempts")?,
        failures: row.count("failures")?.try_into()?,
        reason: row.try_get("reason")?,
        created: row.time("created_at")?.unwrap_or_default(),
        due: due.filter(|due| waits && (state == DeliveryState::Retrying || due.as_millisecond() > now())),
        retain: row.json("retain")?,
        retain_until: row.time("retain_until")?,
    })
}

/// Queues a routed job, or a bundle, for its target. The caller rings for [`Work::Deliveries`] after its commit.
pub(super) async fn add_delivery(
    db: &mut Connection,
    job: JobId,
    bundle: Option<BundleId>,
    target: &Target,
) -> Result<DeliveryId> {
    let insert = "INSERT INTO delivery (job_id, bundle_id, recipient, destination, lane, target, created_at)
                  VALUES ($1, $2, $3, $4, $5, $6, $7) RETURNING id";
    let id: i64 = sqlx::query_scalar(insert)
        .bind(job.0)
        .bind(bundle.map(|bundle| bundle.0))
        .bind(&target.recipient)
        .bind(&target.destination.name)
        .bind(Lane::of(&target.destination.address).to_string())
        .bind(to_json(target))
        .bind(now())
        .fetch_one(&mut *db)
        .await?;
    line_up(db, &target.destination.name).await?;
    Ok(DeliveryId(id))
}

impl Store {
    pub async fn delivery(&self, id: DeliveryId) -> Result<Delivery> {
        let row = sqlx::query("SELECT * FROM delivery WHERE id = $1").bind(id.0).fetch_optional(self.readers()).await?;
        delivery(&row.ok_or_else(|| Missing(format!("delivery {id}")))?)
    }

    /// The next few deliveries after `after`, of one job or of all, oldest first.
    pub async fn deliveries(&self, job: Option<JobId>, after: DeliveryId) -> Result<Vec<Delivery>> {
        self.matching_deliveries(&Filter { job, ..Filter::default() }, after).await
    }

    /// The next few matches after `after`, oldest first.
    pub async fn matching_deliveries(&self, filter: &Filter, after: DeliveryId) -> Result<Vec<Delivery>> {
        let mut db = self.readers().acquire().await?;
        filter.page(&mut db, after).await
    }

    pub async fn delivery_counts(&self) -> Result<Vec<(String, i64)>> {
        let query = format!("SELECT {STATE}, count(*) FROM delivery GROUP BY 1");
        Ok(sqlx::query_as(AssertSqlSafe(query)).fetch_all(self.readers()).await?)
    }

    /// Removes a few deliveries whose retention has ended, and the routed jobs that end with them.
    pub async fn expire_deliveries(&self) -> Result<Vec<(DeliveryId, JobId)>> {
        // A routed job is needed until its pages have been counted.
        const ENDED: &str = "SELECT id FROM delivery WHERE retain_until <= $1
                             AND id NOT IN (SELECT delivery_id FROM ledger WHERE pages IS NULL) LIMIT $2";
        if sqlx::query(ENDED).bind(now()).bind(1_i64).fetch_optional(self.readers()).await?.is_none() {
            return Ok(Vec::new());
        }
        let (expired, files) = change!(self, |db| {
            let delete = AssertSqlSafe(format!("DELETE FROM delivery WHERE id IN ({ENDED}) RETURNING id, job_id"));
            let expired: Vec<(i64, i64)> =
                sqlx::query_as(delete).bind(now()).bind(PAGE_OF_ROWS).fetch_all(&mut *db).await?;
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
