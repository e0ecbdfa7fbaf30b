//! Legal holds. A document that a hold pins cannot be deleted: the database itself refuses.

use jiff::Timestamp;

use super::{FromRow, Read, Row, Tx, sql};
use crate::model::error::Result;
use crate::model::ids::{DocumentId, JobId};

#[derive(Clone)]
pub struct Hold {
    pub name: String,
    pub report: Option<String>,
    pub condition: Option<String>,
    pub since: Timestamp,
}

impl FromRow for Hold {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            name: row.get("name")?,
            report: row.get("report")?,
            condition: row.get("condition")?,
            since: row.get("since")?,
        })
    }
}

/// Returns false if there is one of that name.
pub async fn insert(tx: &Tx, hold: &Hold) -> Result<bool> {
    let query = sql("INSERT INTO hold (name, report, condition, since) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING");
    let query = query.bind(&hold.name).bind(hold.report.as_ref()).bind(hold.condition.as_ref()).bind(hold.since);
    Ok(query.changed(tx).await? == 1)
}

/// Returns whether there was one.
pub async fn delete(tx: &Tx, name: &str) -> Result<bool> {
    Ok(sql("DELETE FROM hold WHERE name = $1").bind(name).changed(tx).await? == 1)
}

pub async fn list(db: &dyn Read) -> Result<Vec<Hold>> {
    sql("SELECT * FROM hold ORDER BY name").all(db).await
}

/// Does nothing if the hold or the document has gone meanwhile.
pub async fn pin(tx: &Tx, hold: &str, document: DocumentId) -> Result<()> {
    let query = sql("INSERT INTO hold_document (document_id, hold)
         SELECT d.id, h.name FROM document d, hold h WHERE d.id = $1 AND h.name = $2
         ON CONFLICT DO NOTHING");
    query.bind(document).bind(hold).run(tx).await
}

pub async fn count_pinned(db: &dyn Read, hold: &str) -> Result<u64> {
    sql("SELECT count(*) FROM hold_document WHERE hold = $1").bind(hold).one(db).await
}

pub async fn on_document(db: &dyn Read, document: DocumentId) -> Result<Vec<String>> {
    sql("SELECT hold FROM hold_document WHERE document_id = $1 ORDER BY hold").bind(document).all(db).await
}

/// One of the holds on any of a job's documents.
pub async fn first_on_job(db: &dyn Read, job: JobId) -> Result<Option<String>> {
    let query = sql("SELECT min(h.hold) FROM load l
         JOIN document d ON d.load_id = l.id
         JOIN hold_document h ON h.document_id = d.id
         WHERE l.job_id = $1");
    query.bind(job).one(db).await
}
