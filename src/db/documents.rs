//! Documents: page ranges on a run's original, with their fields.

use jiff::Timestamp;

use super::stored::encode;
use super::{BATCH, FromRow, Read, Row, Tx, Window, field_index, sql};
use crate::model::attributes::Attributes;
use crate::model::condition::Requirement;
use crate::model::error::{Error, Result};
use crate::model::ids::{DocumentId, JobId, LoadId};
use crate::model::page::{PageRange, PageRanges};
use crate::split::{Document, Doubt, Fields};

/// The cross joins keep SQLite from starting anywhere but at the documents.
const SELECT: &str = "SELECT d.*, l.job_id, l.report, l.superseded_at, j.attributes, j.arrived_at, j.checksum, j.kept
    FROM document d CROSS JOIN load l CROSS JOIN job j
    WHERE l.id = d.load_id AND j.id = l.job_id AND l.archived_at IS NOT NULL";

const IS_PINNED: &str = "EXISTS (SELECT 1 FROM hold_document WHERE document_id = d.id)";

/// Documents `d` whose time is over at `$1`, and that neither a hold, a delivery nor a waiting bundle needs.
const IS_DUE: &str = "(d.keep_until <= $1 OR d.load_id IN (SELECT id FROM load WHERE withdrawn_at IS NOT NULL))
    AND (SELECT archived_at FROM load WHERE id = d.load_id) IS NOT NULL
    AND NOT EXISTS (SELECT 1 FROM hold_document WHERE document_id = d.id)
    AND NOT EXISTS (
        SELECT 1 FROM bundle_document e JOIN delivery v ON v.bundle_id = e.bundle_id
        WHERE e.document_id = d.id AND v.state != 'sent')
    AND NOT EXISTS (
        SELECT 1 FROM bundle_document e JOIN bundle b ON b.id = e.bundle_id
        WHERE e.document_id = d.id AND b.state IN ('open', 'unapproved', 'due'))";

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
    /// A reindex has made other documents of its pages.
    pub is_replaced: bool,
    /// It was withheld, until a person released or corrected it.
    pub is_vouched_for: bool,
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
    pub fn stored_pages(&self) -> PageRanges {
        let Some(kept) = &self.kept else { return self.document.pages.clone() };
        let places = |&PageRange(first, last): &PageRange| kept.place_of(first)..=kept.place_of(last);
        self.document.pages.ranges().iter().flat_map(places).collect()
    }

    /// A document of the run that `row` describes.
    fn of_run(row: &Row, id: DocumentId, document: Document, keep_until: Option<Timestamp>) -> Result<Self> {
        Ok(Self {
            id,
            load: row.get("load_id")?,
            job: row.get("job_id")?,
            report: row.get("report")?,
            document,
            attributes: row.json("attributes")?,
            arrived: row.get("arrived_at")?,
            keep_until,
            is_replaced: row.get::<Option<Timestamp>>("superseded_at")?.is_some(),
            is_vouched_for: false,
            checksum: row.get("checksum")?,
            kept: row.json("kept")?,
        })
    }
}

impl FromRow for StoredDocument {
    fn from_row(row: &Row) -> Result<Self> {
        let doubts: Option<Vec<Doubt>> = row.json("doubts")?;
        let is_vouched_for = doubts.as_ref().is_some_and(Vec::is_empty);
        let document = Document {
            pages: row.json("pages")?,
            fields: row.json("fields")?,
            page_values: row.json("page_values")?,
            varying: row.json("varying")?,
            remarks: row.json("remarks")?,
            unmatched: row.get("unmatched")?,
            doubts: doubts.unwrap_or_default(),
            provenance: Vec::new(),
        };
        Ok(Self { is_vouched_for, ..Self::of_run(row, row.get("id")?, document, row.get("keep_until")?)? })
    }
}

/// What the database can do for a search. It only narrows: the caller judges each document by the condition itself.
#[derive(Default)]
pub struct Narrowing {
    /// Any, if there are none.
    pub reports: Vec<String>,
    /// Any, if there are none.
    pub among: Vec<DocumentId>,
    pub requirements: Vec<Requirement>,
    pub load: Option<LoadId>,
    /// Also the documents that were replaced or taken back, and are not deleted yet.
    pub with_withdrawn: bool,
}

