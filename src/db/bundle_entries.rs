//! Which documents are in which bundle, in what order, and with what masked.

use std::collections::{BTreeSet, HashMap};

use jiff::civil::Date;

use super::documents::{self, Narrowing, StoredDocument};
use super::stored::encode;
use super::{BATCH, Read, Row, Tx, Window, sql};
use crate::model::error::{Error, Result};
use crate::model::ids::{BundleId, DocumentId, JobId, LoadId};
use crate::model::page::PageRanges;

/// A document as one bundle has it.
pub struct Entry {
    /// With only the pages that are in the bundle.
    pub stored: StoredDocument,
    /// All the pages that the document has.
    pub whole: PageRanges,
    /// The fields, in lower case, that its recipient must not see.
    pub mask: Vec<String>,
    /// What "today" was when a rule chose it.
    pub chosen_on: Option<Date>,
    sort_key: Vec<u8>,
}

impl Entry {
    fn of(row: &Row, mut stored: StoredDocument) -> Result<Self> {
        let whole = stored.document.pages.clone();
        if let Some(pages) = row.json("pages")? {
            stored.document.pages = pages;
        }
        let chosen_on = row.get::<Option<String>>("chosen_on")?.map(|day| day.parse()).transpose()?;
        Ok(Self { stored, whole, mask: row.json("mask")?, chosen_on, sort_key: row.get("sort_key")? })
    }
}

/// A document that is in no bundle: whole, and with nothing masked.
impl From<StoredDocument> for Entry {
    fn from(stored: StoredDocument) -> Self {
        Self { whole: stored.document.pages.clone(), stored, mask: Vec::new(), chosen_on: None, sort_key: Vec::new() }
    }
}

pub struct NewEntry<'a> {
    pub document: DocumentId,
    pub sort_key: &'a [u8],
    /// If not all of them.
    pub pages: Option<&'a PageRanges>,
    pub mask: &'a BTreeSet<String>,
    pub chosen_on: Option<Date>,
}

fn encode_mask(mask: &BTreeSet<String>) -> String {
    encode(&Vec::from_iter(mask.iter().cloned()))
}

