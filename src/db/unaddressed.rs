//! The documents that nobody got, or not everybody who should have. Those that are withheld are among them.

use super::{FromRow, Read, Row, Sql, Tx, Window, sql};
use crate::model::error::Result;
use crate::model::ids::{DocumentId, JobId, LoadId};

const IS_WITHHELD: &str = "CASE WHEN d.doubts != '[]' THEN 1 ELSE 0 END";

pub struct Unaddressed {
    pub document: DocumentId,
    pub job: JobId,
    pub report: String,
    pub reason: String,
    pub is_withheld: bool,
}

impl FromRow for Unaddressed {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            document: row.get("id")?,
            job: row.get("job_id")?,
            report: row.get("report")?,
            reason: row.get("reason")?,
            is_withheld: row.get("withheld")?,
        })
    }
}

fn select(columns: &str, job: Option<JobId>, window: Window) -> Sql {
    let mut query = sql(format!(
        "SELECT {columns} FROM unaddressed u CROSS JOIN document d CROSS JOIN load l
         WHERE d.id = u.document_id AND l.id = d.load_id AND l.archived_at IS NOT NULL"
    ));
    if let Some(job) = job {
        query.push(" AND l.job_id = ").push_bind(job);
    }
    query.push_window("u.document_id", window);
    query
}

pub async fn list(db: &dyn Read, job: Option<JobId>, window: Window) -> Result<Vec<Unaddressed>> {
    select(&format!("d.id, l.job_id, l.report, u.reason, {IS_WITHHELD} AS withheld"), job, window).all(db).await
}

pub async fn ids(db: &dyn Read, job: Option<JobId>, window: Window) -> Result<Vec<DocumentId>> {
    select("d.id", job, window).all(db).await
}

/// Whether it is listed, and its run is published.
pub async fn has(db: &dyn Read, document: DocumentId) -> Result<bool> {
    let query = sql("SELECT 1 FROM unaddressed u
         JOIN document d ON d.id = u.document_id
         JOIN load l ON l.id = d.load_id
         WHERE u.document_id = $1 AND l.archived_at IS NOT NULL");
    query.bind(document).exists(db).await
}

pub async fn reason(db: &dyn Read, document: DocumentId) -> Result<Option<String>> {
    sql("SELECT reason FROM unaddressed WHERE document_id = $1").bind(document).optional(db).await
}

pub async fn count(db: &dyn Read) -> Result<u64> {
    sql("SELECT count(*) FROM unaddressed").one(db).await
}

pub struct Counts {
    pub withheld: u64,
    pub others: u64,
}

pub async fn counts_of(db: &dyn Read, load: LoadId) -> Result<Counts> {
    let query = sql(format!(
        "SELECT count(*), count(nullif({IS_WITHHELD}, 0)) FROM document d JOIN unaddressed u ON u.document_id = d.id
         WHERE d.load_id = $1"
    ));
    let (all, withheld): (u64, u64) = query.bind(load).one(db).await?;
    Ok(Counts { withheld, others: all - withheld })
}

pub async fn set(tx: &Tx, document: DocumentId, reasons: &[String]) -> Result<()> {
    let query = sql("INSERT INTO unaddressed (document_id, reason) VALUES ($1, $2)
         ON CONFLICT (document_id) DO UPDATE SET reason = $2");
    query.bind(document).bind(reasons.join("; ").replace(char::is_control, " ")).run(tx).await
}

pub async fn remove(tx: &Tx, document: DocumentId) -> Result<()> {
    sql("DELETE FROM unaddressed WHERE document_id = $1").bind(document).run(tx).await
}

pub async fn remove_run(tx: &Tx, load: LoadId) -> Result<()> {
    sql("DELETE FROM unaddressed WHERE document_id IN (SELECT id FROM document WHERE load_id = $1)")
        .bind(load)
        .run(tx)
        .await
}
