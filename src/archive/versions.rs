//! A document's versions in other runs of its report.

use std::ops::Bound;

use crate::db::Window;
use crate::db::documents::{self, Narrowing, StoredDocument};
use crate::model::condition::Requirement;
use crate::model::error::Result;
use crate::model::ids::DocumentId;
use crate::model::problem::Problem;
use crate::rules::Rules;
use crate::split::PART;
use crate::store::Store;

/// The documents of the report's other runs that have the same keys and custom report, oldest first.
pub async fn versions(store: &Store, rules: &Rules, stored: &StoredDocument) -> Result<Vec<StoredDocument>> {
    let layout = &rules.report(&stored.report)?.layout;
    let keys: Vec<_> = layout.items.iter().filter(|item| item.is_key).collect();
    // Otherwise one customer's document would pass for a version of another's.
    if keys.iter().any(|key| key.hidden) || keys.is_empty() && layout.split_on.is_some() {
        let problem = Problem::new(format!("report \"{}\" has no key that tells its documents apart", stored.report));
        return Err(problem.hint("versions need split_by, with fields that are not hidden".to_owned()).into());
    }
    let mut names: Vec<&str> = keys.iter().map(|key| key.name.as_str()).collect();
    if !layout.parts.is_empty() {
        names.push(PART);
    }
    let own = &stored.document;
    let requirement = |name: &&str| {
        let value = Bound::Included(own.fields.get(*name)?.values()[0].clone());
        Some(Requirement { name: name.to_lowercase(), intervals: vec![(value.clone(), value)] })
    };
    let requirements = names.iter().filter_map(requirement).collect();
    let narrowing = Narrowing { reports: vec![stored.report.clone()], requirements, ..Narrowing::default() };
    let is_version = |other: &StoredDocument| {
        other.job != stored.job
            && other.document.unmatched == own.unmatched
            && names.iter().all(|name| other.document.fields.get(*name) == own.fields.get(*name))
    };
    let mut versions = Vec::new();
    let mut after = DocumentId::default();
    while let found = documents::find(store, &narrowing, Window::after(after)).await?
        && let Some(last) = found.last()
    {
        after = last.id;
        versions.extend(found.into_iter().filter(is_version));
    }
    Ok(versions)
}
