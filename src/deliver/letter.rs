//! What templates can say of a delivery.

use std::collections::BTreeSet;

use anyhow::Result;
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use crate::report::{Fields, fields_json};
use crate::store::{Delivery, Job, Store};

/// The values that every template gets. They are the same on every attempt, and hold no masked field.
pub async fn letter(store: &Store, delivery: &Delivery, job: &Job) -> Result<Value> {
    let (mut documents, mut pages, mut reports, mut shared) = (0, 0, BTreeSet::new(), None::<Fields>);
    let mut last = None;
    while let Some(bundle) = delivery.bundle
        && let mut entries = store.entries(bundle, last.as_ref()).await?
        && !entries.is_empty()
    {
        for entry in &entries {
            documents += 1;
            pages += entry.stored.document.pages.count();
            reports.insert(entry.stored.report.clone());
            let fields = entry.fields();
            shared.get_or_insert_with(|| fields.clone()).retain(|name, fact| fields.get(name) == Some(fact));
        }
        last = entries.pop();
    }
    let (target, made) = (&delivery.target, delivery.created.to_zoned_datetime(TimeZone::system()));
    let named = ["name", "queue"].map(|name| job.attributes.get(name)).into_iter().find(|name| !name.is_empty());
    Ok(json!({
        "recipient": target.name(),
        "address": target.address,
        "row": target.row,
        "title": target.schedule.as_deref().or(named).unwrap_or("report"),
        "job": job.attributes,
        "reports": reports,
        "fields": fields_json(&shared.unwrap_or_default()),
        "documents": documents,
        "pages": pages,
        "date": made.date().to_string(),
        "time": made.strftime("%H:%M").to_string(),
        "bundle": delivery.bundle,
        "delivery": delivery.id,
        "part": 1,
        "parts": 1,
    }))
}
