//! Loads: one job going into the archive as one report. Once it is published, a load is a run.
//!
//! Its documents count from `archived_at` until `withdrawn_at`. A reindex makes a new load, which supersedes the old.

use std::ops::RangeInclusive;

use jiff::Timestamp;

use super::stored::encode;
use super::{FromRow, Read, Row, Tx, Window, sql};
use crate::decode::{Decoding, Revision};
use crate::model::attributes::Attributes;
use crate::model::error::{Error, Result};
use crate::model::ids::{JobId, LoadId, NodeId};

#[derive(Debug, Clone)]
pub struct Load {
    pub id: LoadId,
    pub job: JobId,
    pub report: String,
    /// Pages that start beyond this many lines go to the unmatched document.
    pub line_limit: Option<u64>,
    /// An interceptor chose the report, and not a selector or an index file.
    pub intercepted: bool,
    /// The load that this one reindexes.
    pub supersedes: Option<LoadId>,
}

impl FromRow for Load {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            job: row.get("job_id")?,
            report: row.get("report")?,
            line_limit: row.get("line_limit")?,
            intercepted: row.get("intercepted")?,
            supersedes: row.get("supersedes")?,
        })
    }
}

#[derive(Default)]
pub struct NewLoad<'a> {
    pub job: JobId,
    pub report: &'a str,
    pub line_limit: Option<u64>,
    pub intercepted: bool,
    /// It takes the place of the report's loads of the same job name and user, up to this one.
    pub replaces: Option<LoadId>,
}

/// How a run's pages are read.
pub struct RunFormat {
    /// With the revision of the decoders that the run was archived by.
    pub decoding: Decoding,
    pub pages: u64,
}

impl FromRow for RunFormat {
    fn from_row(row: &Row) -> Result<Self> {
        let revision = Revision::known(row.get("decoder")?)?;
        Ok(Self { decoding: row.json::<Decoding>("decoding")?.with_revision(revision), pages: row.get("pages")? })
    }
}

/// A job in the archive as a report.
pub struct Run {
    pub job: JobId,
    pub report: String,
    pub name: String,
    pub arrived: Timestamp,
    pub pages: u64,
    pub documents: u64,
}

impl FromRow for Run {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            job: row.get("job_id")?,
            report: row.get("report")?,
            name: row.get("name")?,
            arrived: row.get("arrived_at")?,
            pages: row.get("pages")?,
            documents: row.get("documents")?,
        })
    }
}

/// The loads `l` that can be reindexed. Reindexing one that has lost documents would bring them back, or renumber the rest.
const IS_CURRENT: &str = "l.archived_at IS NOT NULL AND l.withdrawn_at IS NULL AND l.superseded_at IS NULL
    AND (SELECT kept IS NULL AND scrub = 0 FROM job WHERE id = l.job_id)";

pub async fn insert(tx: &Tx, load: NewLoad<'_>) -> Result<()> {
    sql("INSERT INTO load (job_id, report, line_limit, intercepted, replaces) VALUES ($1, $2, $3, $4, $5)")
        .bind(load.job)
        .bind(load.report)
        .bind(load.line_limit)
        .bind(load.intercepted)
        .bind(load.replaces.unwrap_or_default())
        .run(tx)
        .await
}

