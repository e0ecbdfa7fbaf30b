//! The documents that share with another one of the fields that its report names in `related_by`.

use std::cmp::Reverse;
use std::fmt;
use std::str::FromStr;

use crate::auth::Access;
use crate::db::documents::{self, Narrowing, StoredDocument};
use crate::db::{BATCH, Window, field_index};
use crate::model::condition::Fact;
use crate::model::error::Result;
use crate::model::ids::DocumentId;
use crate::rules::Rules;
use crate::store::Store;

pub struct Related {
    pub place: Place,
    pub report: String,
    /// The field that they share.
    pub by: String,
}

/// A place in the list, which goes field by field, and in each from the newest document on.
#[derive(Clone, Copy)]
pub struct Place {
    field: usize,
    pub id: DocumentId,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.field, self.id)
    }
}

impl FromStr for Place {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = |(field, id): (&str, &str)| Some(Self { field: field.parse().ok()?, id: id.parse().ok()? });
        text.split_once('-').and_then(read).ok_or("give a cursor that an earlier answer had")
    }
}

/// Up to `limit` of those that `access` may read.
pub async fn related(
    store: &Store,
    rules: &Rules,
    access: &Access,
    stored: &StoredDocument,
    after: Option<Place>,
    limit: usize,
) -> Result<Vec<Related>> {
    let names = rules.report(&stored.report).map(|report| &report.related_by[..]).unwrap_or_default();
    let mut related = Vec::new();
    for (field, name) in names.iter().enumerate().skip(after.map_or(0, |after| after.field)) {
        let Some(fact) = stored.document.fields.get(name) else { continue };
        let mut before = after.filter(|after| after.field == field).map_or(DocumentId(i64::MAX), |after| after.id);
        while related.len() < limit
            && let among = next_sharing(store, name, fact, before).await?
            && let Some(&oldest) = among.last()
        {
            before = oldest;
            let narrowing = Narrowing { among, ..Narrowing::default() };
            for other in documents::find(store, &narrowing, Window { newest_first: true, ..Window::FIRST }).await? {
                if other.id != stored.id && access.may_read(&other) {
                    related.push(Related {
                        place: Place { field, id: other.id },
                        report: other.report,
                        by: name.clone(),
                    });
                }
            }
        }
    }
    related.truncate(limit);
    Ok(related)
}

/// The next batch of documents that have any of a field's values, newest first.
async fn next_sharing(store: &Store, name: &str, fact: &Fact, before: DocumentId) -> Result<Vec<DocumentId>> {
    let mut ids = Vec::new();
    for value in fact.values() {
        if !value.is_blank() {
            ids.extend(field_index::sharing(store, name, value, before).await?);
        }
    }
    ids.sort_by_key(|id| Reverse(*id));
    ids.dedup();
    ids.truncate(BATCH);
    Ok(ids)
}
