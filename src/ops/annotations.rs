//! `note`, `review` and `correct`: what people say of a document.
//!
//! The audit trail outlives a document, so it gets neither a note's text, nor a status, nor a corrected value.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::answers::{FieldValue, Moment};
use super::documents::readable;
use super::{Local, Reader};
use crate::archive;
use crate::db::{annotations, audit, bundle_entries, corrections, documents, unaddressed};
use crate::model::error::{Result, ensure};
use crate::model::ids::DocumentId;
use crate::model::state::ReviewStatus;
use crate::model::units::counted;
pub use crate::pipeline::distribute::Astray;
use crate::pipeline::distribute::Recall;
use crate::store::Store;

const LONGEST_NOTE: usize = 4000;

/// What people have said of a document.
#[derive(Serialize, JsonSchema)]
pub struct Annotations {
    /// The status in force.
    pub review: ReviewStatus,
    /// Every status that it has been given, oldest first.
    pub reviews: Vec<Review>,
    /// By page, then oldest first.
    pub notes: Vec<Note>,
    /// Oldest first.
    pub corrections: Vec<Correction>,
}

/// A review status that somebody gave.
#[derive(Serialize, JsonSchema)]
pub struct Review {
    pub status: ReviewStatus,
    /// Who gave it.
    pub who: String,
    /// When they did.
    pub at: Moment,
}

/// A note on a page.
#[derive(Serialize, JsonSchema)]
pub struct Note {
    /// Within the document.
    pub page: u64,
    /// What it says.
    pub text: String,
    /// Who wrote it.
    pub who: String,
    /// When they did.
    pub at: Moment,
}

/// A change that somebody made to an index value.
#[derive(Serialize, JsonSchema)]
pub struct Correction {
    /// The field's name.
    pub field: String,
    /// Null if it had no value.
    pub before: Option<FieldValue>,
    /// Null if its value was removed.
    pub after: Option<FieldValue>,
    /// Who made it.
    pub who: String,
    /// When they did.
    pub at: Moment,
}

pub(super) async fn of(store: &Store, id: DocumentId) -> Result<Annotations> {
    let reviews = annotations::reviews(store, id).await?;
    let notes = annotations::notes(store, id).await?;
    let correction = |one: corrections::Correction| Correction {
        field: one.field,
        before: one.before.as_ref().map(FieldValue::from),
        after: one.after.as_ref().map(FieldValue::from),
        who: one.who,
        at: Moment(one.at),
    };
    Ok(Annotations {
        review: reviews.last().map(|review| review.status).unwrap_or_default(),
        reviews: reviews
            .into_iter()
            .map(|one| Review { status: one.status, who: one.who, at: Moment(one.at) })
            .collect(),
        notes: notes
            .into_iter()
            .map(|one| Note { page: one.page, text: one.text, who: one.who, at: Moment(one.at) })
            .collect(),
        corrections: corrections::of_document(store, id).await?.into_iter().map(correction).collect(),
    })
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewNote {
    /// Within the document.
    pub page: u64,
    /// At most 4,000 characters.
    pub text: String,
}

pub async fn add_note(caller: Reader, id: DocumentId, NewNote { page, text }: NewNote) -> Result<()> {
    let pages = readable(&caller, id).await?.document.pages.count();
    let fits = caller.access.is_local || text.chars().count() <= LONGEST_NOTE;
    ensure!(fits, Invalid, "a note has at most {LONGEST_NOTE} characters");
    ensure!((1..=pages).contains(&page), Conflict, "document {id} has {}, so no page {page}", counted(pages, "page"));
    ensure!(!text.trim().is_empty(), Conflict, "a note needs some text");
    let who = caller.who.clone();
    let adding = caller.store().write(async move |tx| {
        annotations::add_note(&tx, id, annotations::Note { page, text, who: who.clone(), at: Timestamp::now() })
            .await?;
        audit::record(&tx, &who, "note", json!({ "document": id, "page": page })).await
    });
    adding.await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewReview {
    /// It takes the place of the one before.
    pub status: ReviewStatus,
}

pub async fn review(caller: Reader, id: DocumentId, NewReview { status }: NewReview) -> Result<()> {
    readable(&caller, id).await?;
    let who = caller.who.clone();
    let reviewing = caller.store().write(async move |tx| {
        annotations::add_review(&tx, id, annotations::Review { status, who: who.clone(), at: Timestamp::now() })
            .await?;
        audit::record(&tx, &who, "review", json!({ "document": id })).await
    });
    reviewing.await
}

pub struct Corrected {
    /// Those who were sent it, and whose it is not.
    pub astray: Vec<Astray>,
    /// Those who are to get it now.
    pub new_recipients: Vec<String>,
    /// Why it is still on the list of unaddressed documents, if it is.
    pub still_listed: Option<String>,
}

/// Gives fields new values, all or none. A name that is repeated makes a list or a range, and no text removes a value.
pub async fn correct(caller: Local, id: DocumentId, values: Vec<(String, String)>) -> Result<Corrected> {
    let store = caller.store();
    let rules = caller.rules()?;
    // No hold may be added, and no expiry run, between the pinning and the change.
    let _lock = store.blobs.lock_upkeep().await?;
    let stored = readable(&caller, id).await?;
    let correction = archive::corrections::prepare(&rules, &stored, &values)?;
    // A hold that covers the old values must have the document before they go.
    archive::holds::pin_all(store, &rules, Some(&stored.report)).await?;
    let who = caller.who.clone();
    let correcting = store.write(async move |tx| {
        let before = documents::get(&tx, id).await?;
        let had = bundle_entries::recipients_of(&tx, id).await?;
        correction.apply(&tx, &before, &who).await?;
        audit::record(&tx, &who, "correct", json!({ "document": id, "fields": correction.field_names() })).await?;
        let mut astray = Vec::new();
        if let Ok(report) = rules.report(&before.report) {
            let mut recall = Recall::new(report.clone(), before.job);
            recall.follow_change(&tx, &before).await?;
            astray = recall.finish(&tx).await?.astray;
        }
        let mut new_recipients = bundle_entries::recipients_of(&tx, id).await?;
        new_recipients.retain(|recipient| !had.contains(recipient));
        Ok(Corrected { astray, new_recipients, still_listed: unaddressed::reason(&tx, id).await? })
    });
    correcting.await
}
