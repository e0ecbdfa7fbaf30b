//! What was sent to whom, and when. It outlives deliveries, jobs and documents, and holds nothing of a page.

use std::ops::Range;

use jiff::Timestamp;
use serde_json::json;
use sqlx::{AssertSqlSafe, Row as _};

use super::delivery::delivery;
use super::writer::change;
use super::{
    BundleId, Columns, Connection, Delivery, DeliveryId, DocumentId, JobId, Lane, Missing, PAGE_OF_ROWS, Row, Store,
    audit, now,
};
use crate::decode::Format;
use crate::model::attributes::Attributes;
use crate::model::error::{Result, ensure};
use crate::model::page::PageRanges;
use crate::rules::{Destination, Target};

/// What pages are added up by.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Heading {
    Recipient,
    Destination,
    Report,
}

serde_plain::derive_display_from_serialize!(Heading);

pub struct Total {
    /// One for each heading.
    pub names: Vec<Option<String>>,
    pub deliveries: i64,
    pub documents: i64,
    /// Of all copies.
    pub pages: i64,
}

/// One time that a document left.
pub struct Sending {
    pub at: Timestamp,
    pub delivery: DeliveryId,
    /// `None` if it went as part of its whole job.
    pub bundle: Option<BundleId>,
    pub recipient: Option<String>,
    pub destination: String,
    pub url: String,
    pub pages: Option<i64>,
    pub copies: i64,
}

/// A routed job that was sent, and whose pages have yet to be counted.
pub struct Uncounted {
    pub delivery: DeliveryId,
    pub job: JobId,
    pub format: Format,
}

/// Records, here and in the audit trail, that `to` has taken a delivery.
pub(super) async fn enter(db: &mut Connection, delivery: &Delivery, to: &Destination) -> Result<()> {
    let mut copies = to.options.copies.map_or(1, |copies| u32::from(copies.get()));
    if delivery.bundle.is_none() {
        let job = sqlx::query("SELECT attributes FROM job WHERE id = $1").bind(delivery.job.0);
        let attributes =
            job.fetch_optional(&mut *db).await?.map(|row| row.json::<Attributes>("attributes")).transpose()?;
        copies = attributes.and_then(|attributes| attributes.copies()).unwrap_or(copies);
    }
    let at = now();
    let insert = |job: i64, document: Option<i64>, report: Option<String>, pages: Option<i64>| {
        let insert = "INSERT INTO ledger (at, delivery_id, job_id, bundle_id, document_id, report, recipient, destination, url, copies, pages)
                      VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)";
        let insert =
            sqlx::query(insert).bind(at).bind(delivery.id.0).bind(job).bind(delivery.bundle.map(|bundle| bundle.0));
        let insert = insert.bind(document).bind(report).bind(&delivery.target.recipient).bind(&to.name);
        let copies = if Lane::of(&to.address) == Lane::Printer { copies } else { 1 };
        insert.bind(to.address.to_string()).bind(i64::from(copies)).bind(pages)
    };
    let mut documents = Vec::new();
    if let Some(bundle) = delivery.bundle {
        let contents = "SELECT d.id, l.job_id, l.report, coalesce(b.pages, d.pages) AS pages FROM bundle_document b
                        JOIN document d ON d.id = b.document_id JOIN load l ON l.id = d.load_id WHERE b.bundle_id = $1 ORDER BY d.id";
        for row in sqlx::query(contents).bind(bundle.0).fetch_all(&mut *db).await? {
            let (document, pages) = (row.try_get("id")?, row.json::<PageRanges>("pages")?.count() as i64);
            let entry = insert(row.try_get("job_id")?, Some(document), row.try_get("report")?, Some(pages));
            entry.execute(&mut *db).await?;
            documents.push(document);
        }
    } else {
        insert(delivery.job.0, None, None, None).execute(&mut *db).await?;
    }
    let subject = json!({
        "delivery": delivery.id, "job": delivery.job, "documents": documents,
        "recipient": delivery.target.recipient, "destination": to.name,
    });
    audit::record(db, audit::SERVICE, "send", subject).await
}

fn sending(row: &Row) -> Result<Sending> {
    Ok(Sending {
        at: row.time("at")?.unwrap_or_default(),
        delivery: DeliveryId(row.try_get("delivery_id")?),
        bundle: row.try_get::<Option<i64>, _>("bundle_id")?.map(BundleId),
        recipient: row.try_get("recipient")?,
        destination: row.try_get("destination")?,
        url: row.try_get("url")?,
        pages: row.try_get("pages")?,
        copies: row.try_get("copies")?,
    })
}

impl Store {
    pub async fn uncounted(&self) -> Result<Vec<Uncounted>> {
        let query =
            "SELECT l.delivery_id, l.job_id, d.target FROM ledger l LEFT JOIN delivery d ON d.id = l.delivery_id
                     WHERE l.pages IS NULL LIMIT $1";
        let uncounted = |row: &Row| {
            Ok(Uncounted {
                delivery: DeliveryId(row.try_get("delivery_id")?),
                job: JobId(row.try_get("job_id")?),
                format: row.json::<Option<Target>>("target")?.map(|target| target.format).unwrap_or_default(),
            })
        };
        sqlx::query(query).bind(PAGE_OF_ROWS).fetch_all(self.readers()).await?.iter().map(uncounted).collect()
    }

