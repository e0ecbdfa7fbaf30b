//! What templates can say of a delivery.

use std::collections::BTreeSet;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use crate::db::bundle_entries::{self, Entry};
use crate::db::jobs::Job;
use crate::model::error::Result;
use crate::model::ids::BundleId;
use crate::pipeline::distribute::{secrets_of, visible_fields};
use crate::rules::Target;
use crate::split::{Fields, fields_json};
use crate::store::Store;

/// What some documents come to.
#[derive(Default)]
pub struct Tally {
    pub documents: u64,
    pub pages: u64,
    reports: BTreeSet<String>,
    /// The fields in which they all agree.
    shared: Option<Fields>,
}

impl Tally {
    pub fn add(&mut self, entry: &Entry) {
        self.documents += 1;
        self.pages += entry.stored.document.pages.count();
        self.reports.insert(entry.stored.report.clone());
        let fields = visible_fields(entry);
        self.shared.get_or_insert_with(|| fields.clone()).retain(|name, fact| fields.get(name) == Some(fact));
    }

    pub fn put_into(&self, values: &mut Value) {
        values["documents"] = self.documents.into();
        values["pages"] = self.pages.into();
        values["reports"] = json!(self.reports);
        values["fields"] = fields_json(self.shared.as_ref().unwrap_or(&Fields::new()));
    }
}

/// The values that every template gets. They are the same on every attempt, and hold no masked field.
///
/// The job's attributes travel with a delivery too, so they lose what is masked, and take the title for their name.
pub async fn variables(
    store: &Store,
    bundle: Option<BundleId>,
    target: &Target,
    made: Timestamp,
    job: &mut Job,
) -> Result<Value> {
    let mut tally = Tally::default();
    let mut last = None;
    while let Some(bundle) = bundle
        && let mut entries = bundle_entries::list(store, bundle, last.as_ref()).await?
        && !entries.is_empty()
    {
        for entry in &entries {
            tally.add(entry);
            if !entry.mask.is_empty() {
                let secrets = secrets_of(entry);
                job.attributes.rewrite(|value| secrets.masked(value));
            }
        }
        last = entries.pop();
    }
    let made = made.to_zoned_datetime(TimeZone::system());
    let name = ["name", "queue"].map(|name| job.attributes.get(name)).into_iter().find(|name| !name.is_empty());
    let mut values = json!({
        "recipient": target.name(),
        "address": target.address,
        "row": target.row,
        "title": target.schedule.as_deref().or(name).unwrap_or("report"),
        "job": job.attributes,
        "date": made.date().to_string(),
        "time": made.strftime("%H:%M").to_string(),
        "bundle": bundle,
        "delivery": null,
        "part": 1,
        "parts": 1,
    });
    tally.put_into(&mut values);
    if let Some(title) = &target.binding.title {
        values["title"] = title.line(&values)?.into();
    }
    if target.binding.title.is_some() || target.schedule.is_some() {
        job.attributes.set("name", values["title"].as_str().unwrap_or_default());
    }
    Ok(values)
}
