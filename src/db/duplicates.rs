//! Jobs whose bytes a report has already, and the loads that were taken from those that are held for it.

use super::loads::Load;
use super::{FromRow, Read, Row, Tx, sql};
use crate::model::attributes::Attributes;
use crate::model::error::Result;
use crate::model::ids::{JobId, LoadId};

pub struct SameBytes {
    pub job: JobId,
    pub attributes: Attributes,
    /// Those of the load's own job.
    pub own_attributes: Attributes,
}

impl FromRow for SameBytes {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { job: row.get("id")?, attributes: row.json("theirs")?, own_attributes: row.json("ours")? })
    }
}

/// The next other job that is in the archive, whole, as the load's report, and has the same bytes. A reindex looks only
/// at older jobs.
pub async fn next_with_same_bytes(db: &dyn Read, load: &Load, after: JobId) -> Result<Option<SameBytes>> {
    // The cross joins and `|| ''` keep SQLite on the index of checksums.
    let query = sql("SELECT b.id, a.attributes AS ours, b.attributes AS theirs
         FROM job a CROSS JOIN job b CROSS JOIN load l
         WHERE a.id = $1 AND b.checksum = a.checksum AND b.id != a.id AND b.id > $4 AND (b.id < a.id OR $3 = 0)
           AND b.kept IS NULL AND b.scrub = 0
           AND l.job_id = b.id AND l.report || '' = $2
           AND l.archived_at IS NOT NULL AND l.withdrawn_at IS NULL AND l.superseded_at IS NULL
         ORDER BY b.id LIMIT 1");
    query.bind(load.job).bind(&load.report).bind(load.supersedes.is_some()).bind(after).optional(db).await
}

/// Keeps what is needed to queue a load again.
pub async fn remember(tx: &Tx, job: JobId, load: LoadId) -> Result<()> {
    sql("DELETE FROM duplicate WHERE job_id = $1").bind(job).run(tx).await?;
    let insert = sql("INSERT INTO duplicate (job_id, report, line_limit, intercepted, replaces, released)
         SELECT job_id, report, line_limit, intercepted, replaces, 0 FROM load WHERE id = $1");
    insert.bind(load).run(tx).await
}

/// Queues the load that was remembered, and returns its report.
pub async fn release(tx: &Tx, job: JobId) -> Result<String> {
    let queue = sql("INSERT INTO load (job_id, report, line_limit, intercepted, replaces)
         SELECT job_id, report, line_limit, intercepted, replaces FROM duplicate WHERE job_id = $1");
    queue.bind(job).run(tx).await?;
    sql("UPDATE duplicate SET released = 1 WHERE job_id = $1 RETURNING report").bind(job).one(tx).await
}

pub async fn is_released(db: &dyn Read, load: &Load) -> Result<bool> {
    let query = sql("SELECT 1 FROM duplicate WHERE job_id = $1 AND report = $2 AND released = 1");
    query.bind(load.job).bind(&load.report).exists(db).await
}
