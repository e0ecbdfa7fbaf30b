//! What changed rules would make of an archived job.

use std::collections::BTreeMap;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use super::dry_run::{Candidate, DryRun, dry_run};
use crate::db::jobs::{self, Job};
use crate::db::loads::{self, Load};
use crate::db::{corrections, documents};
use crate::model::error::Result;
use crate::model::ids::{DocumentId, JobId};
use crate::model::units::local_date;
use crate::pipeline::route;
use crate::rules::{Decision, Report, Rules};
use crate::split::{Document, PART, fields_json};
use crate::store::BlockingStore;

/// One thing that other rules would make different for an archived job.
#[derive(Serialize, JsonSchema)]
pub struct Difference {
    pub job: JobId,
    pub change: Change,
    /// The pages of the document that it is about, if it is about one.
    pub pages: Option<String>,
    /// As it is.
    pub before: Value,
    /// As it would be.
    pub after: Value,
}

/// What a difference is in.
#[derive(Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Change {
    /// Where routes send the job.
    Route,
    /// Whether an interceptor captures it.
    Interceptor,
    /// It would be held.
    Held,
    /// The report that it is archived as.
    Report,
    /// How it is read.
    Format,
    /// How long its documents stay.
    Keep,
    /// A document that it does not have.
    Added,
    /// A document that it would not have.
    Removed,
    /// A document's values.
    Fields,
    /// Whether a document is withheld.
    Withheld,
    /// Who gets a document.
    Recipients,
}

impl Change {
    /// A reindex changes none of these, since it sends nothing.
    pub fn is_about_sending(self) -> bool {
        matches!(self, Self::Route | Self::Interceptor | Self::Recipients)
    }
}

pub struct Replay {
    job: JobId,
    /// The report that the job would be archived as, unless it would be held.
    pub report: Option<String>,
    /// Whether its documents would differ, and not only where things are sent.
    pub changes_documents: bool,
    pub differences: Vec<Difference>,
}

impl Replay {
    /// Notes a difference, if there is one, and returns whether there is.
    fn compare(&mut self, change: Change, pages: Option<&str>, before: Value, after: Value) -> bool {
        let differs = before != after;
        if differs {
            self.differences.push(Difference { job: self.job, change, pages: pages.map(Into::into), before, after });
        }
        differs
    }
}

/// What is compared of one document.
struct Summary {
    fields: Value,
    page_values: Value,
    recipients: Vec<String>,
    /// `None` if a person has had their say.
    is_withheld: Option<bool>,
}

/// Documents are the same one if they have the same pages and custom report.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    first_page: Option<u64>,
    pages: String,
}

#[derive(Default)]
struct Sides {
    before: Vec<Summary>,
    after: Vec<Summary>,
}

fn place(document: &Document) -> Place {
    let part = document.fields.get(PART).map(|part| format!(" ({})", part.values()[0])).unwrap_or_default();
    Place { first_page: document.pages.first(), pages: format!("{}{part}", document.pages) }
}

fn summary(document: &Document, recipients: Vec<String>) -> Summary {
    if document.unmatched {
        Summary { fields: json!("unmatched"), page_values: Value::Null, recipients, is_withheld: None }
    } else {
        Summary {
            fields: fields_json(&document.fields),
            page_values: json!(document.page_values),
            recipients,
            is_withheld: Some(document.is_withheld()),
        }
    }
}

/// Compares the archive with what `new` would give. `current` says where routes went.
pub fn replay(store: &BlockingStore, load: &Load, current: &Rules, new: &Rules) -> Result<Replay> {
    let job = store.wait(jobs::get(&store.db, load.job))?;
    let bytes = store.wait(store.blobs.original(job.id))?;
    let candidate =
        Candidate { bytes, as_sent: job.attributes_as_sent(), format: &job.format, line_limit: load.line_limit };
    // A job that a selector brought in has no interceptor, and stays with its report.
    let choose = |intercepted: Option<_>| {
        intercepted.filter(|_| load.intercepted).or_else(|| new.report(&load.report).ok().cloned())
    };
    let DryRun { decision, decoding, documents, held, .. } = dry_run(new, candidate, choose)?;
    let mut replay = Replay { job: job.id, report: None, changes_documents: false, differences: Vec::new() };
    if load.intercepted {
        compare_routing(&mut replay, &route::decide_stored(store, current, &job)?, &decision);
    }
    let (Some(report), None) = (&decision.report, &held) else {
        replay.compare(
            Change::Held,
            None,
            Value::Null,
            json!(held.as_deref().unwrap_or("its report is not in the rules")),
        );
        return Ok(replay);
    };
    replay.report = Some(report.name.clone());
    replay.changes_documents |= replay.compare(Change::Report, None, json!(load.report), json!(report.name));
    let archived_with = store.wait(loads::format(&store.db, load.id))?.decoding;
    replay.changes_documents |= replay.compare(Change::Format, None, json!(archived_with), json!(decoding));
    let mut places = archived_documents(store, &mut replay, load, &job, current, report)?;
    for (document, recipients) in documents {
        places.entry(place(&document)).or_default().after.push(summary(&document, recipients));
    }
    for (place, sides) in &places {
        compare_documents(&mut replay, &place.pages, sides);
    }
    Ok(replay)
}