pub async fn insert(tx: &Tx, bundle: BundleId, entry: NewEntry<'_>) -> Result<()> {
    sql("INSERT INTO bundle_document (bundle_id, document_id, sort_key, pages, mask, chosen_on)
         VALUES ($1, $2, $3, $4, $5, $6)")
    .bind(bundle)
    .bind(entry.document)
    .bind(entry.sort_key)
    .bind(entry.pages.map(encode))
    .bind(encode_mask(entry.mask))
    .bind(entry.chosen_on.map(|day| day.to_string()))
    .run(tx)
    .await
}

/// The next documents of a bundle, in its order.
pub async fn list(db: &dyn Read, bundle: BundleId, after: Option<&Entry>) -> Result<Vec<Entry>> {
    let query = sql("SELECT * FROM bundle_document
         WHERE bundle_id = $1 AND (sort_key, document_id) > ($2, $3)
         ORDER BY sort_key, document_id LIMIT $4");
    let last_key = after.map(|entry| entry.sort_key.clone()).unwrap_or_default();
    let last_id = after.map(|entry| entry.stored.id).unwrap_or_default();
    let rows = query.bind(bundle).bind(last_key).bind(last_id).bind(BATCH).rows(db).await?;
    if rows.is_empty() {
        return Ok(Vec::new());
    }
    let among = rows.iter().map(|row| row.get("document_id")).collect::<Result<_>>()?;
    let narrowing = Narrowing { among, with_withdrawn: true, ..Narrowing::default() };
    let found = documents::find(db, &narrowing, Window::FIRST).await?;
    let mut found: HashMap<_, _> = found.into_iter().map(|stored| (stored.id, stored)).collect();
    let mut entries = Vec::new();
    for (row, id) in rows.iter().zip(&narrowing.among) {
        // One may have expired between the two queries.
        if let Some(stored) = found.remove(id) {
            entries.push(Entry::of(row, stored)?);
        }
    }
    Ok(entries)
}

pub async fn get(db: &dyn Read, bundle: BundleId, document: DocumentId) -> Result<Entry> {
    let query = sql("SELECT * FROM bundle_document WHERE bundle_id = $1 AND document_id = $2");
    let rows = query.bind(bundle).bind(document).rows(db).await?;
    let narrowing = Narrowing { among: vec![document], with_withdrawn: true, ..Narrowing::default() };
    match (rows.first(), documents::find(db, &narrowing, Window::FIRST).await?.pop()) {
        (Some(row), Some(stored)) => Entry::of(row, stored),
        _ => Err(Error::not_found(format!("document {document} in bundle {bundle}"))),
    }
}

pub async fn documents_in(db: &dyn Read, bundle: BundleId) -> Result<Vec<DocumentId>> {
    let query = sql("SELECT document_id FROM bundle_document WHERE bundle_id = $1 ORDER BY sort_key, document_id");
    query.bind(bundle).all(db).await
}

pub async fn reports_in(db: &dyn Read, bundle: BundleId) -> Result<Vec<String>> {
    let query = sql("SELECT DISTINCT l.report FROM bundle_document e
         JOIN document d ON d.id = e.document_id
         JOIN load l ON l.id = d.load_id
         WHERE e.bundle_id = $1
         ORDER BY 1");
    query.bind(bundle).all(db).await
}

/// The job of a bundle's first document.
pub async fn first_job(db: &dyn Read, bundle: BundleId) -> Result<Option<JobId>> {
    let query = sql("SELECT l.job_id FROM bundle_document e
         JOIN document d ON d.id = e.document_id
         JOIN load l ON l.id = d.load_id
         WHERE e.bundle_id = $1
         ORDER BY e.sort_key, e.document_id LIMIT 1");
    query.bind(bundle).optional(db).await
}

pub async fn bundles_with(db: &dyn Read, document: DocumentId) -> Result<Vec<BundleId>> {
    sql("SELECT bundle_id FROM bundle_document WHERE document_id = $1").bind(document).all(db).await
}

/// Those for whom the rules have bundled a document. Reprints do not count.
pub async fn recipients_of(db: &dyn Read, document: DocumentId) -> Result<Vec<String>> {
    let query = sql("SELECT b.recipient FROM bundle_document e JOIN bundle b ON b.id = e.bundle_id
         WHERE e.document_id = $1 AND b.terms IS NOT NULL");
    query.bind(document).all(db).await
}

/// A bundle in which the document still needs approval.
pub async fn awaiting_approval(db: &dyn Read, document: DocumentId) -> Result<Option<BundleId>> {
    let query = sql("SELECT min(b.id) FROM bundle_document e JOIN bundle b ON b.id = e.bundle_id
         WHERE e.document_id = $1 AND b.needs_approval > 0 AND b.state IN ('open', 'unapproved')");
    query.bind(document).one(db).await
}

pub async fn set_mask(tx: &Tx, bundle: BundleId, document: DocumentId, mask: &BTreeSet<String>) -> Result<()> {
    let query = sql("UPDATE bundle_document SET mask = $3 WHERE bundle_id = $1 AND document_id = $2");
    query.bind(bundle).bind(document).bind(encode_mask(mask)).run(tx).await
}

/// Gives `new` the place that `old` has in a bundle, beside it.
pub async fn copy(tx: &Tx, bundle: BundleId, old: DocumentId, new: DocumentId) -> Result<()> {
    let query = sql("INSERT INTO bundle_document (bundle_id, document_id, sort_key, mask, chosen_on)
         SELECT bundle_id, $3, sort_key, mask, chosen_on FROM bundle_document WHERE bundle_id = $1 AND document_id = $2
         ON CONFLICT DO NOTHING");
    query.bind(bundle).bind(old).bind(new).run(tx).await
}

pub async fn move_all(tx: &Tx, from: BundleId, to: BundleId) -> Result<()> {
    sql("UPDATE bundle_document SET bundle_id = $2 WHERE bundle_id = $1").bind(from).bind(to).run(tx).await
}

/// Returns whether it was in there.
pub async fn remove(tx: &Tx, bundle: BundleId, document: DocumentId) -> Result<bool> {
    let query = sql("DELETE FROM bundle_document WHERE bundle_id = $1 AND document_id = $2");
    Ok(query.bind(bundle).bind(document).changed(tx).await? > 0)
}

/// Which bundles a run's documents are taken out of.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// Those that are not released.
    Waiting,
    /// Also those that are released, and have a delivery that has not got through.
    Unsent,
}

/// Returns the bundles that lost documents.
pub async fn remove_run(tx: &Tx, load: LoadId, reach: Reach) -> Result<BTreeSet<BundleId>> {
    let query = sql("DELETE FROM bundle_document AS e
         WHERE document_id IN (SELECT id FROM document WHERE load_id = $1)
           AND ((SELECT state FROM bundle WHERE id = e.bundle_id) IN ('open', 'unapproved', 'due')
                OR $2 = 1 AND EXISTS (SELECT 1 FROM delivery WHERE bundle_id = e.bundle_id AND state != 'sent'))
         RETURNING bundle_id");
    Ok(query.bind(load).bind(reach == Reach::Unsent).all(tx).await?.into_iter().collect())
}
