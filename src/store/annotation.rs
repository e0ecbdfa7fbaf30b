//! What people say of a document: notes on its pages, and a review status.
//!
//! Both go with their document. The audit trail outlives it, and so gets neither a note's text nor a status.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::json;
use sqlx::Row as _;

use super::writer::change;
use super::{Columns, DocumentId, Row, Store, audit, now};
use crate::model::error::{Result, ensure};
use crate::model::units::counted;

pub struct Note {
    /// Within the document.
    pub page: u64,
    pub text: String,
    pub who: String,
    pub at: Timestamp,
}

#[derive(Debug, Default, Clone, Copy, Serialize, Deserialize, clap::ValueEnum, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ReviewStatus {
    /// Nobody has judged it
    #[default]
    Unreviewed,
    /// It needs another look
    Flagged,
    /// It is right
    Approved,
    /// It is wrong
    Rejected,
}

serde_plain::derive_display_from_serialize!(ReviewStatus);

pub struct Review {
    pub status: ReviewStatus,
    pub who: String,
    pub at: Timestamp,
}

impl Store {
    pub async fn add_note(&self, id: DocumentId, page: u64, text: String) -> Result<()> {
        let (pages, who) = (self.document(id).await?.document.pages.count(), self.who());
        ensure!((1..=pages).contains(&page), "document {id} has {}, so no page {page}", counted(pages, "page"));
        ensure!(!text.trim().is_empty(), "a note needs some text");
        change!(self, |db| {
            let insert = sqlx::query("INSERT INTO note (document_id, page, text, who, at) VALUES ($1, $2, $3, $4, $5)");
            insert.bind(id.0).bind(page as i64).bind(text).bind(&*who).bind(now()).execute(&mut *db).await?;
            audit::record(db, &who, "note", json!({ "document": id, "page": page })).await
        })
        .await
    }

    /// By page, then oldest first.
    pub async fn notes(&self, id: DocumentId) -> Result<Vec<Note>> {
        let note = |row: &Row| {
            Ok(Note {
                page: row.count("page")?,
                text: row.try_get("text")?,
                who: row.try_get("who")?,
                at: row.time("at")?.unwrap_or_default(),
            })
        };
        let query = sqlx::query("SELECT * FROM note WHERE document_id = $1 ORDER BY page, id").bind(id.0);
        query.fetch_all(self.readers()).await?.iter().map(note).collect()
    }

    pub async fn review(&self, id: DocumentId, status: ReviewStatus) -> Result<()> {
        let (id, who) = (self.document(id).await?.id, self.who());
        change!(self, |db| {
            let insert = sqlx::query("INSERT INTO review (document_id, status, who, at) VALUES ($1, $2, $3, $4)");
            insert.bind(id.0).bind(status.to_string()).bind(&*who).bind(now()).execute(&mut *db).await?;
            audit::record(db, &who, "review", json!({ "document": id })).await
        })
        .await
    }

    /// Oldest first; the last one is in force.
    pub async fn reviews(&self, id: DocumentId) -> Result<Vec<Review>> {
        let review = |row: &Row| {
            Ok(Review {
                status: serde_plain::from_str(row.try_get("status")?)?,
                who: row.try_get("who")?,
                at: row.time("at")?.unwrap_or_default(),
            })
        };
        let query = sqlx::query("SELECT * FROM review WHERE document_id = $1 ORDER BY id").bind(id.0);
        query.fetch_all(self.readers()).await?.iter().map(review).collect()
    }
}
