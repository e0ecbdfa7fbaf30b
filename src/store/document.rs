//! Finding archived documents.

use std::ops::Bound;

use jiff::Timestamp;
use sqlx::Row as _;

use super::{Columns, DocumentId, JobId, LoadId, Missing, PAGE_OF_ROWS, Query, Row, Store};
use crate::model::attributes::Attributes;
use crate::model::condition::{Requirement, Type, Value};
use crate::model::error::Result;
use crate::model::page::{PageRange, PageRanges};
use crate::split::{Document, Fields};

/// More alternatives than this are left to the caller's own test.
const MAX_INTERVALS: usize = 200;
const PINNED: &str = "EXISTS (SELECT 1 FROM hold_document WHERE document_id = d.id)";

#[derive(Debug, Clone)]
pub struct StoredDocument {
    pub id: DocumentId,
    pub load: LoadId,
    pub job: JobId,
    pub report: String,
    pub document: Document,
    pub attributes: Attributes,
    pub arrived: Timestamp,
    pub keep_until: Option<Timestamp>,
    /// Of the job's original. Expiry replaces that with one that has only the pages `kept`.
    pub checksum: String,
    kept: Option<PageRanges>,
}

impl StoredDocument {
    /// Some of its job's pages, to be read in its place.
    pub fn only(&self, pages: PageRanges) -> Self {
        Self { document: Document { pages, ..Document::default() }, ..self.clone() }
    }

    /// Where its pages are in the job's original as it is stored now.
    pub(super) fn stored_pages(&self) -> PageRanges {
        let Some(kept) = &self.kept else { return self.document.pages.clone() };
        let places = |range: &PageRange| kept.place_of(range.0)..=kept.place_of(range.1);
        self.document.pages.ranges().iter().flat_map(places).collect()
    }
}

/// What the database can do for a search.
#[derive(Default)]
pub struct Narrowing {
    /// None means all, here and in `among`.
    pub reports: Vec<String>,
    pub among: Vec<DocumentId>,
    pub requirements: Vec<Requirement>,
    pub load: Option<LoadId>,
    /// Also the documents that were replaced or taken back, and are not deleted yet.
    pub with_withdrawn: bool,
    /// "After" is then older.
    pub newest_first: bool,
}

/// Every field that an archived document has had: its report, its lower-case name and its type.
pub type Catalog = Vec<(String, String, Type)>;

/// Cut to what PostgreSQL can index, which keeps the order.
pub(super) fn index_key(value: &Value) -> String {
    let mut key = value.sort_key().replace('\0', "\u{1}");
    key.truncate(key.floor_char_boundary(2000));
    key
}

fn select() -> Query {
    Query::new(
        "SELECT d.*, l.job_id, l.report, j.attributes, j.arrived_at, j.checksum, j.kept
         FROM document d CROSS JOIN load l CROSS JOIN job j
         WHERE l.id = d.load_id AND j.id = l.job_id AND l.archived_at IS NOT NULL",
    )
}

fn document(row: &Row) -> Result<StoredDocument> {
    Ok(StoredDocument {
        id: DocumentId(row.try_get("id")?),
        load: LoadId(row.try_get("load_id")?),
        job: JobId(row.try_get("job_id")?),
        report: row.try_get("report")?,
        document: Document {
            pages: row.json("pages")?,
            fields: row.json("fields")?,
            page_values: row.json("page_values")?,
            varying: row.json("varying")?,
            remarks: row.json("remarks")?,
            unmatched: row.count("unmatched")? > 0,
            ..Document::default()
        },
        attributes: row.json("attributes")?,
        arrived: row.time("arrived_at")?.unwrap_or_default(),
        keep_until: row.time("keep_until")?,
        checksum: row.try_get("checksum")?,
        kept: row.json("kept")?,
    })
}

fn require(query: &mut Query, requirement: &Requirement) {
    query.push(" AND d.id IN (");
    let tables = [("field_value", "sort_key", "sort_key"), ("field_range", "high", "low")];
    let searches = requirement.intervals.iter().flat_map(|interval| tables.map(|table| (interval, table)));
    for (index, ((low, high), (table, above_low, below_high))) in searches.enumerate() {
        query.push(if index > 0 { " UNION ALL " } else { "" });
        query.push(format!("SELECT document_id FROM {table} WHERE field_id IN (SELECT id FROM field WHERE name = "));
        query.push_bind(&requirement.name).push(")");
        for (bound, test) in [(low, format!(" AND {above_low} >= ")), (high, format!(" AND {below_high} <= "))] {
            if let Bound::Included(value) | Bound::Excluded(value) = bound {
                query.push(test).push_bind(index_key(value));
            }
        }
    }
    query.push(")");
}

