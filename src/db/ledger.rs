//! What was sent to whom, and when. It outlives deliveries, jobs and documents, and holds nothing of a page.

use std::ops::Range;

use jiff::Timestamp;

use super::deliveries::Delivery;
use super::{BATCH, FromRow, Read, Row, Tx, Window, sql};
use crate::model::error::Result;
use crate::model::ids::{BundleId, DeliveryId, DocumentId, JobId};
use crate::model::page::PageRanges;
use crate::rules::Destination;

/// What one row is about: a document, or a whole routed job.
pub struct Item {
    pub job: JobId,
    pub document: Option<DocumentId>,
    pub report: Option<String>,
    /// Of one copy. `None` until a routed job has been counted.
    pub pages: Option<u64>,
}

/// One time that pages left.
pub struct Sending {
    /// Its first row.
    pub id: i64,
    pub at: Timestamp,
    pub delivery: DeliveryId,
    /// `None` if they went as a whole job.
    pub bundle: Option<BundleId>,
    pub recipient: Option<String>,
    pub destination: String,
    pub url: String,
    pub pages: Option<u64>,
    pub copies: u64,
}

impl Sending {
    /// The name that its bundle had for its recipient.
    pub fn receiver(&self) -> &str {
        self.recipient.as_ref().unwrap_or(&self.destination)
    }
}

impl FromRow for Sending {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            at: row.get("at")?,
            delivery: row.get("delivery_id")?,
            bundle: row.get("bundle_id")?,
            recipient: row.get("recipient")?,
            destination: row.get("destination")?,
            url: row.get("url")?,
            pages: row.get("pages")?,
            copies: row.get("copies")?,
        })
    }
}

/// What pages can be added up by.
#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Heading {
    Recipient,
    Destination,
    Report,
}

impl Heading {
    pub const ALL: [Self; 3] = [Self::Recipient, Self::Destination, Self::Report];

    /// Its column, here and in what accounting prints.
    pub fn name(self) -> &'static str {
        match self {
            Self::Recipient => "recipient",
            Self::Destination => "destination",
            Self::Report => "report",
        }
    }
}

pub struct Total {
    /// One for each heading.
    pub names: Vec<Option<String>>,
    pub deliveries: u64,
    pub documents: u64,
    /// Of all copies.
    pub pages: u64,
}

