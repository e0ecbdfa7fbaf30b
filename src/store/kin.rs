//! The runs of a report, and the documents that share a value.

use jiff::Timestamp;
use sqlx::Row as _;

use super::{Columns, DocumentId, JobId, PAGE_OF_ROWS, Row, Store};
use crate::model::condition::Value;
use crate::model::error::Result;

/// One job that is in the archive as a report.
pub struct Run {
    pub job: JobId,
    pub name: String,
    pub arrived: Timestamp,
    pub pages: u64,
    pub documents: u64,
}

impl Store {
    /// The next few runs after job `after` that have documents which search finds, oldest first.
    pub async fn runs(&self, report: &str, after: JobId) -> Result<Vec<Run>> {
        let query = "SELECT * FROM (
                         SELECT l.job_id, j.name, j.arrived_at, l.pages, (SELECT count(*) FROM document d WHERE d.load_id = l.id
                             AND (l.withdrawn_at IS NULL OR EXISTS (SELECT 1 FROM hold_document WHERE document_id = d.id))) AS documents
                         FROM load l JOIN job j ON j.id = l.job_id
                         WHERE l.report || '' = $1 AND l.job_id > $2 AND l.archived_at IS NOT NULL AND l.superseded_at IS NULL) run
                     WHERE documents > 0 ORDER BY job_id LIMIT $3";
        let run = |row: &Row| {
            Ok(Run {
                job: JobId(row.try_get("job_id")?),
                name: row.try_get("name")?,
                arrived: row.time("arrived_at")?.unwrap_or_default(),
                pages: row.count("pages")?,
                documents: row.count("documents")?,
            })
        };
        let query = sqlx::query(query).bind(report).bind(after.0).bind(PAGE_OF_ROWS);
        query.fetch_all(self.readers()).await?.iter().map(run).collect()
    }

    /// The latest documents of any report, with their reports, whose field of this name and type has `value`.
    pub async fn sharing(&self, field: &str, value: &Value, limit: usize) -> Result<Vec<(DocumentId, String)>> {
        let query = "SELECT d.id, l.report FROM field_value v CROSS JOIN document d CROSS JOIN load l
                     WHERE v.field_id IN (SELECT id FROM field WHERE name = $1 AND type = $2) AND v.sort_key = $3
                     AND d.id = v.document_id AND l.id = d.load_id AND l.archived_at IS NOT NULL AND l.superseded_at IS NULL
                     AND (l.withdrawn_at IS NULL OR EXISTS (SELECT 1 FROM hold_document WHERE document_id = d.id))
                     ORDER BY v.document_id DESC LIMIT $4";
        let query = sqlx::query_as(query).bind(field.to_lowercase()).bind(value.kind().to_string());
        let rows: Vec<(i64, String)> =
            query.bind(super::document::index_key(value)).bind(limit as i64).fetch_all(self.readers()).await?;
        Ok(rows.into_iter().map(|(id, report)| (DocumentId(id), report)).collect())
    }
}
