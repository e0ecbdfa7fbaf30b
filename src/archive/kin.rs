//! A document's versions in other runs, and the documents that are related to it.

use std::cmp::Reverse;
use std::ops::Bound;

use serde::Serialize;

use crate::model::condition::{Fact, Requirement};
use crate::model::error::Result;
use crate::model::problem::Problem;
use crate::rules::Rules;
use crate::split::PART;
use crate::store::{DocumentId, Narrowing, Store, StoredDocument};

/// For each field. Search gives the rest.
const MAX_RELATED: usize = 100;

#[derive(Serialize)]
pub struct Related {
    pub id: DocumentId,
    pub report: String,
    /// The field that they share.
    pub by: String,
}

/// The latest documents that share one of the fields that the report names in `related_by`.
pub async fn related(store: &Store, rules: &Rules, stored: &StoredDocument) -> Result<Vec<Related>> {
    let mut related = Vec::new();
    for name in rules.report(&stored.report).iter().flat_map(|report| &report.related_by) {
        let mut found = Vec::new();
        for value in stored.document.fields.get(name).into_iter().flat_map(Fact::values) {
            if !value.is_blank() {
                found.extend(store.sharing(name, value, MAX_RELATED + 1).await?);
            }
        }
        found.sort_by_key(|(id, _)| Reverse(*id));
        found.dedup();
        let others = found.into_iter().filter(|(id, _)| *id != stored.id).take(MAX_RELATED);
        related.extend(others.map(|(id, report)| Related { id, report, by: name.clone() }));
    }
    Ok(related)
}

/// Visits the documents of the report's other runs that have the same keys and custom report.
pub async fn versions(
    store: &Store,
    rules: &Rules,
    stored: &StoredDocument,
    mut visit: impl FnMut(&StoredDocument) -> Result<()>,
) -> Result<()> {
    let layout = &rules.report(&stored.report)?.layout;
    let keys: Vec<_> = layout.items.iter().filter(|item| item.is_key).collect();
    // Otherwise one customer's document would pass for a version of another's.
    if keys.iter().any(|key| key.hidden) || keys.is_empty() && layout.split_on.is_some() {
        let problem = Problem::new(format!("report \"{}\" has no key that tells its documents apart", stored.report));
        return Err(problem.hint("versions need split_by, with fields that are not hidden".to_owned()).into());
    }
    let names: Vec<&str> =
        keys.iter().map(|key| key.name.as_str()).chain((!layout.parts.is_empty()).then_some(PART)).collect();
    let own = &stored.document;
    let requirement = |name: &&str| {
        let value = Bound::Included(own.fields.get(*name)?.values()[0].clone());
        Some(Requirement { name: name.to_lowercase(), intervals: vec![(value.clone(), value)] })
    };
    let requirements = names.iter().filter_map(requirement).collect();
    let narrowing = Narrowing { reports: vec![stored.report.clone()], requirements, ..Narrowing::default() };
    let is_version = |other: &&StoredDocument| {
        other.job != stored.job
            && other.document.unmatched == own.unmatched
            && names.iter().all(|name| other.document.fields.get(*name) == own.fields.get(*name))
    };
    let mut after = DocumentId::default();
    while let found = store.documents(&narrowing, after).await?
        && let Some(last) = found.last()
    {
        after = last.id;
        found.iter().filter(is_version).try_for_each(&mut visit)?;
    }
    Ok(())
}