    pub async fn set_counted(&self, counts: Vec<(DeliveryId, u64)>) -> Result<()> {
        change!(self, |db| {
            for (delivery, pages) in counts {
                let update = sqlx::query("UPDATE ledger SET pages = $2 WHERE delivery_id = $1 AND pages IS NULL");
                update.bind(delivery.0).bind(pages as i64).execute(&mut *db).await?;
            }
            Ok(())
        })
        .await
    }

    /// What was sent in a period, added up under the headings.
    pub async fn totals(&self, period: Range<Timestamp>, headings: &[Heading]) -> Result<Vec<Total>> {
        let columns = headings.iter().map(Heading::to_string).collect::<Vec<_>>().join(", ");
        let order = columns.replace(',', " NULLS FIRST,") + " NULLS FIRST";
        let query = format!(
            "SELECT {columns}, count(DISTINCT delivery_id) AS deliveries, count(document_id) AS documents,
                 CAST(coalesce(sum(pages * copies), 0) AS BIGINT) AS pages
             FROM ledger WHERE at >= $1 AND at < $2 GROUP BY {columns} ORDER BY {order}"
        );
        let total = |row: &Row| {
            Ok(Total {
                names: (0..headings.len()).map(|column| row.try_get(column)).collect::<Result<_, _>>()?,
                deliveries: row.try_get("deliveries")?,
                documents: row.try_get("documents")?,
                pages: row.try_get("pages")?,
            })
        };
        let query =
            sqlx::query(AssertSqlSafe(query)).bind(period.start.as_millisecond()).bind(period.end.as_millisecond());
        query.fetch_all(self.readers()).await?.iter().map(total).collect()
    }

    /// Each delivery that took pages of a job, up to [`PAGE_OF_ROWS`].
    pub async fn sendings_of_job(&self, job: JobId) -> Result<Vec<Sending>> {
        let query = "SELECT at, delivery_id, bundle_id, recipient, destination, url, copies, CAST(sum(pages) AS BIGINT) AS pages FROM ledger
                     WHERE job_id = $1 GROUP BY at, delivery_id, bundle_id, recipient, destination, url, copies ORDER BY at LIMIT $2";
        sqlx::query(query).bind(job.0).bind(PAGE_OF_ROWS).fetch_all(self.readers()).await?.iter().map(sending).collect()
    }

    /// The jobs received and the pages sent in each of the last 24 hours.
    pub async fn throughput(&self) -> Result<Vec<(Timestamp, [i64; 2])>> {
        const HOUR: i64 = 3_600_000;
        let (since, mut hours) = ((now() / HOUR - 23) * HOUR, [[0; 2]; 24]);
        let jobs = "SELECT (arrived_at - $1) / $2, count(*) FROM job WHERE arrived_at >= $1 GROUP BY 1";
        let pages = "SELECT (at - $1) / $2, CAST(coalesce(sum(pages * copies), 0) AS BIGINT) FROM ledger WHERE at >= $1 GROUP BY 1";
        for (place, query) in [jobs, pages].into_iter().enumerate() {
            let counts: Vec<(i64, i64)> =
                sqlx::query_as(query).bind(since).bind(HOUR).fetch_all(self.readers()).await?;
            counts.into_iter().for_each(|(hour, count)| hours[(hour as usize).min(23)][place] += count);
        }
        (0..).zip(hours).map(|(hour, counts)| Ok((Timestamp::from_millisecond(since + hour * HOUR)?, counts))).collect()
    }

    /// Each time that a document left, in a bundle or with its whole job, and the deliveries of it that have not.
    pub async fn sendings(&self, document: DocumentId) -> Result<(Vec<Sending>, Vec<Delivery>)> {
        let job = "SELECT l.job_id FROM document d JOIN load l ON l.id = d.load_id WHERE d.id = $1
                   UNION ALL SELECT job_id FROM ledger WHERE document_id = $1 LIMIT 1";
        let job: Option<i64> = sqlx::query_scalar(job).bind(document.0).fetch_optional(self.readers()).await?;
        ensure!(job.is_some(), Missing(format!("document {document}, and no record that a bundle held it")));
        let sent = "SELECT * FROM ledger WHERE document_id = $1
                    UNION ALL SELECT * FROM ledger WHERE document_id IS NULL AND job_id = $2 ORDER BY id";
        let sent = sqlx::query(sent).bind(document.0).bind(job).fetch_all(self.readers()).await?;
        let unsent = "SELECT * FROM delivery WHERE state != 'sent' AND bundle_id IN (SELECT bundle_id FROM bundle_document WHERE document_id = $1)
                      UNION ALL SELECT * FROM delivery WHERE state != 'sent' AND bundle_id IS NULL AND job_id = $2 ORDER BY id";
        let unsent = sqlx::query(unsent).bind(document.0).bind(job).fetch_all(self.readers()).await?;
        Ok((sent.iter().map(sending).collect::<Result<_>>()?, unsent.iter().map(delivery).collect::<Result<_>>()?))
    }
}