/// A bundle's documents, as the ledger records them.
pub async fn items_of(db: &dyn Read, bundle: BundleId) -> Result<Vec<Item>> {
    let query = sql("SELECT d.id, l.job_id, l.report, coalesce(e.pages, d.pages) AS pages FROM bundle_document e
         JOIN document d ON d.id = e.document_id
         JOIN load l ON l.id = d.load_id
         WHERE e.bundle_id = $1
         ORDER BY d.id");
    let item = |row: &Row| {
        let pages = row.json::<PageRanges>("pages")?.count();
        Ok(Item { job: row.get("job_id")?, document: row.get("id")?, report: row.get("report")?, pages: Some(pages) })
    };
    query.bind(bundle).rows(db).await?.iter().map(item).collect()
}

/// Records that `to` has taken a delivery.
pub async fn insert(tx: &Tx, delivery: &Delivery, to: &Destination, copies: u32, items: &[Item]) -> Result<()> {
    let now = Timestamp::now();
    for item in items {
        sql("INSERT INTO ledger
                 (at, delivery_id, job_id, bundle_id, document_id, report, recipient, destination, url, copies, pages)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)")
        .bind(now)
        .bind(delivery.id)
        .bind(item.job)
        .bind(delivery.bundle)
        .bind(item.document)
        .bind(item.report.as_ref())
        .bind(delivery.target.recipient.as_ref())
        .bind(&to.name)
        .bind(to.address.to_string())
        .bind(copies)
        .bind(item.pages)
        .run(tx)
        .await?;
    }
    Ok(())
}

/// Some routed jobs that were sent, whose pages have yet to be counted, and that are not set aside.
pub async fn uncounted(db: &dyn Read) -> Result<Vec<(DeliveryId, JobId)>> {
    let query = sql("SELECT delivery_id, job_id FROM ledger
         WHERE pages IS NULL
           AND job_id NOT IN (SELECT number FROM set_aside WHERE stage = 'counting pages' AND retry_at > $1)
         LIMIT $2");
    query.bind(Timestamp::now()).bind(BATCH).all(db).await
}

pub async fn set_pages(tx: &Tx, delivery: DeliveryId, pages: u64) -> Result<()> {
    sql("UPDATE ledger SET pages = $2 WHERE delivery_id = $1 AND pages IS NULL")
        .bind(delivery)
        .bind(pages)
        .run(tx)
        .await
}

pub async fn stop_counting(tx: &Tx, job: JobId) -> Result<()> {
    sql("UPDATE ledger SET pages = 0 WHERE job_id = $1 AND pages IS NULL").bind(job).run(tx).await
}

/// What was sent in a period, added up under the headings.
pub async fn totals(db: &dyn Read, period: Range<Timestamp>, headings: &[Heading]) -> Result<Vec<Total>> {
    let columns: Vec<_> = headings.iter().map(|heading| heading.name()).collect();
    let order = columns.join(" NULLS FIRST, ");
    let columns = columns.join(", ");
    let query = sql(format!(
        "SELECT {columns}, count(DISTINCT delivery_id) AS deliveries, count(document_id) AS documents,
             CAST(coalesce(sum(pages * copies), 0) AS BIGINT) AS pages
         FROM ledger WHERE at >= $1 AND at < $2
         GROUP BY {columns}
         ORDER BY {order} NULLS FIRST"
    ));
    let total = |row: &Row| {
        Ok(Total {
            names: (0..headings.len()).map(|column| row.at(column)).collect::<Result<_>>()?,
            deliveries: row.get("deliveries")?,
            documents: row.get("documents")?,
            pages: row.get("pages")?,
        })
    };
    query.bind(period.start).bind(period.end).rows(db).await?.iter().map(total).collect()
}

/// How many pages left in each hour from `since` on, by the hour's number from 0.
pub async fn pages_by_hour(db: &dyn Read, since: Timestamp) -> Result<Vec<(u64, u64)>> {
    let query = sql("SELECT (at - $1) / 3600000, CAST(coalesce(sum(pages * copies), 0) AS BIGINT)
         FROM ledger WHERE at >= $1
         GROUP BY 1");
    query.bind(since).all(db).await
}

/// Each delivery that took pages of a job.
pub async fn sendings_of_job(db: &dyn Read, job: JobId, window: Window) -> Result<Vec<Sending>> {
    let mut query = sql("SELECT * FROM (
             SELECT min(id) AS id, at, delivery_id, bundle_id, recipient, destination, url, copies,
                 CAST(sum(pages) AS BIGINT) AS pages
             FROM ledger WHERE job_id = $1
             GROUP BY at, delivery_id, bundle_id, recipient, destination, url, copies) sending
         WHERE TRUE")
    .bind(job);
    query.push_window("id", window);
    query.all(db).await
}

/// A document's job, even if the document has gone.
pub async fn job_of(db: &dyn Read, document: DocumentId) -> Result<Option<JobId>> {
    let query = sql("SELECT l.job_id FROM document d JOIN load l ON l.id = d.load_id WHERE d.id = $1
         UNION ALL
         SELECT job_id FROM ledger WHERE document_id = $1
         LIMIT 1");
    query.bind(document).optional(db).await
}

/// Each time that a document left, in a bundle or with its whole job.
pub async fn sendings_of_document(db: &dyn Read, document: DocumentId, job: JobId) -> Result<Vec<Sending>> {
    let query = sql("SELECT * FROM ledger WHERE document_id = $1
         UNION ALL
         SELECT * FROM ledger WHERE document_id IS NULL AND job_id = $2
         ORDER BY id");
    query.bind(document).bind(job).all(db).await
}

/// Whether any document that a delivery sent has since expired or been taken back.
pub async fn has_lost_documents(db: &dyn Read, delivery: DeliveryId, bundle: BundleId) -> Result<bool> {
    let query = sql("SELECT 1 FROM ledger
         WHERE delivery_id = $1 AND document_id NOT IN (
             SELECT d.id FROM bundle_document e
             JOIN document d ON d.id = e.document_id
             JOIN load l ON l.id = d.load_id
             WHERE e.bundle_id = $2 AND l.withdrawn_at IS NULL)
         LIMIT 1");
    query.bind(delivery).bind(bundle).exists(db).await
}
