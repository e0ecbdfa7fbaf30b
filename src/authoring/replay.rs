//! What changed rules would make of an archived job.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Value, json};
use tokio::runtime::Handle;

use super::dry_run::{Candidate, trial};
use crate::model::error::Result;
use crate::model::units::local_date;
use crate::rules::{Question, Rules};
use crate::split::{Document, PART, fields_json};
use crate::store::{DocumentId, Load, Store};

#[derive(Serialize)]
pub struct Difference {
    pub change: &'static str,
    pub pages: Option<String>,
    pub before: Value,
    pub after: Value,
}

pub struct Replay {
    /// The report that the job would be archived as, unless it would be held.
    pub report: Option<String>,
    /// Whether its documents would differ, and not only where things are sent.
    pub changes_documents: bool,
    pub differences: Vec<Difference>,
}

/// A document's fields, and who gets it.
type Summary = (Value, Vec<String>);

/// Compares the archive with what `new` would give. `current` says where routes went. This blocks.
pub fn replay(store: &Store, load: &Load, current: &Rules, new: &Rules) -> Result<Replay> {
    let runtime = Handle::current();
    let job = runtime.block_on(store.job(load.job))?;
    let (as_sent, mut bytes) =
        (job.as_sent.as_ref().unwrap_or(&job.attributes), runtime.block_on(store.original(job.id))?);
    let first_page = &mut || crate::decode::first_page(&mut bytes, &job.format, as_sent).unwrap_or_default();
    let old = current.decide(Question { as_sent, today: local_date(Timestamp::now()), first_page, explain: false });
    // A job that a selector or an index file brought in has no interceptor, and stays with its report.
    let candidate = Candidate { bytes, as_sent, format: &job.format, line_limit: load.line_limit };
    let tried = trial(new, candidate, |chosen| {
        chosen.filter(|_| load.intercepted).or_else(|| new.report(&load.report).ok().cloned())
    })?;

    let mut differences = Vec::new();
    let mut compare = |change, pages: Option<&String>, before: Value, after: Value| {
        let differs = before != after;
        differences.extend(differs.then(|| Difference { change, pages: pages.cloned(), before, after }));
        differs
    };
    let names = |targets: &[crate::rules::Target]| targets.iter().map(|target| target.name()).collect::<Value>();
    if load.intercepted {
        compare("route", None, names(&old.targets), names(&tried.decision.targets));
        compare(
            "interceptor",
            None,
            old.report.is_some().into(),
            tried.decision.steps.iter().any(|step| step.rule == "interceptor" && step.matched).into(),
        );
    }
    let (Some(report), None) = (&tried.decision.report, &tried.held) else {
        compare("held", None, Value::Null, json!(tried.held.as_deref().unwrap_or("its report is not in the rules")));
        return Ok(Replay { report: None, changes_documents: false, differences });
    };
    let mut changes_documents = compare("report", None, json!(load.report), json!(report.name));
    changes_documents |=
        compare("format", None, json!(job.decoded.as_ref().map(|decoded| &decoded.format)), json!(tried.decoding));

    // Documents are the same one if they have the same pages.
    let mut both: BTreeMap<(Option<u64>, String), [Vec<Summary>; 2]> = BTreeMap::new();
    let mut add = |side: usize, document: &Document, recipients: Vec<String>| {
        let part = document.fields.get(PART).map(|part| format!(" ({})", part.values()[0])).unwrap_or_default();
        let fields = if document.unmatched {
            json!("unmatched")
        } else {
            json!([fields_json(&document.fields), document.page_values])
        };
        both.entry((document.pages.first(), format!("{}{part}", document.pages))).or_default()[side]
            .push((fields, recipients));
    };
    let (today, mut after) = (local_date(Timestamp::now()), DocumentId::default());
    // A correction is no difference between rules.
    let mut other_end = None;
    let mut as_read = runtime.block_on(store.fields_as_read(load.id))?;
    while let stored = runtime.block_on(store.documents_of_load(load.id, after))?
        && let Some(last) = stored.last()
    {
        after = last.id;
        for mut stored in stored {
            if let Some(fields) = as_read.remove(&stored.id) {
                stored.document.fields = fields;
            } else {
                let ends = [stored.keep_until, report.keep_until(&stored.document, job.arrived)];
                other_end = other_end
                    .or(Some(ends).filter(|[old, new]| old.map(Timestamp::as_second) != new.map(Timestamp::as_second)));
            }
            let report = current.report(&load.report).ok();
            let addressing = report.and_then(|report| report.address(&stored.document, &stored.attributes, today).ok());
            add(0, &stored.document, addressing.unwrap_or_default().recipients());
        }
    }
    if let Some([old, new]) =
        other_end.map(|ends| ends.map(|end| json!(end.map_or("forever".into(), |end| end.to_string()))))
    {
        changes_documents |= compare("keep", None, old, new);
    }
    tried.documents.into_iter().for_each(|(document, recipients)| add(1, &document, recipients));
    for ((_, pages), sides) in &both {
        let [before, after] =
            sides.each_ref().map(|side| side.iter().map(|(fields, _)| fields.clone()).collect::<Vec<_>>());
        let shown = |side: &[Value]| {
            side.iter()
                .map(|fields| fields.get(0).unwrap_or(fields).clone())
                .reduce(|one, other| json!([one, other]))
                .unwrap_or_default()
        };
        let change = if before.is_empty() {
            "added"
        } else if after.is_empty() {
            "removed"
        } else {
            "fields"
        };
        changes_documents |= before != after;
        compare(change, Some(pages), shown(&before), shown(&after));
        let [before, after] =
            sides.each_ref().map(|side| side.iter().flat_map(|(_, recipients)| recipients.clone()).collect::<Value>());
        compare("recipients", Some(pages), before, after);
    }
    Ok(Replay { report: Some(report.name.clone()), changes_documents, differences })
}