/// The oldest load that this node could take, of a job whose size is in `sizes` and that is not set aside.
/// A report that another node is loading waits, to keep its order.
pub async fn next_waiting(db: &dyn Read, node: NodeId, sizes: &RangeInclusive<i64>) -> Result<Option<Load>> {
    let query = sql("SELECT l.* FROM load l JOIN job j ON j.id = l.job_id
         WHERE l.archived_at IS NULL AND (l.node IS NULL OR l.node = $1) AND j.bytes BETWEEN $2 AND $3
           AND l.job_id NOT IN (SELECT number FROM set_aside WHERE stage = 'archiving' AND retry_at > $4)
           AND l.report NOT IN (
               SELECT c.report FROM load c JOIN job k ON k.id = c.job_id
               WHERE c.node IS NOT NULL AND c.node != $1 AND c.supersedes IS NULL AND k.bytes BETWEEN $2 AND $3
                 AND c.job_id NOT IN (SELECT number FROM set_aside WHERE stage = 'archiving' AND retry_at > $4))
         ORDER BY l.id LIMIT 1");
    query.bind(node).bind(*sizes.start()).bind(*sizes.end()).bind(Timestamp::now()).optional(db).await
}

/// Returns false if it is published, gone or another node's.
pub async fn claim(tx: &Tx, id: LoadId, node: NodeId) -> Result<bool> {
    let query = sql("UPDATE load SET node = $2 WHERE id = $1 AND archived_at IS NULL AND (node IS NULL OR node = $2)");
    Ok(query.bind(id).bind(node).changed(tx).await? == 1)
}

pub async fn is_claimed_by(db: &dyn Read, id: LoadId, node: NodeId) -> Result<bool> {
    sql("SELECT 1 FROM load WHERE id = $1 AND node = $2").bind(id).bind(node).exists(db).await
}

/// Claims the load that is to take the place of `old`. It is made unless an earlier try has left one.
pub async fn claim_reindex(tx: &Tx, old: LoadId, report: &str, node: NodeId) -> Result<Option<Load>> {
    let insert = sql("INSERT INTO load (job_id, report, line_limit, intercepted, supersedes)
         SELECT job_id, report, line_limit, intercepted, id FROM load
         WHERE id = $1 AND NOT EXISTS (SELECT 1 FROM load WHERE supersedes = $1)");
    insert.bind(old).run(tx).await?;
    let claim = sql("UPDATE load SET report = $2, node = $3 WHERE supersedes = $1 AND archived_at IS NULL RETURNING *");
    claim.bind(old).bind(report).bind(node).optional(tx).await
}

/// Whether a try at it has left anything.
pub async fn has_staged(db: &dyn Read, id: LoadId) -> Result<bool> {
    let query = sql("SELECT 1
         WHERE EXISTS (SELECT 1 FROM document WHERE load_id = $1)
            OR EXISTS (SELECT 1 FROM mark WHERE load_id = $1)
            OR EXISTS (SELECT 1 FROM bundle WHERE load_id = $1)");
    query.bind(id).exists(db).await
}

pub async fn publish(tx: &Tx, id: LoadId, wants_text: bool) -> Result<()> {
    let query = sql("UPDATE load SET node = NULL, archived_at = $2, wants_text = $3 WHERE id = $1");
    query.bind(id).bind(Timestamp::now()).bind(wants_text).run(tx).await
}

pub async fn format(db: &dyn Read, id: LoadId) -> Result<RunFormat> {
    let format = sql("SELECT decoding, decoder, pages FROM load WHERE id = $1").bind(id).optional(db).await?;
    format.ok_or_else(|| Error::conflict("its documents have just left the archive"))
}

pub async fn set_format(tx: &Tx, id: LoadId, decoding: &Decoding, pages: u64) -> Result<()> {
    let query = sql("UPDATE load SET decoding = $2, decoder = $3, pages = $4 WHERE id = $1");
    query.bind(id).bind(encode(decoding)).bind(decoding.revision().number()).bind(pages).run(tx).await
}

pub async fn delete(tx: &Tx, id: LoadId) -> Result<()> {
    sql("DELETE FROM load WHERE id = $1").bind(id).run(tx).await
}

pub async fn delete_unpublished_of(tx: &Tx, job: JobId) -> Result<()> {
    sql("DELETE FROM load WHERE job_id = $1 AND archived_at IS NULL").bind(job).run(tx).await
}

pub struct Counts {
    pub published: u64,
    pub unpublished: u64,
}

pub async fn counts_of(db: &dyn Read, job: JobId) -> Result<Counts> {
    let query = sql("SELECT count(*), count(archived_at) FROM load WHERE job_id = $1");
    let (all, published): (u64, u64) = query.bind(job).one(db).await?;
    Ok(Counts { published, unpublished: all - published })
}

pub async fn latest_of(db: &dyn Read, job: JobId) -> Result<Option<Load>> {
    sql("SELECT * FROM load WHERE job_id = $1 ORDER BY id DESC LIMIT 1").bind(job).optional(db).await
}

/// Each of a job's loads, oldest first, with whether it still has documents.
pub async fn all_of(db: &dyn Read, job: JobId) -> Result<Vec<(LoadId, bool)>> {
    let query = sql(
        "SELECT id, EXISTS (SELECT 1 FROM document WHERE load_id = l.id) FROM load l WHERE job_id = $1 ORDER BY id",
    );
    query.bind(job).all(db).await
}

/// The latest load of a job of this name and user as `report`, in the archive or on its way there.
pub async fn latest_like(db: &dyn Read, report: &str, job: &Attributes) -> Result<Option<LoadId>> {
    let query = sql("SELECT max(l.id) FROM load l JOIN job j ON j.id = l.job_id
         WHERE l.report = $1 AND j.name = $2 AND j.user_name = $3 AND l.withdrawn_at IS NULL");
    query.bind(report).bind(job.get("name")).bind(job.get("user")).one(db).await
}

/// Those that are in the archive whole.
pub async fn current(db: &dyn Read, window: Window) -> Result<Vec<Load>> {
    let mut query = sql(format!("SELECT * FROM load l WHERE {IS_CURRENT}"));
    query.push_window("l.id", window);
    query.all(db).await
}

pub async fn is_current(db: &dyn Read, id: LoadId) -> Result<bool> {
    sql(format!("SELECT 1 FROM load l WHERE l.id = $1 AND {IS_CURRENT}")).bind(id).exists(db).await
}

pub async fn has_report(db: &dyn Read, report: &str) -> Result<bool> {
    sql("SELECT 1 FROM load WHERE report = $1 LIMIT 1").bind(report).exists(db).await
}

pub async fn runs_of_job(db: &dyn Read, job: JobId) -> Result<Vec<Run>> {
    let query = sql("SELECT l.job_id, l.report, j.name, j.arrived_at, l.pages,
             (SELECT count(*) FROM document WHERE load_id = l.id) AS documents
         FROM load l JOIN job j ON j.id = l.job_id
         WHERE l.job_id = $1 AND l.archived_at IS NOT NULL AND l.withdrawn_at IS NULL AND l.superseded_at IS NULL
         ORDER BY l.id");
    query.bind(job).all(db).await
}

/// Those that have documents which a search finds, by their jobs' ids.
pub async fn runs_of_report(db: &dyn Read, report: &str, window: Window) -> Result<Vec<Run>> {
    // `|| ''` keeps SQLite on the index of jobs, which gives the order.
    let mut query = sql("SELECT * FROM (
             SELECT l.job_id, l.report, j.name, j.arrived_at, l.pages,
                 (SELECT count(*) FROM document d
                  WHERE d.load_id = l.id
                    AND (l.withdrawn_at IS NULL OR EXISTS (SELECT 1 FROM hold_document WHERE document_id = d.id))
                 ) AS documents
             FROM load l JOIN job j ON j.id = l.job_id
             WHERE l.report || '' = $1 AND l.archived_at IS NOT NULL AND l.superseded_at IS NULL) run
         WHERE documents > 0")
    .bind(report);
    query.push_window("job_id", window);
    query.all(db).await
}

pub async fn supersede(tx: &Tx, id: LoadId) -> Result<()> {
    sql("UPDATE load SET superseded_at = $2 WHERE id = $1").bind(id).bind(Timestamp::now()).run(tx).await
}

/// Returns the loads that were in the archive.
pub async fn withdraw_job(tx: &Tx, job: JobId) -> Result<Vec<LoadId>> {
    let query = sql("UPDATE load SET withdrawn_at = $2
         WHERE job_id = $1 AND archived_at IS NOT NULL AND withdrawn_at IS NULL
         RETURNING id");
    query.bind(job).bind(Timestamp::now()).all(tx).await
}

/// Withdraws all that are older than a report's latest `versions` runs. A job of which no page was recognised is no
/// version, and does not push a real one out.
pub async fn withdraw_older_versions(tx: &Tx, report: &str, versions: u32) -> Result<()> {
    let query = sql("UPDATE load SET withdrawn_at = $3
         WHERE report = $1 AND archived_at IS NOT NULL AND withdrawn_at IS NULL AND job_id < (
             SELECT DISTINCT job_id FROM load l
             WHERE report = $1 AND archived_at IS NOT NULL AND withdrawn_at IS NULL
               AND EXISTS (SELECT 1 FROM document WHERE load_id = l.id AND unmatched = 0 AND pages != '[]')
             ORDER BY job_id DESC LIMIT 1 OFFSET $2 - 1)");
    query.bind(report).bind(versions).bind(Timestamp::now()).run(tx).await
}

/// Withdraws the loads that `id` was made to replace, and returns them.
pub async fn withdraw_replaced_by(tx: &Tx, id: LoadId) -> Result<Vec<LoadId>> {
    let query = sql("UPDATE load SET withdrawn_at = $2
         WHERE id IN (
             SELECT old.id FROM load new
             JOIN job a ON a.id = new.job_id
             JOIN job b ON b.name = a.name AND b.user_name = a.user_name
             JOIN load old ON old.job_id = b.id
             WHERE new.id = $1 AND old.report = new.report AND old.id <= new.replaces AND old.archived_at IS NOT NULL)
         RETURNING id");
    query.bind(id).bind(Timestamp::now()).all(tx).await
}

pub async fn last_withdrawal(db: &dyn Read) -> Result<Option<Timestamp>> {
    sql("SELECT max(withdrawn_at) FROM load WHERE withdrawn_at IS NOT NULL").one(db).await
}
