//! Correcting a document's index values.

use std::collections::BTreeMap;

use super::pin;
use crate::model::condition::{Fact, Type, Value};
use crate::model::error::Result;
use crate::model::problem::{Problem, suggest};
use crate::rules::{Report, Rules};
use crate::split::Take;
use crate::store::{DocumentId, Store, StoredDocument};

struct Field {
    name: String,
    kind: Type,
    take: Take,
}

/// The fields of the report, and then those that only the document still has.
fn known_fields(report: Option<&Report>, stored: &StoredDocument) -> Vec<Field> {
    let declared = report.into_iter().flat_map(|report| {
        report.layout.fields().map(|(name, parser)| {
            let item = report.layout.items.iter().find(|item| item.name == name);
            let take = item.map_or(Take::First, |item| if item.per_page { Take::All } else { item.take });
            Field { name: name.to_owned(), kind: parser.kind(), take }
        })
    });
    let own = stored.document.fields.iter().map(|(name, fact)| {
        let take = match fact {
            Fact::One(_) => Take::First,
            Fact::List(_) => Take::All,
            Fact::Range(..) => Take::Range,
        };
        Field { name: name.clone(), kind: fact.values()[0].kind(), take }
    });
    declared.chain(own).collect()
}

impl Field {
    fn fact(&self, texts: &[&str]) -> Result<Option<Fact>, Problem> {
        if texts == [""] {
            return Ok(None);
        }
        let name = &self.name;
        let value = |text: &&str| {
            let wanted = match self.kind {
                Type::Text => "text on one line",
                Type::Integer => "a whole number",
                Type::Decimal => "a number such as -1234.50",
                Type::Date => "a date such as 2026-03-31",
            };
            Value::parse(text, self.kind)
                .ok_or_else(|| Problem::new(format!("\"{name}\" needs {wanted}, not {text:?}")))
        };
        let values = texts.iter().map(value).collect::<Result<Vec<_>, _>>()?;
        match (self.take, &values[..]) {
            (Take::All, _) => Ok(Some(Fact::List(values))),
            (Take::Range, [low, high]) if low <= high => Ok(Some(Fact::Range(low.clone(), high.clone()))),
            (Take::Range, _) => Err(Problem::new(format!("\"{name}\" is a range"))
                .hint(format!("give both ends, the low one first: {name}=LOW {name}=HIGH"))),
            (_, [one]) => Ok(Some(Fact::One(one.clone()))),
            _ => Err(Problem::new(format!("\"{name}\" has only one value"))),
        }
    }
}

/// Gives fields new values, all or none. A name that is repeated makes a list or a range, and no text removes a value.
pub async fn correct(store: &Store, rules: &Rules, id: DocumentId, values: &[(String, String)]) -> Result<()> {
    // No hold may be added, and no expiry run, between the pinning and the change.
    let _lock = store.lock_upkeep().await?;
    let stored = store.document(id).await?;
    let report = rules.report(&stored.report).ok().map(|report| &**report);
    let (fields, mut texts) = (known_fields(report, &stored), BTreeMap::<usize, Vec<&str>>::new());
    for (name, text) in values {
        let field =
            fields.iter().position(|field| field.name.to_lowercase() == name.to_lowercase()).ok_or_else(|| {
                Problem::new(format!("report \"{}\" has no field \"{name}\"", stored.report))
                    .hint(suggest(name, fields.iter().map(|field| &field.name)))
            })?;
        texts.entry(field).or_default().push(text.trim());
    }
    let (mut changes, mut corrected) = (Vec::new(), stored.document.clone());
    for (field, texts) in texts.iter().map(|(&index, texts)| (&fields[index], texts)) {
        let fact = field.fact(texts)?;
        corrected.fields.remove(&field.name);
        corrected.fields.extend(fact.clone().map(|fact| (field.name.clone(), fact)));
        changes.push((field.name.clone(), fact));
    }
    let end = |document| report.and_then(|report| report.keep_until(document, stored.arrived));
    let keep_until = end(&corrected).filter(|&new| Some(new) > end(&stored.document));

    // A hold that covers the old values must have the document before they go.
    pin(store, rules).await?;
    store.correct(id, changes, keep_until).await
}
