//! Documents as rows with a column for each field.

use crate::db::documents::StoredDocument;
use crate::model::condition::{Fact, Facts, Value};
use crate::split::{DocumentFacts, DocumentScope};

const OWN: [&str; 4] = ["id", "report", "job", "pages"];

pub struct FieldColumns(pub DocumentScope);

impl FieldColumns {
    /// `more` are the columns that the caller adds after the fields.
    pub fn header(&self, more: &[&str]) -> Vec<String> {
        let is_taken = |name: &str| OWN.contains(&name) || more.contains(&name);
        let fields = self.0.0.keys().map(|name| if is_taken(name) { format!("field.{name}") } else { name.clone() });
        OWN.into_iter().map(str::to_owned).chain(fields).chain(more.iter().map(|&name| name.to_owned())).collect()
    }

    pub fn cells(&self, stored: &StoredDocument) -> Vec<Option<Value>> {
        let own = [
            Value::Integer(stored.id.0),
            Value::Text(stored.report.clone()),
            Value::Integer(stored.job.0),
            Value::Integer(stored.document.pages.count() as i64),
        ];
        let facts = DocumentFacts { scope: &self.0, document: &stored.document, job: &stored.attributes };
        let fields = self.0.0.keys().map(|name| facts.fact(name).map(|fact| cell(&fact)));
        own.into_iter().map(Some).chain(fields).collect()
    }
}

fn cell(fact: &Fact) -> Value {
    match fact {
        Fact::One(value) => value.clone(),
        Fact::Range(low, high) => Value::Text(format!("{low}..{high}")),
        Fact::List(values) => Value::Text(values.iter().map(Value::to_string).collect::<Vec<_>>().join("; ")),
    }
}