/// A document whose time is over.
#[derive(Clone)]
pub struct Due {
    pub id: DocumentId,
    pub job: JobId,
    pub report: String,
}

impl FromRow for Due {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { id: row.get("id")?, job: row.get("job_id")?, report: row.get("report")? })
    }
}

pub async fn insert(tx: &Tx, load: LoadId, document: &Document, keep_until: Option<Timestamp>) -> Result<DocumentId> {
    sql("INSERT INTO document (load_id, pages, fields, unmatched, keep_until, page_values, varying, remarks, doubts)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
         RETURNING id")
    .bind(load)
    .bind(encode(&document.pages))
    .bind(encode(&document.fields))
    .bind(document.unmatched)
    .bind(keep_until)
    .bind(encode(&document.page_values))
    .bind(encode(&document.varying))
    .bind(encode(&document.remarks))
    .bind(document.is_withheld().then(|| encode(&document.doubts)))
    .one(tx)
    .await
}

pub async fn get(db: &dyn Read, id: DocumentId) -> Result<StoredDocument> {
    let query = sql(format!("{SELECT} AND (l.withdrawn_at IS NULL OR {IS_PINNED}) AND d.id = $1"));
    query.bind(id).optional(db).await?.ok_or_else(|| Error::not_found(format!("document {id}")))
}

pub async fn get_even_if_withdrawn(db: &dyn Read, id: DocumentId) -> Result<StoredDocument> {
    let found = sql(format!("{SELECT} AND d.id = $1")).bind(id).optional(db).await?;
    found.ok_or_else(|| Error::not_found(format!("document {id}")))
}

pub async fn find(db: &dyn Read, narrowing: &Narrowing, window: Window) -> Result<Vec<StoredDocument>> {
    let Narrowing { reports, among, requirements, load, with_withdrawn } = narrowing;
    let mut query = sql(SELECT);
    if !with_withdrawn {
        query.push(&format!(" AND (l.withdrawn_at IS NULL AND l.superseded_at IS NULL OR {IS_PINNED})"));
    }
    if !reports.is_empty() {
        query.push(" AND l.report IN ").push_list(reports);
    }
    if !among.is_empty() {
        query.push(" AND d.id IN ").push_list(among.iter().copied());
    }
    if let Some(load) = *load {
        query.push(" AND d.load_id = ").push_bind(load);
    }
    field_index::push_requirements(&mut query, requirements);
    query.push_window("d.id", window);
    query.all(db).await
}

/// The next documents of a run, even if it is withdrawn.
pub async fn of_load(db: &dyn Read, load: LoadId, after: DocumentId) -> Result<Vec<StoredDocument>> {
    let narrowing = Narrowing { load: Some(load), with_withdrawn: true, ..Narrowing::default() };
    find(db, &narrowing, Window::after(after)).await
}

/// All that a run's job still has, as if it were one document.
pub async fn whole_run(db: &dyn Read, load: LoadId) -> Result<StoredDocument> {
    let query =
        sql("SELECT l.id AS load_id, l.job_id, l.report, l.superseded_at, l.pages, j.attributes, j.arrived_at, j.checksum, j.kept
         FROM load l JOIN job j ON j.id = l.job_id
         WHERE l.id = $1");
    let rows = query.bind(load).rows(db).await?;
    let row = rows.first().ok_or_else(|| Error::conflict("its documents have just left the archive"))?;
    let pages = match row.json("kept")? {
        Some(kept) => kept,
        None => PageRanges::all(row.get("pages")?),
    };
    StoredDocument::of_run(row, DocumentId::default(), Document { pages, ..Document::default() }, None)
}

pub async fn ids_of_job(db: &dyn Read, job: JobId) -> Result<Vec<DocumentId>> {
    let query = sql("SELECT d.id FROM load l JOIN document d ON d.load_id = l.id
         WHERE l.job_id = $1 AND l.archived_at IS NOT NULL
         ORDER BY d.id");
    query.bind(job).all(db).await
}

/// Those of a run that are in a bundle, were sent or corrected, or are or were withheld or without a recipient.
pub async fn addressed_of(db: &dyn Read, load: LoadId) -> Result<Vec<DocumentId>> {
    let query = sql("SELECT id FROM document d
         WHERE load_id = $1 AND (doubts IS NOT NULL OR as_read IS NOT NULL
             OR EXISTS (SELECT 1 FROM bundle_document WHERE document_id = d.id)
             OR EXISTS (SELECT 1 FROM ledger WHERE document_id = d.id)
             OR EXISTS (SELECT 1 FROM unaddressed WHERE document_id = d.id))");
    query.bind(load).all(db).await
}

pub async fn set_doubts(tx: &Tx, id: DocumentId, doubts: Vec<Doubt>) -> Result<()> {
    sql("UPDATE document SET doubts = $2 WHERE id = $1").bind(id).bind(encode(&doubts)).run(tx).await
}

/// Takes a person's word that all of it is the owner's whom its fields name.
pub async fn vouch_for(tx: &Tx, id: DocumentId) -> Result<()> {
    sql("UPDATE document SET doubts = '[]', varying = '[]' WHERE id = $1").bind(id).run(tx).await
}

pub async fn any_matched_of(db: &dyn Read, load: LoadId) -> Result<bool> {
    sql("SELECT 1 FROM document WHERE load_id = $1 AND unmatched = 0 LIMIT 1").bind(load).exists(db).await
}

/// Deletes some of a load's documents, and returns whether there were any.
pub async fn delete_some_of(tx: &Tx, load: LoadId) -> Result<bool> {
    let query = sql("DELETE FROM document WHERE id IN (SELECT id FROM document WHERE load_id = $1 LIMIT 2000)");
    Ok(query.bind(load).changed(tx).await? > 0)
}

pub async fn due(db: &dyn Read, after: DocumentId) -> Result<Vec<Due>> {
    let query = sql(format!(
        "SELECT d.id, l.job_id, l.report FROM document d JOIN load l ON l.id = d.load_id
         WHERE {IS_DUE} AND d.id > $2
         ORDER BY d.id LIMIT $3"
    ));
    query.bind(Timestamp::now()).bind(after).bind(BATCH).all(db).await
}

/// Returns false, and deletes nothing, if it is no longer due.
pub async fn delete_if_due(tx: &Tx, id: DocumentId) -> Result<bool> {
    let query = sql(format!("DELETE FROM document AS d WHERE d.id = $2 AND {IS_DUE}"));
    Ok(query.bind(Timestamp::now()).bind(id).changed(tx).await? == 1)
}

/// A document of a run, and the one that a reindex has made of the same pages.
pub struct Pair {
    pub old: DocumentId,
    pub new: DocumentId,
}

impl FromRow for Pair {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { old: row.at(0)?, new: row.at(1)? })
    }
}

pub async fn with_same_pages(db: &dyn Read, old: LoadId, new: LoadId) -> Result<Vec<Pair>> {
    let query = sql("SELECT min(a.id), min(b.id)
         FROM document a JOIN document b ON b.load_id = $2 AND b.pages = a.pages AND b.unmatched = a.unmatched
         WHERE a.load_id = $1
         GROUP BY a.pages HAVING count(*) = 1");
    query.bind(old).bind(new).all(db).await
}

/// Gives the old document all that the new one has, and deletes that. Fields that change become history.
pub async fn merge(tx: &Tx, &Pair { old, new }: &Pair) -> Result<()> {
    let history = sql("INSERT INTO document_history (document_id, until, fields)
         SELECT a.id, $3, a.fields FROM document a, document b
         WHERE a.id = $1 AND b.id = $2 AND a.fields != b.fields");
    history.bind(old).bind(new).bind(Timestamp::now()).run(tx).await?;
    field_index::hand_over(tx, new, old).await?;
    let update = sql("UPDATE document SET (load_id, fields, as_read, page_values, varying, remarks, doubts, keep_until) = (
             SELECT load_id, fields, as_read, page_values, varying, remarks, doubts, keep_until FROM document WHERE id = $2)
         WHERE id = $1");
    update.bind(old).bind(new).run(tx).await?;
    sql("DELETE FROM document WHERE id = $1").bind(new).run(tx).await
}

/// The fields that a document had until a reindex changed them.
pub struct Former {
    pub until: Timestamp,
    pub fields: Fields,
}

impl FromRow for Former {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { until: row.get("until")?, fields: row.json("fields")? })
    }
}

pub async fn history(db: &dyn Read, id: DocumentId) -> Result<Vec<Former>> {
    sql("SELECT * FROM document_history WHERE document_id = $1 ORDER BY until").bind(id).all(db).await
}
