//! What people say of a document: notes on its pages, and a review status. Both go with their document.

use jiff::Timestamp;

use super::{FromRow, Read, Row, Tx, sql};
use crate::model::error::Result;
use crate::model::ids::DocumentId;
use crate::model::state::ReviewStatus;

pub struct Note {
    /// Within the document.
    pub page: u64,
    pub text: String,
    pub who: String,
    pub at: Timestamp,
}

impl FromRow for Note {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { page: row.get("page")?, text: row.get("text")?, who: row.get("who")?, at: row.get("at")? })
    }
}

pub struct Review {
    pub status: ReviewStatus,
    pub who: String,
    pub at: Timestamp,
}

impl FromRow for Review {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { status: row.get("status")?, who: row.get("who")?, at: row.get("at")? })
    }
}

pub async fn add_note(tx: &Tx, document: DocumentId, note: Note) -> Result<()> {
    let query = sql("INSERT INTO note (document_id, page, text, who, at) VALUES ($1, $2, $3, $4, $5)");
    query.bind(document).bind(note.page).bind(note.text).bind(note.who).bind(note.at).run(tx).await
}

/// By page, then oldest first.
pub async fn notes(db: &dyn Read, document: DocumentId) -> Result<Vec<Note>> {
    sql("SELECT * FROM note WHERE document_id = $1 ORDER BY page, id").bind(document).all(db).await
}

pub async fn add_review(tx: &Tx, document: DocumentId, review: Review) -> Result<()> {
    let query = sql("INSERT INTO review (document_id, status, who, at) VALUES ($1, $2, $3, $4)");
    query.bind(document).bind(review.status).bind(review.who).bind(review.at).run(tx).await
}

/// Oldest first; the last one is in force.
pub async fn reviews(db: &dyn Read, document: DocumentId) -> Result<Vec<Review>> {
    sql("SELECT * FROM review WHERE document_id = $1 ORDER BY id").bind(document).all(db).await
}