fn compare_routing(replay: &mut Replay, old: &Decision, new: &Decision) {
    let names = |decision: &Decision| decision.targets.iter().map(|target| target.name()).collect::<Value>();
    replay.compare(Change::Route, None, names(old), names(new));
    let is_intercepted = new.steps.iter().any(|step| step.rule == "interceptor" && step.matched);
    replay.compare(Change::Interceptor, None, old.report.is_some().into(), is_intercepted.into());
}

/// Gives the side `before`, and notes the first document that `new` would keep for another time.
fn archived_documents(
    store: &BlockingStore,
    replay: &mut Replay,
    load: &Load,
    job: &Job,
    current: &Rules,
    new: &Report,
) -> Result<BTreeMap<Place, Sides>> {
    let today = local_date(Timestamp::now());
    let shown = |end: Option<Timestamp>| json!(end.map_or("forever".into(), |end| end.to_string()));
    let mut as_read = store.wait(corrections::fields_as_read(&store.db, load.id))?;
    let mut places = BTreeMap::<Place, Sides>::new();
    let mut has_other_end = false;
    let mut after = DocumentId::default();
    while let found = store.wait(documents::of_load(&store.db, load.id, after))?
        && let Some(last) = found.last()
    {
        after = last.id;
        for mut stored in found {
            // A correction is no difference between rules.
            if let Some(fields) = as_read.remove(&stored.id) {
                stored.document.fields = fields;
            } else if !has_other_end {
                let end = new.keep_until(&stored.document, job.arrived);
                if end.map(Timestamp::as_second) != stored.keep_until.map(Timestamp::as_second) {
                    has_other_end = replay.compare(Change::Keep, None, shown(stored.keep_until), shown(end));
                }
            }
            // Rules that cannot address a document give it to nobody.
            let report = current.report(&load.report).ok();
            let addressing = report.and_then(|report| report.address(&stored.document, &stored.attributes, today).ok());
            let recipients = addressing.unwrap_or_default().recipients();
            let mut before = summary(&stored.document, recipients);
            if stored.is_vouched_for {
                before.is_withheld = None;
            }
            places.entry(place(&stored.document)).or_default().before.push(before);
        }
    }
    replay.changes_documents |= has_other_end;
    Ok(places)
}

fn compare_documents(replay: &mut Replay, pages: &str, Sides { before, after }: &Sides) {
    let is_same = |(old, new): (&Summary, &Summary)| old.fields == new.fields && old.page_values == new.page_values;
    replay.changes_documents |= before.len() != after.len() || !before.iter().zip(after).all(is_same);
    let change = match (before.is_empty(), after.is_empty()) {
        (true, _) => Change::Added,
        (_, true) => Change::Removed,
        _ => Change::Fields,
    };
    let fields = |side: &[Summary]| {
        side.iter().map(|one| one.fields.clone()).reduce(|one, other| json!([one, other])).unwrap_or_default()
    };
    replay.compare(change, Some(pages), fields(before), fields(after));
    for (old, new) in before.iter().zip(after) {
        if let (Some(was), Some(is)) = (old.is_withheld, new.is_withheld) {
            replay.changes_documents |= replay.compare(Change::Withheld, Some(pages), was.into(), is.into());
        }
    }
    let recipients = |side: &[Summary]| side.iter().flat_map(|one| one.recipients.clone()).collect::<Value>();
    replay.compare(Change::Recipients, Some(pages), recipients(before), recipients(after));
}
