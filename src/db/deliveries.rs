//! Deliveries: one job or bundle on its way to one destination.
//!
//! Whoever changes a waiting delivery lines its queue up afterwards; see [`super::queues`].

use jiff::Timestamp;

use super::queues::{self, Lane};
use super::sql::like;
use super::stored::{encode, encode_target};
use super::{BATCH, FromRow, Read, Row, Sql, Tx, Window, Work, sql};
use crate::model::error::{Error, Result};
use crate::model::ids::{BundleId, DeliveryId, DocumentId, JobId, NodeId};
use crate::model::state::DeliveryState;
use crate::model::units::Period;
use crate::rules::Target;

/// A delivery's state as operators know it.
pub(super) const STATE: &str = "CASE WHEN node IS NOT NULL AND state != 'held' THEN 'sending' ELSE state END";

#[derive(Debug, Clone)]
pub struct Delivery {
    pub id: DeliveryId,
    /// For a bundle, the job of its first document.
    pub job: JobId,
    /// `None` for a routed job.
    pub bundle: Option<BundleId>,
    pub target: Target,
    pub state: DeliveryState,
    /// The node whose attempt is under way, even if it has been held since.
    pub node: Option<NodeId>,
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

impl FromRow for Delivery {
    fn from_row(row: &Row) -> Result<Self> {
        let node: Option<NodeId> = row.get("node")?;
        let stored_state: DeliveryState = row.get("state")?;
        let state = if node.is_some() { stored_state.when_claimed() } else { stored_state };
        let due = Timestamp::max(row.get("due_at")?, row.get("not_before")?);
        let waits = state == DeliveryState::Retrying || state == DeliveryState::Queued && due > Timestamp::now();
        Ok(Self {
            id: row.get("id")?,
            job: row.get("job_id")?,
            bundle: row.get("bundle_id")?,
            target: row.target("target")?,
            state,
            node,
            priority: row.get("priority")?,
            attempts: row.get("attempts")?,
            failures: row.get("failures")?,
            reason: row.get("reason")?,
            created: row.get("created_at")?,
            due: waits.then_some(due),
            retain: row.json("retain")?,
            retain_until: row.get("retain_until")?,
        })
    }
}

/// Chooses the deliveries that agree with all of it. What is `None` or empty is not looked at. In names, `*` and `?`
/// are wildcards and case does not count.
#[derive(Debug, Default, Clone)]
pub struct Filter {
    pub ids: Vec<DeliveryId>,
    pub states: Vec<DeliveryState>,
    pub destination: Option<String>,
    pub recipient: Option<String>,
    /// Those that have any of its pages, also in a bundle with other jobs'.
    pub job: Option<JobId>,
    pub job_name: Option<String>,
    pub made_before: Option<Timestamp>,
    pub made_since: Option<Timestamp>,
}

impl Filter {
    fn select(&self, columns: &str, window: Window) -> Sql {
        let Self { ids, states, destination, recipient, job, job_name, made_before, made_since } = self;
        let mut query = sql(format!("SELECT {columns} FROM delivery v WHERE TRUE"));
        if !ids.is_empty() {
            query.push(" AND id IN ").push_list(ids.iter().copied());
        }
        if !states.is_empty() {
            query.push(&format!(" AND {STATE} IN ")).push_list(states.iter().copied());
        }
        if let Some(pattern) = destination {
            query.push(" AND lower(destination) LIKE ").push_bind(like(pattern)).push(r" ESCAPE '\'");
        }
        if let Some(pattern) = recipient {
            query.push(" AND lower(recipient) LIKE ").push_bind(like(pattern)).push(r" ESCAPE '\'");
        }
        if let Some(job) = *job {
            query.push(" AND id IN (SELECT id FROM delivery WHERE job_id = ").push_bind(job);
            query.push(
                " UNION
                  SELECT shared.id FROM load l
                  JOIN document d ON d.load_id = l.id
                  JOIN bundle_document e ON e.document_id = d.id
                  JOIN delivery shared ON shared.bundle_id = e.bundle_id
                  WHERE l.job_id = ",
            );
            query.push_bind(job).push(")");
        }
        if let Some(pattern) = job_name {
            query.push(
                " AND EXISTS (
                     SELECT 1 FROM job
                     WHERE id IN (
                         SELECT v.job_id
                         UNION
                         SELECT l.job_id FROM bundle_document e
                         JOIN document d ON d.id = e.document_id
                         JOIN load l ON l.id = d.load_id
                         WHERE e.bundle_id = v.bundle_id)
                       AND lower(name) LIKE ",
            );
            query.push_bind(like(pattern)).push(r" ESCAPE '\')");
        }
        if let Some(time) = *made_before {
            query.push(" AND created_at < ").push_bind(time);
        }
        if let Some(time) = *made_since {
            query.push(" AND created_at >= ").push_bind(time);
        }
        query.push_window("id", window);
        query
    }
}

pub async fn list(db: &dyn Read, filter: &Filter, window: Window) -> Result<Vec<Delivery>> {
    filter.select("*", window).all(db).await
}

pub async fn ids(db: &dyn Read, filter: &Filter, window: Window) -> Result<Vec<DeliveryId>> {
    filter.select("id", window).all(db).await
}

pub async fn find(db: &dyn Read, id: DeliveryId) -> Result<Option<Delivery>> {
    sql("SELECT * FROM delivery WHERE id = $1").bind(id).optional(db).await
}

pub async fn get(db: &dyn Read, id: DeliveryId) -> Result<Delivery> {
    find(db, id).await?.ok_or_else(|| Error::not_found(format!("delivery {id}")))
}

/// Those that have yet to take a document, in a bundle or with its whole job.
pub async fn unsent_with(db: &dyn Read, document: DocumentId, job: JobId) -> Result<Vec<Delivery>> {
    let query = sql("SELECT * FROM delivery
         WHERE state != 'sent' AND bundle_id IN (SELECT bundle_id FROM bundle_document WHERE document_id = $1)
         UNION ALL
         SELECT * FROM delivery WHERE state != 'sent' AND bundle_id IS NULL AND job_id = $2
         ORDER BY id");
    query.bind(document).bind(job).all(db).await
}

pub async fn any_of_job(db: &dyn Read, job: JobId) -> Result<bool> {
    sql("SELECT 1 FROM delivery WHERE job_id = $1 LIMIT 1").bind(job).exists(db).await
}

/// Whether a route has queued the job as a whole.
pub async fn any_routed_of(db: &dyn Read, job: JobId) -> Result<bool> {
    sql("SELECT 1 FROM delivery WHERE job_id = $1 AND bundle_id IS NULL LIMIT 1").bind(job).exists(db).await
}

pub async fn any_under_way_of(db: &dyn Read, job: JobId) -> Result<bool> {
    sql("SELECT 1 FROM delivery WHERE job_id = $1 AND node IS NOT NULL LIMIT 1").bind(job).exists(db).await
}

pub async fn counts(db: &dyn Read) -> Result<Vec<(DeliveryState, u64)>> {
    sql(format!("SELECT {STATE}, count(*) FROM delivery GROUP BY 1")).all(db).await
}

/// Queues a routed job, or a bundle, for its target.
pub async fn insert(tx: &Tx, job: JobId, bundle: Option<BundleId>, target: &Target) -> Result<DeliveryId> {
    let id = sql("INSERT INTO delivery (job_id, bundle_id, recipient, destination, lane, target, created_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7)
         RETURNING id")
    .bind(job)
    .bind(bundle)
    .bind(target.recipient.as_ref())
    .bind(&target.destination.name)
    .bind(Lane::of(&target.destination.address))
    .bind(encode_target(target, tx.rules_folder()))
    .bind(Timestamp::now())
    .one(tx)
    .await?;
    queues::line_up(tx, &target.destination.name).await?;
    tx.notify(Work::Deliveries);
    Ok(id)
}

/// Claims the head of a queue for one attempt, unless an operator or another node has come first.
pub async fn claim(tx: &Tx, id: DeliveryId, destination: &str, node: NodeId) -> Result<Option<Delivery>> {
    let query = sql("UPDATE delivery SET node = $2, claimed_for = destination, attempts = attempts + 1
         WHERE id = $1 AND state IN ('queued', 'retrying') AND (node IS NULL OR node = $2)
           AND id = (SELECT head FROM queue WHERE destination = $3 AND turn <= $4)
           AND NOT EXISTS (SELECT 1 FROM delivery WHERE node IS NOT NULL AND node != $2 AND claimed_for = $3)
         RETURNING *");
    query.bind(id).bind(node).bind(destination).bind(Timestamp::now()).optional(tx).await
}

/// Ends a claim, and leaves the state as an operator has set it meanwhile.
pub async fn end_claim(tx: &Tx, id: DeliveryId, reason: Option<&str>) -> Result<()> {
    sql("UPDATE delivery SET node = NULL, reason = $2 WHERE id = $1").bind(id).bind(reason).run(tx).await
}

/// How an attempt leaves its delivery.
#[derive(Debug, Clone, PartialEq)]
pub struct Settlement {
    pub state: DeliveryState,
    pub reason: Option<String>,
    pub due: Option<Timestamp>,
    pub retain_until: Option<Timestamp>,
}

/// Ends a claim. A time that an operator has set for the next attempt stands.
pub async fn settle(tx: &Tx, id: DeliveryId, settlement: &Settlement) -> Result<()> {
    sql("UPDATE delivery SET node = NULL, state = $2, reason = $3, failures = failures + $4, retain_until = $5,
             due_at = CASE WHEN not_before > $7 THEN 0 ELSE $6 END
         WHERE id = $1")
    .bind(id)
    .bind(settlement.state)
    .bind(settlement.reason.as_ref())
    .bind(settlement.state != DeliveryState::Sent)
    .bind(settlement.retain_until)
    .bind(settlement.due.unwrap_or(Timestamp::UNIX_EPOCH))
    .bind(Timestamp::now())
    .run(tx)
    .await
}

pub async fn hold(tx: &Tx, id: DeliveryId) -> Result<()> {
    sql("UPDATE delivery SET state = 'held', retain_until = NULL WHERE id = $1").bind(id).run(tx).await
}

/// Holds one that still waits, ends any claim on it, and returns its destination. It need not be readable.
pub async fn hold_for(tx: &Tx, id: DeliveryId, reason: &str) -> Result<Option<String>> {
    let query = sql("UPDATE delivery SET state = 'held', node = NULL, reason = $2
         WHERE id = $1 AND (state IN ('queued', 'retrying') OR node IS NOT NULL)
         RETURNING destination");
    query.bind(id).bind(reason).optional(tx).await
}

pub async fn is_claimed(db: &dyn Read, id: DeliveryId) -> Result<bool> {
    sql("SELECT 1 FROM delivery WHERE id = $1 AND node IS NOT NULL").bind(id).exists(db).await
}

pub async fn hold_all_of_job(tx: &Tx, job: JobId, reason: &str) -> Result<()> {
    let query =
        sql("UPDATE delivery SET state = 'held', reason = $2 WHERE job_id = $1 AND state IN ('queued', 'retrying')");
    query.bind(job).bind(reason).run(tx).await
}

/// Gives it a new allowance of retries, and no wait.
pub async fn restart(tx: &Tx, id: DeliveryId, state: DeliveryState) -> Result<()> {
    let query = sql("UPDATE delivery SET state = $2, due_at = 0, not_before = 0, failures = 0, retain_until = NULL
         WHERE id = $1");
    query.bind(id).bind(state).run(tx).await
}

pub async fn set_target(tx: &Tx, id: DeliveryId, target: &Target) -> Result<()> {
    sql("UPDATE delivery SET destination = $2, lane = $3, target = $4, reason = NULL WHERE id = $1")
        .bind(id)
        .bind(&target.destination.name)
        .bind(Lane::of(&target.destination.address))
        .bind(encode_target(target, tx.rules_folder()))
        .run(tx)
        .await
}

pub async fn set_priority(tx: &Tx, id: DeliveryId, priority: u8) -> Result<()> {
    sql("UPDATE delivery SET priority = $2 WHERE id = $1").bind(id).bind(priority).run(tx).await
}

pub async fn set_next_attempt(tx: &Tx, id: DeliveryId, at: Timestamp) -> Result<()> {
    sql("UPDATE delivery SET due_at = 0, not_before = $2 WHERE id = $1").bind(id).bind(at).run(tx).await
}

pub async fn set_retention(tx: &Tx, id: DeliveryId, period: Period, until: Option<Timestamp>) -> Result<()> {
    let query = sql("UPDATE delivery SET retain = $2, retain_until = $3 WHERE id = $1");
    query.bind(id).bind(encode(&period)).bind(until).run(tx).await
}

/// Ends the waits that followed failures, but not those that an operator has set.
pub async fn end_all_waits(tx: &Tx) -> Result<()> {
    sql("UPDATE delivery SET due_at = 0 WHERE state IN ('queued', 'retrying')").run(tx).await
}

pub async fn set_job_of_bundle(tx: &Tx, bundle: BundleId, job: JobId) -> Result<()> {
    sql("UPDATE delivery SET job_id = $2 WHERE bundle_id = $1 AND job_id != $2").bind(bundle).bind(job).run(tx).await
}

pub async fn delete(tx: &Tx, id: DeliveryId) -> Result<()> {
    sql("DELETE FROM delivery WHERE id = $1").bind(id).run(tx).await
}

/// Returns whether any is left.
pub async fn delete_unsent_of_bundle(tx: &Tx, bundle: BundleId) -> Result<bool> {
    sql("DELETE FROM delivery WHERE bundle_id = $1 AND state != 'sent'").bind(bundle).run(tx).await?;
    sql("SELECT 1 FROM delivery WHERE bundle_id = $1 LIMIT 1").bind(bundle).exists(tx).await
}

pub async fn delete_of_job(tx: &Tx, job: JobId) -> Result<()> {
    sql("DELETE FROM delivery WHERE job_id = $1").bind(job).run(tx).await
}

/// Returns whether there were any.
pub async fn delete_unsent_routed_of(tx: &Tx, job: JobId) -> Result<bool> {
    let query = sql("DELETE FROM delivery WHERE job_id = $1 AND bundle_id IS NULL AND state != 'sent'");
    Ok(query.bind(job).changed(tx).await? > 0)
}

/// Some whose retention has ended, and that are not set aside. A routed job is needed until its pages are counted.
pub async fn expired(db: &dyn Read) -> Result<Vec<DeliveryId>> {
    let query = sql("SELECT id FROM delivery
         WHERE retain_until <= $1
           AND id NOT IN (SELECT delivery_id FROM ledger WHERE pages IS NULL)
           AND id NOT IN (SELECT number FROM set_aside WHERE stage = 'retention' AND retry_at > $1)
         LIMIT $2");
    query.bind(Timestamp::now()).bind(BATCH).all(db).await
}

/// Returns its job if it was deleted.
pub async fn delete_if_expired(tx: &Tx, id: DeliveryId) -> Result<Option<JobId>> {
    let query = sql("DELETE FROM delivery WHERE id = $1 AND retain_until <= $2 RETURNING job_id");
    query.bind(id).bind(Timestamp::now()).optional(tx).await
}
