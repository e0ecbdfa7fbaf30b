//! Jobs, and the claims that keep one file from becoming two of them.

use jiff::Timestamp;

use super::stored::encode;
use super::{BATCH, FromRow, Read, Row, Tx, Window, sql};
use crate::decode::{Decoding, Format};
use crate::model::attributes::Attributes;
use crate::model::error::{Error, Result};
use crate::model::ids::JobId;
use crate::model::page::PageRanges;
use crate::model::state::JobState;

#[derive(Debug, Clone)]
pub struct Job {
    pub id: JobId,
    pub state: JobState,
    /// Why it is held.
    pub reason: Option<String>,
    pub arrived: Timestamp,
    pub attributes: Attributes,
    /// The attributes before rules changed them, if any did.
    pub as_sent: Option<Attributes>,
    /// What its session knew of its format.
    pub format: Format,
    pub bytes: u64,
    /// Some of its pages have expired.
    pub is_cut_down: bool,
    pub decoded: Option<Decoded>,
}

impl Job {
    /// What the rules are asked about.
    pub fn attributes_as_sent(&self) -> &Attributes {
        self.as_sent.as_ref().unwrap_or(&self.attributes)
    }
}

impl FromRow for Job {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            state: row.get("state")?,
            reason: row.get("reason")?,
            arrived: row.get("arrived_at")?,
            attributes: row.json("attributes")?,
            as_sent: row.json("as_sent")?,
            format: row.json("format")?,
            bytes: row.get("bytes")?,
            is_cut_down: row.get::<Option<String>>("kept")?.is_some(),
            decoded: row.json("decoded")?,
        })
    }
}

/// How a job was last read.
#[derive(Debug, Clone)]
pub struct Decoded {
    pub format: Decoding,
    /// The keys of `format` that no rule stated.
    pub detected: Vec<String>,
    pub remarks: Vec<String>,
}

/// What decides where a job goes next. It can be read even if the job's JSON cannot.
pub struct Standing {
    pub state: JobState,
    pub reason: Option<String>,
    /// A route has sent it somewhere.
    pub was_delivered: bool,
    /// Somebody has deleted a routed delivery of it that was not sent.
    pub was_cancelled: bool,
}

impl FromRow for Standing {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            state: row.get("state")?,
            reason: row.get("reason")?,
            was_delivered: row.get("delivered")?,
            was_cancelled: row.get("cancelled")?,
        })
    }
}

