//! Index values that a person has corrected.
//!
//! `document.fields` holds the corrected values, so no reader needs to know of corrections. `document.as_read` keeps
//! what the rules read.

use std::collections::HashMap;

use jiff::Timestamp;

use super::stored::encode;
use super::{FromRow, Read, Row, Tx, sql};
use crate::model::condition::Fact;
use crate::model::error::{Error, Result};
use crate::model::ids::{DocumentId, LoadId};
use crate::split::Fields;

pub struct Correction {
    pub field: String,
    pub before: Option<Fact>,
    pub after: Option<Fact>,
    /// If it made the document stay longer.
    pub keep_until: Option<Timestamp>,
    pub who: String,
    pub at: Timestamp,
}

impl FromRow for Correction {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            field: row.get("field")?,
            before: row.json("before")?,
            after: row.json("after")?,
            keep_until: row.get("keep_until")?,
            who: row.get("who")?,
            at: row.get("at")?,
        })
    }
}

pub async fn insert(tx: &Tx, document: DocumentId, correction: Correction) -> Result<()> {
    sql("INSERT INTO correction (document_id, field, before, after, keep_until, who, at)
         VALUES ($1, $2, $3, $4, $5, $6, $7)")
    .bind(document)
    .bind(correction.field)
    .bind(encode(&correction.before))
    .bind(encode(&correction.after))
    .bind(correction.keep_until)
    .bind(correction.who)
    .bind(correction.at)
    .run(tx)
    .await
}

/// Oldest first.
pub async fn of_document(db: &dyn Read, document: DocumentId) -> Result<Vec<Correction>> {
    sql("SELECT * FROM correction WHERE document_id = $1 ORDER BY id").bind(document).all(db).await
}

pub async fn present_fields(db: &dyn Read, document: DocumentId) -> Result<Fields> {
    let rows = sql("SELECT fields FROM document WHERE id = $1").bind(document).rows(db).await?;
    rows.first().ok_or_else(|| Error::not_found(format!("document {document}")))?.json("fields")
}

/// Gives a document corrected fields, and keeps it for as long as the corrections of `corrected` ask.
pub async fn set_fields(tx: &Tx, document: DocumentId, fields: &Fields, corrected: DocumentId) -> Result<()> {
    // No time is later than NULL, which is forever.
    let query = sql("UPDATE document SET as_read = coalesce(as_read, fields), fields = $2,
             keep_until = coalesce(
                 (SELECT max(c.keep_until) FROM correction c WHERE c.document_id = $3 AND c.keep_until > document.keep_until),
                 keep_until)
         WHERE id = $1");
    query.bind(document).bind(encode(fields)).bind(corrected).run(tx).await
}

/// What the rules read of those of a load's documents that have been corrected.
pub async fn fields_as_read(db: &dyn Read, load: LoadId) -> Result<HashMap<DocumentId, Fields>> {
    let rows =
        sql("SELECT id, as_read FROM document WHERE load_id = $1 AND as_read IS NOT NULL").bind(load).rows(db).await?;
    rows.iter().map(|row| Ok((row.get("id")?, row.json("as_read")?))).collect()
}