impl Store {
    async fn page_of_documents(
        &self,
        mut query: Query,
        after: DocumentId,
        newest_first: bool,
    ) -> Result<Vec<StoredDocument>> {
        let (beyond, way) = super::direction(newest_first);
        query
            .push(format!(" AND d.id {beyond} "))
            .push_bind(after.0)
            .push(format!(" ORDER BY d.id {way} LIMIT "))
            .push_bind(PAGE_OF_ROWS);
        query.build().fetch_all(self.readers()).await?.iter().map(document).collect()
    }

    /// The next few documents after `after` that may meet the `requirements` on their fields. The index only narrows
    /// the search: the caller judges each document by the condition itself.
    pub async fn documents(&self, narrowing: &Narrowing, after: DocumentId) -> Result<Vec<StoredDocument>> {
        let (mut query, Narrowing { reports, among, requirements, load, with_withdrawn, newest_first }) =
            (select(), narrowing);
        if !with_withdrawn {
            query.push(format!(" AND (l.withdrawn_at IS NULL AND l.superseded_at IS NULL OR {PINNED})"));
        }
        if !reports.is_empty() {
            query.push(" AND l.report IN ").push_list(reports);
        }
        if !among.is_empty() {
            query.push(" AND d.id IN ").push_list(among.iter().map(|id| id.0));
        }
        if let Some(load) = load {
            query.push(" AND d.load_id = ").push_bind(load.0);
        }
        for requirement in
            requirements.iter().filter(|requirement| requirement.intervals.len() <= MAX_INTERVALS).take(8)
        {
            require(&mut query, requirement);
        }
        self.page_of_documents(query, after, *newest_first).await
    }

    pub async fn documents_of_load(&self, load: LoadId, after: DocumentId) -> Result<Vec<StoredDocument>> {
        let mut query = select();
        query.push(" AND d.load_id = ").push_bind(load.0);
        self.page_of_documents(query, after, false).await
    }

    /// All that a load's job still has, as if it were one document.
    pub async fn whole_load(&self, load: LoadId) -> Result<StoredDocument> {
        let query = "SELECT 0 AS id, l.id AS load_id, l.job_id, l.report, l.pages AS count, '[]' AS pages, '{}' AS fields, '{}' AS page_values,
                            '[]' AS varying, '[]' AS remarks, 0 AS unmatched, NULL AS keep_until,
                            j.attributes, j.arrived_at, j.checksum, j.kept FROM load l JOIN job j ON j.id = l.job_id WHERE l.id = $1";
        let row = sqlx::query(query).bind(load.0).fetch_one(self.readers()).await?;
        let (none, count) = (document(&row)?, row.count("count")?);
        Ok(none.only(none.kept.clone().unwrap_or_else(|| PageRanges::all(count))))
    }

    /// The fields that a document has had before, each with when they were changed.
    pub async fn history(&self, id: DocumentId) -> Result<Vec<(Timestamp, Fields)>> {
        let rows = sqlx::query("SELECT * FROM document_history WHERE document_id = $1 ORDER BY until")
            .bind(id.0)
            .fetch_all(self.readers())
            .await?;
        rows.iter().map(|row| Ok((row.time("until")?.unwrap_or_default(), row.json("fields")?))).collect()
    }

    pub async fn document(&self, id: DocumentId) -> Result<StoredDocument> {
        let mut query = select();
        query.push(format!(" AND (l.withdrawn_at IS NULL OR {PINNED}) AND d.id = ")).push_bind(id.0);
        let row = query.build().fetch_optional(self.readers()).await?;
        document(&row.ok_or_else(|| Missing(format!("document {id}")))?)
    }

    pub async fn catalog(&self) -> Result<Catalog> {
        let rows: Vec<(String, String, String)> =
            sqlx::query_as("SELECT report, name, type FROM field ORDER BY id").fetch_all(self.readers()).await?;
        rows.into_iter().map(|(report, name, kind)| Ok((report, name, kind.parse()?))).collect()
    }

    pub async fn has_report(&self, report: &str) -> Result<bool> {
        Ok(sqlx::query("SELECT id FROM load WHERE report = $1 LIMIT 1")
            .bind(report)
            .fetch_optional(self.readers())
            .await?
            .is_some())
    }

    /// Each report that a job is archived as, with its pages and documents.
    pub async fn reports_of_job(&self, job: JobId) -> Result<Vec<(String, i64, i64)>> {
        let query = "SELECT report, pages, (SELECT count(*) FROM document WHERE load_id = l.id) FROM load l
                     WHERE job_id = $1 AND archived_at IS NOT NULL AND withdrawn_at IS NULL AND superseded_at IS NULL ORDER BY id";
        Ok(sqlx::query_as(query).bind(job.0).fetch_all(self.readers()).await?)
    }
}