/// Adds `job` under a new id. Its bytes are in `file`, or else inline.
pub async fn insert(tx: &Tx, job: &Job, checksum: &str, file: Option<&str>) -> Result<JobId> {
    sql("INSERT INTO job (queue, name, user_name, state, reason, arrived_at, attributes, format, bytes, checksum, file)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
         RETURNING id")
    .bind(job.attributes.get("queue"))
    .bind(job.attributes.get("name"))
    .bind(job.attributes.get("user"))
    .bind(job.state)
    .bind(job.reason.as_ref())
    .bind(job.arrived)
    .bind(encode(&job.attributes))
    .bind(encode(&job.format))
    .bind(job.bytes)
    .bind(checksum)
    .bind(file)
    .one(tx)
    .await
}

pub async fn get(db: &dyn Read, id: JobId) -> Result<Job> {
    let job = sql("SELECT * FROM job WHERE id = $1").bind(id).optional(db).await?;
    job.ok_or_else(|| Error::not_found(format!("job {id}")))
}

pub async fn standing(db: &dyn Read, id: JobId) -> Result<Option<Standing>> {
    sql("SELECT state, reason, delivered, cancelled FROM job WHERE id = $1").bind(id).optional(db).await
}

pub async fn checksum(db: &dyn Read, id: JobId) -> Result<String> {
    sql("SELECT checksum FROM job WHERE id = $1").bind(id).one(db).await
}

pub async fn file(db: &dyn Read, id: JobId) -> Result<Option<String>> {
    sql("SELECT file FROM job WHERE id = $1").bind(id).one(db).await
}

/// The jobs in one of the states, or in any if none is given.
pub async fn list(db: &dyn Read, states: &[JobState], window: Window) -> Result<Vec<Job>> {
    select("*", states, window).all(db).await
}

pub async fn ids(db: &dyn Read, states: &[JobState], window: Window) -> Result<Vec<JobId>> {
    select("id", states, window).all(db).await
}

fn select(columns: &str, states: &[JobState], window: Window) -> super::Sql {
    let mut query = sql(format!("SELECT {columns} FROM job WHERE TRUE"));
    if !states.is_empty() {
        query.push(" AND state IN ").push_list(states.iter().copied());
    }
    query.push_window("id", window);
    query
}

/// The oldest jobs that wait for the rules and are not set aside.
pub async fn to_route(db: &dyn Read) -> Result<Vec<JobId>> {
    let query = sql("SELECT id FROM job
         WHERE state = 'received'
           AND id NOT IN (SELECT number FROM set_aside WHERE stage = 'routing' AND retry_at > $1)
         ORDER BY id LIMIT $2");
    query.bind(Timestamp::now()).bind(BATCH).all(db).await
}

/// Those of them that exist, oldest first.
pub async fn among(db: &dyn Read, ids: &[JobId]) -> Result<Vec<Job>> {
    let mut query = sql("SELECT * FROM job WHERE id IN ");
    query.push_list(ids.iter().copied()).push(" ORDER BY id");
    query.uncached().all(db).await
}

/// The next jobs that are held for exactly this reason, oldest first.
pub async fn held_for(db: &dyn Read, reason: &str, after: JobId) -> Result<Vec<Job>> {
    let query = sql("SELECT * FROM job WHERE state = 'held' AND reason = $1 AND id > $2 ORDER BY id LIMIT $3");
    query.bind(reason).bind(after).bind(BATCH).all(db).await
}

/// The next jobs of `queue` that are held or still on their way somewhere, oldest first.
pub async fn unfinished(db: &dyn Read, queue: &str, after: JobId) -> Result<Vec<Job>> {
    let query = sql("SELECT * FROM job
         WHERE queue = $1 AND id > $2 AND id IN (
             SELECT id FROM job WHERE state IN ('received', 'held', 'archiving')
             UNION
             SELECT job_id FROM delivery WHERE state != 'sent' AND bundle_id IS NULL)
         ORDER BY id LIMIT $3");
    query.bind(queue).bind(after).bind(BATCH).all(db).await
}

pub async fn counts(db: &dyn Read) -> Result<Vec<(JobState, u64)>> {
    sql("SELECT state, count(*) FROM job GROUP BY state").all(db).await
}

/// How many jobs arrived in each hour from `since` on, by the hour's number from 0.
pub async fn count_by_hour(db: &dyn Read, since: Timestamp) -> Result<Vec<(u64, u64)>> {
    let query = sql("SELECT (arrived_at - $1) / 3600000, count(*) FROM job WHERE arrived_at >= $1 GROUP BY 1");
    query.bind(since).all(db).await
}

pub async fn set_state(tx: &Tx, id: JobId, state: JobState) -> Result<()> {
    sql("UPDATE job SET state = $2, reason = NULL WHERE id = $1").bind(id).bind(state).run(tx).await
}

pub async fn hold(tx: &Tx, id: JobId, reason: &str) -> Result<()> {
    sql("UPDATE job SET state = 'held', reason = $2 WHERE id = $1").bind(id).bind(reason).run(tx).await
}

/// Moves a job on if it is still in the state `from`, and returns how it stands then.
pub async fn advance(
    tx: &Tx,
    id: JobId,
    from: JobState,
    to: JobState,
    reason: Option<&str>,
) -> Result<Option<Standing>> {
    let query = sql("UPDATE job SET state = $3, reason = $4
         WHERE id = $1 AND state = $2
         RETURNING state, reason, delivered, cancelled");
    query.bind(id).bind(from).bind(to).bind(reason).optional(tx).await
}

pub async fn set_attributes(tx: &Tx, id: JobId, attributes: &Attributes, as_sent: &Attributes) -> Result<()> {
    sql("UPDATE job SET attributes = $2, as_sent = $3, queue = $4, name = $5, user_name = $6 WHERE id = $1")
        .bind(id)
        .bind(encode(attributes))
        .bind(encode(as_sent))
        .bind(attributes.get("queue"))
        .bind(attributes.get("name"))
        .bind(attributes.get("user"))
        .run(tx)
        .await
}

pub async fn set_decoded(tx: &Tx, id: JobId, decoded: &Decoded) -> Result<()> {
    sql("UPDATE job SET decoded = $2 WHERE id = $1").bind(id).bind(encode(decoded)).run(tx).await
}

pub async fn set_file(tx: &Tx, id: JobId, file: &str) -> Result<()> {
    sql("UPDATE job SET file = $2 WHERE id = $1").bind(id).bind(file).run(tx).await
}

pub async fn set_delivered(tx: &Tx, id: JobId) -> Result<()> {
    sql("UPDATE job SET delivered = 1 WHERE id = $1").bind(id).run(tx).await
}

pub async fn set_cancelled(tx: &Tx, id: JobId, is_cancelled: bool) -> Result<()> {
    sql("UPDATE job SET cancelled = $2 WHERE id = $1").bind(id).bind(is_cancelled).run(tx).await
}

/// Notes whether its original still has the bytes of documents that are gone.
pub async fn set_needs_scrub(tx: &Tx, id: JobId, needs_scrub: bool) -> Result<()> {
    sql("UPDATE job SET scrub = $2 WHERE id = $1 AND scrub != $2").bind(id).bind(needs_scrub).run(tx).await
}

/// The jobs that have lost documents, unless a route or the spool still needs them whole.
pub async fn to_scrub(db: &dyn Read) -> Result<Vec<JobId>> {
    sql("SELECT id FROM job j
         WHERE scrub = 1 AND state = 'archived'
           AND NOT EXISTS (SELECT 1 FROM load WHERE job_id = j.id AND archived_at IS NULL)
           AND NOT EXISTS (SELECT 1 FROM delivery WHERE job_id = j.id AND bundle_id IS NULL AND state != 'sent')")
    .all(db)
    .await
}

/// Describes an original that has only the pages `kept`.
pub async fn set_cut_down(tx: &Tx, id: JobId, kept: &PageRanges, length: u64, checksum: &str) -> Result<()> {
    let query = sql("UPDATE job SET kept = $2, bytes = $3, checksum = $4 WHERE id = $1");
    query.bind(id).bind(encode(kept)).bind(length).bind(checksum).run(tx).await
}

/// Whether nothing of it has expired or been taken back.
pub async fn is_whole(db: &dyn Read, id: JobId) -> Result<bool> {
    let query = sql("SELECT 1 FROM job
         WHERE id = $1 AND kept IS NULL AND scrub = 0
           AND NOT EXISTS (SELECT 1 FROM load WHERE job_id = $1 AND withdrawn_at IS NOT NULL)");
    query.bind(id).exists(db).await
}

/// Returns its file, if it had one.
pub async fn delete(tx: &Tx, id: JobId) -> Result<Option<String>> {
    sql("DELETE FROM job WHERE id = $1 RETURNING file").bind(id).one(tx).await
}

/// Returns false if the claim is there already. With `job`, it lasts for as long as that.
pub async fn add_claim(tx: &Tx, token: &str, job: Option<JobId>) -> Result<bool> {
    let query = sql("INSERT INTO claim (token, job_id) VALUES ($1, $2) ON CONFLICT DO NOTHING");
    Ok(query.bind(token).bind(job).changed(tx).await? == 1)
}

pub async fn has_claim(db: &dyn Read, token: &str) -> Result<bool> {
    sql("SELECT 1 FROM claim WHERE token = $1").bind(token).exists(db).await
}

pub async fn delete_claim(tx: &Tx, token: &str) -> Result<()> {
    sql("DELETE FROM claim WHERE token = $1").bind(token).run(tx).await
}

pub async fn delete_claims_of(tx: &Tx, job: JobId) -> Result<()> {
    sql("DELETE FROM claim WHERE job_id = $1").bind(job).run(tx).await
}
