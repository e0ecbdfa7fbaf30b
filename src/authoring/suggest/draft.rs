//! A suggested rule file while somebody changes it key by key. Its comments stay.

use serde_json::{Value, json};
use toml_edit::{DocumentMut, Item, Table};

use super::write::{bare, quoted};
use crate::model::error::Result;
use crate::model::problem::Problem;
use crate::split::{Document, fields_json};

pub struct Draft {
    file: DocumentMut,
    name: String,
}

impl std::fmt::Display for Draft {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.file.fmt(f)
    }
}

/// On one line.
fn inline(value: &Value) -> String {
    match value {
        Value::String(text) => quoted(text),
        Value::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Value::Object(keys) if !keys.is_empty() => {
            let given = keys.iter().filter(|(_, value)| !value.is_null());
            format!(
                "{{ {} }}",
                given.map(|(key, value)| format!("{} = {}", bare(key), inline(value))).collect::<Vec<_>>().join(", ")
            )
        }
        other => other.to_string(),
    }
}

impl Draft {
    pub fn new(text: &str, name: &str) -> Result<Self> {
        Ok(Self {
            file: text.parse().map_err(|error: toml_edit::TomlError| Problem::new(error.to_string()))?,
            name: name.into(),
        })
    }

    /// The report's keys.
    pub fn report(&self) -> Value {
        self.to_string().parse::<toml::Table>().map_or(Value::Null, |all| json!(all)["report"][&self.name].take())
    }

    /// `key` is one of the report's, or `field.NAME` or `trigger.NAME`. Null removes it.
    pub fn set(&mut self, key: &str, value: &Value) -> Result<()> {
        let unfit = || Problem::new(format!("{key} cannot be set in report \"{}\"", self.name));
        let mut table = self
            .file
            .get_mut("report")
            .and_then(|all| all.get_mut(&self.name))
            .and_then(Item::as_table_like_mut)
            .ok_or_else(unfit)?;
        let (kind, last) = key.split_once('.').map_or((None, key), |(kind, name)| (Some(kind), name));
        if let Some(kind) = kind {
            let mut dotted = Table::new();
            dotted.set_dotted(true);
            table = table.entry(kind).or_insert(Item::Table(dotted)).as_table_like_mut().ok_or_else(unfit)?;
        }
        if value.is_null() {
            table.remove(last);
        } else {
            *table.entry(last).or_insert(Item::None) = Item::Value(inline(value).parse().map_err(|_| unfit())?);
        }
        Ok(())
    }

    /// With its interceptor, and a test that expects these documents of the sample.
    pub fn finished(&self, when: Option<&str>, sample: &str, documents: Option<&[Document]>) -> String {
        let (mut text, name) = (self.to_string(), quoted(&self.name));
        text.extend(when.map(|when| format!("\n[[interceptor]]\nwhen = {}\nreport = {name}\n", quoted(when))));
        text += &format!("\n# `spoolgate check` runs this.\n[[test]]\nsample = {}\nreport = {name}\n", quoted(sample));
        let expected = |document: &Document| {
            let (fields, unmatched) = (
                (!document.fields.is_empty()).then(|| fields_json(&document.fields)),
                document.unmatched.then_some(true),
            );
            format!(
                "    {},\n",
                inline(&json!({ "pages": document.pages.to_string(), "fields": fields, "unmatched": unmatched }))
            )
        };
        text.extend(
            documents
                .map(|documents| format!("documents = [\n{}]\n", documents.iter().map(expected).collect::<String>())),
        );
        text
    }
}
