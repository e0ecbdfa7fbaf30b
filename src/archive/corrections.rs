//! Correcting a document's index values, and keeping those corrections through a reindex.

use std::collections::BTreeMap;

use jiff::Timestamp;

use crate::db::documents::{self, Pair, StoredDocument};
use crate::db::{Tx, corrections, field_index};
use crate::model::condition::{Fact, Type, Value};
use crate::model::error::Result;
use crate::model::ids::DocumentId;
use crate::model::problem::{Problem, suggest};
use crate::rules::{Report, Rules};
use crate::split::{Fields, Take};

struct Field {
    name: String,
    kind: Type,
    take: Take,
}

/// The fields of the report, and then those that only the document still has.
fn known_fields(report: Option<&Report>, stored: &StoredDocument) -> Vec<Field> {
    let mut known = Vec::new();
    if let Some(report) = report {
        for (name, parser) in report.layout.fields() {
            let item = report.layout.items.iter().find(|item| item.name == name);
            let take = item.map_or(Take::First, |item| if item.per_page { Take::All } else { item.take });
            known.push(Field { name: name.to_owned(), kind: parser.kind(), take });
        }
    }
    for (name, fact) in &stored.document.fields {
        let take = match fact {
            Fact::One(_) => Take::First,
            Fact::List(_) => Take::All,
            Fact::Range(..) => Take::Range,
        };
        known.push(Field { name: name.clone(), kind: fact.values()[0].kind(), take });
    }
    known
}

impl Field {
    /// One empty text removes the value.
    fn fact(&self, texts: &[&str]) -> Result<Option<Fact>, Problem> {
        if texts == [""] {
            return Ok(None);
        }
        let name = &self.name;
        let wanted = match self.kind {
            Type::Text => "text on one line",
            Type::Integer => "a whole number",
            Type::Decimal => "a number such as -1234.50",
            Type::Date => "a date such as 2026-03-31",
        };
        let value = |text: &&str| {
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

/// New values for some of a document's fields, checked and not yet stored.
pub struct Correction {
    changes: Vec<(String, Option<Fact>)>,
    /// If the new values make the document stay longer.
    keep_until: Option<Timestamp>,
}

/// `values` are names with their texts. A name that is repeated makes a list or a range.
pub fn prepare(rules: &Rules, stored: &StoredDocument, values: &[(String, String)]) -> Result<Correction> {
    let report = rules.report(&stored.report).ok().map(|report| &**report);
    let fields = known_fields(report, stored);
    let mut texts = BTreeMap::<usize, Vec<&str>>::new();
    for (name, text) in values {
        let Some(index) = fields.iter().position(|field| is_same_name(&field.name, name)) else {
            let problem = Problem::new(format!("report \"{}\" has no field \"{name}\"", stored.report));
            return Err(problem.hint(suggest(name, fields.iter().map(|field| &field.name))).into());
        };
        texts.entry(index).or_default().push(text.trim());
    }
    let mut changes = Vec::new();
    let mut corrected = stored.document.clone();
    for (index, texts) in texts {
        let field = &fields[index];
        let fact = field.fact(&texts)?;
        replace(&mut corrected.fields, &field.name, fact.clone());
        changes.push((field.name.clone(), fact));
    }
    let end = |document| report.and_then(|report| report.keep_until(document, stored.arrived));
    let keep_until = end(&corrected).filter(|&new| Some(new) > end(&stored.document));
    Ok(Correction { changes, keep_until })
}

impl Correction {
    pub fn field_names(&self) -> Vec<&String> {
        self.changes.iter().map(|(name, _)| name).collect()
    }

    pub async fn apply(&self, tx: &Tx, stored: &StoredDocument, who: &str) -> Result<()> {
        let mut fields = corrections::present_fields(tx, stored.id).await?;
        for (name, after) in &self.changes {
            let record = corrections::Correction {
                field: name.clone(),
                before: replace(&mut fields, name, after.clone()),
                after: after.clone(),
                keep_until: self.keep_until,
                who: who.into(),
                at: Timestamp::now(),
            };
            corrections::insert(tx, stored.id, record).await?;
        }
        settle_doubts(tx, stored.id, self.field_names()).await?;
        store_fields(tx, &stored.report, stored.id, &fields, stored.id).await
    }
}

/// Part of a reindex: lays the old document's corrections over what the rules have read for the new one.
pub async fn carry_over(tx: &Tx, report: &str, pair: &Pair) -> Result<()> {
    let records = corrections::of_document(tx, pair.old).await?;
    if records.is_empty() {
        return Ok(());
    }
    settle_doubts(tx, pair.new, records.iter().map(|record| &record.field).collect()).await?;
    let as_read = corrections::present_fields(tx, pair.new).await?;
    let mut fields = as_read.clone();
    for record in records {
        // The field may have another type now, and conditions compare only like with like.
        let read = as_read.iter().find(|(known, _)| is_same_name(known, &record.field));
        let kind = read.map(|(_, fact)| fact.values()[0].kind());
        let converted = record.after.map(|fact| kind.and_then(|kind| fact.converted(kind)).unwrap_or(fact));
        replace(&mut fields, &record.field, converted);
    }
    store_fields(tx, report, pair.new, &fields, pair.old).await
}

/// A person has said what these fields are, so how they were read no longer matters.
async fn settle_doubts(tx: &Tx, id: DocumentId, corrected: Vec<&String>) -> Result<()> {
    let mut doubts = documents::get_even_if_withdrawn(tx, id).await?.document.doubts;
    if doubts.is_empty() {
        return Ok(());
    }
    doubts.retain(|doubt| {
        !doubt.field.as_ref().is_some_and(|field| corrected.iter().any(|name| is_same_name(name, field)))
    });
    documents::set_doubts(tx, id, doubts).await
}

async fn store_fields(tx: &Tx, report: &str, id: DocumentId, fields: &Fields, corrected: DocumentId) -> Result<()> {
    corrections::set_fields(tx, id, fields, corrected).await?;
    field_index::remove(tx, id).await?;
    field_index::Writer::new(report).add(tx, id, fields).await
}

/// Names ignore case, as they do in conditions.
fn is_same_name(one: &str, other: &str) -> bool {
    one.to_lowercase() == other.to_lowercase()
}

/// Sets or removes a field, and gives what it was.
fn replace(fields: &mut Fields, name: &str, fact: Option<Fact>) -> Option<Fact> {
    let name = fields.keys().find(|known| is_same_name(known, name)).map_or(name, String::as_str).to_owned();
    match fact {
        Some(fact) => fields.insert(name, fact),
        None => fields.remove(&name),
    }
}
