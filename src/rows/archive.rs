//! Jobs, documents, holds and the audit trail.

use serde_json::{Value, json};

use super::moment;
use crate::archive;
use crate::decode::Format;
use crate::model::condition::Fact;
use crate::model::error::Result;
use crate::rules::Rules;
use crate::split::fields_json;
use crate::store::{AuditEntry, DeliveryId, Job, JobId, Store, StoredDocument};

pub fn job(job: &Job) -> Value {
    let decoded = job.decoded.as_ref();
    json!({
        "id": job.id,
        "queue": job.attributes.get("queue"),
        "name": job.attributes.get("name"),
        "user": job.attributes.get("user"),
        "bytes": job.bytes,
        "state": job.state,
        "reason": job.reason,
        "arrived": moment(job.arrived),
        "attributes": job.attributes,
        "format": decoded.map(|decoded| &decoded.format),
        "detected": decoded.map_or(&[][..], |decoded| &decoded.detected),
        "remarks": decoded.map_or(&[][..], |decoded| &decoded.remarks),
    })
}

/// With its reports and its first deliveries.
pub async fn job_story(store: &Store, id: JobId) -> Result<Value> {
    let mut found = store.job(id).await?;
    if found.decoded.is_none()
        && let Ok(mut original) = store.original(id).await
    {
        found.decoded = found.decode(&mut original, &Format::default()).ok();
    }
    let mut whole = job(&found);
    let report = |(name, pages, documents)| json!({ "report": name, "pages": pages, "documents": documents });
    whole["reports"] = store.reports_of_job(id).await?.into_iter().map(report).collect();
    whole["deliveries"] =
        store.deliveries(Some(id), DeliveryId::default()).await?.iter().map(super::delivery).collect();
    Ok(whole)
}

pub fn document(stored: &StoredDocument) -> Value {
    let mut row = json!({
        "id": stored.id,
        "report": stored.report,
        "job": stored.job,
        "arrived": moment(stored.arrived),
        "keep_until": stored.keep_until.map(moment),
    });
    if let (Some(row), Value::Object(own)) = (row.as_object_mut(), stored.document.to_json()) {
        row.extend(own);
    }
    row
}

/// With what people have said of it, its history, and those of the related documents that `is_shown`.
pub async fn document_story(
    store: &Store,
    rules: &Rules,
    stored: &StoredDocument,
    is_shown: impl Fn(&StoredDocument) -> bool,
) -> Result<Value> {
    let (id, mut whole) = (stored.id, document(stored));
    let (reviews, notes, corrections) =
        (store.reviews(id).await?, store.notes(id).await?, store.corrections(id).await?);
    whole["review"] = json!(reviews.last().map(|review| review.status).unwrap_or_default());
    whole["reviews"] = reviews
        .iter()
        .map(|review| json!({ "status": review.status, "who": review.who, "at": moment(review.at) }))
        .collect();
    whole["notes"] = notes
        .iter()
        .map(|note| json!({ "page": note.page, "text": note.text, "who": note.who, "at": moment(note.at) }))
        .collect();
    whole["corrections"] = corrections
        .iter()
        .map(|change| {
            let [before, after] = [&change.before, &change.after].map(|fact| fact.as_ref().map(Fact::to_json));
            json!({ "field": change.field, "before": before, "after": after, "who": change.who, "at": moment(change.at) })
        })
        .collect();
    let mut related = Vec::new();
    for other in archive::related(store, rules, stored).await? {
        related.extend(store.document(other.id).await.is_ok_and(|found| is_shown(&found)).then_some(other));
    }
    (whole["related"], whole["holds"]) = (json!(related), json!(store.holds_on(id).await?));
    whole["history"] = store
        .history(id)
        .await?
        .iter()
        .map(|(until, fields)| json!({ "until": moment(*until), "fields": fields_json(fields) }))
        .collect();
    Ok(whole)
}

pub async fn holds(store: &Store, rules: &Rules) -> Result<Vec<Value>> {
    archive::pin(store, rules).await?;
    let holds = store.holds().await?.into_iter();
    Ok(holds.map(|hold| json!({ "name": hold.name, "created": moment(hold.since), "documents": hold.documents, "report": hold.report, "where": hold.condition })).collect())
}

pub fn audit_entry(entry: &AuditEntry) -> Value {
    let subject = serde_json::from_str(&entry.subject).unwrap_or(json!(entry.subject));
    json!({ "number": entry.number, "at": moment(entry.at), "who": entry.who, "action": entry.action, "subject": subject, "hash": entry.hash })
}
