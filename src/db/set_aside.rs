//! Work that has failed: how often, why, and when it is tried again. Each stage's query for work leaves out what is
//! here and not due.

use jiff::Timestamp;

use super::sql::name_columns;
use super::{FromRow, Read, Row, Tx, sql};
use crate::model::error::Result;
use crate::model::stage::Stage;

name_columns!(Stage);

/// Rows `s` whose work has been done or has gone. Work that has a name and no number is forgotten by its own stage.
const IS_OBSOLETE: &str = "CASE
    WHEN s.number IS NULL THEN FALSE
    WHEN s.stage = 'recovering' THEN NOT EXISTS (SELECT 1 FROM transfer WHERE id = s.number)
    WHEN s.stage = 'routing' THEN NOT EXISTS (SELECT 1 FROM job WHERE id = s.number AND state = 'received')
    WHEN s.stage = 'archiving' THEN NOT EXISTS (SELECT 1 FROM load WHERE job_id = s.number AND archived_at IS NULL)
    WHEN s.stage = 'indexing text' THEN NOT EXISTS (SELECT 1 FROM load WHERE job_id = s.number AND wants_text = 1)
    WHEN s.stage = 'distributing' THEN NOT EXISTS (SELECT 1 FROM bundle WHERE id = s.number AND state = 'due')
    WHEN s.stage = 'counting pages' THEN NOT EXISTS (SELECT 1 FROM ledger WHERE job_id = s.number AND pages IS NULL)
    WHEN s.stage = 'delivering' THEN
        NOT EXISTS (SELECT 1 FROM delivery WHERE id = s.number AND state IN ('queued', 'retrying'))
        OR EXISTS (SELECT 1 FROM attempt WHERE delivery_id = s.number AND ended_at > s.since)
    WHEN s.stage = 'retention' THEN NOT EXISTS (SELECT 1 FROM delivery WHERE id = s.number AND retain_until IS NOT NULL)
    ELSE TRUE END";

pub struct FailedWork {
    pub stage: Stage,
    /// As messages call it, such as "job 7".
    pub item: String,
    /// Its id, if it is a row.
    pub number: Option<i64>,
    pub failures: u32,
    /// Of the last failure.
    pub reason: String,
    /// The time of the first.
    pub since: Timestamp,
    pub retry_at: Timestamp,
}

impl FromRow for FailedWork {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            stage: row.get("stage")?,
            item: row.get("item")?,
            number: row.get("number")?,
            failures: row.get("failures")?,
            reason: row.get("reason")?,
            since: row.get("since")?,
            retry_at: row.get("retry_at")?,
        })
    }
}

pub async fn find(db: &dyn Read, stage: Stage, item: &str) -> Result<Option<FailedWork>> {
    sql("SELECT * FROM set_aside WHERE stage = $1 AND item = $2").bind(stage).bind(item).optional(db).await
}

/// A stage's failed work that has a name and no number.
pub async fn named(db: &dyn Read, stage: Stage) -> Result<Vec<FailedWork>> {
    sql("SELECT * FROM set_aside WHERE stage = $1 AND number IS NULL").bind(stage).all(db).await
}

/// What has failed at least so often, the oldest first.
pub async fn list(db: &dyn Read, failures: u32) -> Result<Vec<FailedWork>> {
    sql("SELECT * FROM set_aside WHERE failures >= $1 ORDER BY since, stage, item").bind(failures).all(db).await
}

/// How much has failed at least so often in each stage.
pub async fn counts(db: &dyn Read, failures: u32) -> Result<Vec<(Stage, u64)>> {
    sql("SELECT stage, count(*) FROM set_aside WHERE failures >= $1 GROUP BY stage").bind(failures).all(db).await
}

pub async fn save(tx: &Tx, work: &FailedWork) -> Result<()> {
    sql("INSERT INTO set_aside (stage, item, number, failures, reason, since, retry_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7)
         ON CONFLICT (stage, item) DO UPDATE SET failures = $4, reason = $5, retry_at = $7")
    .bind(work.stage)
    .bind(&work.item)
    .bind(work.number)
    .bind(work.failures)
    .bind(&work.reason)
    .bind(work.since)
    .bind(work.retry_at)
    .run(tx)
    .await
}

pub async fn delete(tx: &Tx, stage: Stage, item: &str) -> Result<()> {
    sql("DELETE FROM set_aside WHERE stage = $1 AND item = $2").bind(stage).bind(item).run(tx).await
}

/// Some of the rows whose work has been done or has gone.
pub async fn obsolete(db: &dyn Read) -> Result<Vec<FailedWork>> {
    sql(format!("SELECT * FROM set_aside s WHERE {IS_OBSOLETE} LIMIT $1")).bind(super::BATCH).all(db).await
}

/// Makes everything due, since a start often follows a repair.
pub async fn end_all_waits(tx: &Tx) -> Result<()> {
    sql("UPDATE set_aside SET retry_at = $1").bind(Timestamp::now()).run(tx).await
}
