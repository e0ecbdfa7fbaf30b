//! JSON Schema for what is read from TOML, and the reference of keys that is made from it.
//!
//! A key's description is the doc comment of its field. A value with a syntax of its own has a `title` that names it.

mod reference;

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value};

use super::attributes::Pattern;
use super::codepage::Encoding;
use super::script::Script;
use super::template::Template;
use super::units::{Hex, Period, Size};
pub use reference::reference;

/// `schema_is!(TypeA, TypeB: { … })` states the schema of types that parse their values by hand.
macro_rules! schema_is {
    ($($type:ty),+: $schema:tt) => {$(
        impl schemars::JsonSchema for $type {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($type).into()
            }

            fn inline_schema() -> bool {
                true
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!($schema)
            }
        }
    )+};
}

pub(crate) use schema_is;

schema_is!(Period: { "title": "duration", "type": "string" });
schema_is!(Size: { "title": "size", "type": "string" });
schema_is!(Pattern: { "title": "regular expression", "type": "string" });
schema_is!(Script: { "title": "script", "type": "string" });
// A value without quotes is read as its text.
schema_is!(Template: { "title": "template", "type": ["string", "number", "boolean"] });
schema_is!(Hex: { "title": "hexadecimal bytes", "type": ["string", "integer"] });
schema_is!(Encoding: { "title": "character set", "type": ["string", "integer"] });

/// A draft-07 schema without references.
pub fn of<T: JsonSchema>(title: &str) -> Value {
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    let mut schema = settings.into_generator().into_root_schema_for::<T>().to_value();
    simplify(&mut schema);
    schema["title"] = title.into();
    schema
}

/// Takes out what fits Rust or JSON but not TOML, here and in every schema below.
fn simplify(schema: &mut Value) {
    let Some(schema) = schema.as_object_mut() else { return };
    for (keyword, value) in schema.iter_mut() {
        match (keyword.as_str(), value) {
            ("properties", Value::Object(keys)) => keys.values_mut().for_each(simplify),
            ("anyOf" | "oneOf", Value::Array(choices)) => choices.iter_mut().for_each(simplify),
            ("items" | "additionalProperties", inner) => simplify(inner),
            ("description", Value::String(text)) => *text = as_sentences(text),
            _ => {}
        }
    }
    forbid_null(schema);
    list_words(schema);
    // Formats name Rust's types, and what Rust defaults to is often "not given". Descriptions state the defaults.
    schema.shift_remove("format");
    schema.shift_remove("default");
}

/// One line, with a full stop. A comment that is also `--help` text has none, and ends in `[default: …]`.
fn as_sentences(comment: &str) -> String {
    let line = comment.split_whitespace().collect::<Vec<_>>().join(" ");
    if let Some((text, default)) = line.strip_suffix(']').and_then(|rest| rest.rsplit_once(" [default: ")) {
        format!("{text}. Default: {default}.")
    } else if line.ends_with('.') {
        line
    } else {
        line + "."
    }
}

/// TOML has no null: an optional key is left out.
fn forbid_null(schema: &mut Map<String, Value>) {
    if let Some(Value::Array(words)) = schema.get_mut("enum") {
        words.retain(|word| !word.is_null());
    }
    if let Some(Value::Array(types)) = schema.get_mut("type") {
        types.retain(|name| name != "null");
        if let [only] = &types[..] {
            schema["type"] = only.clone();
        }
    }
    if let Some(Value::Array(choices)) = schema.get_mut("anyOf") {
        choices.retain(|choice| choice["type"] != "null");
        if let [Value::Object(only)] = &choices[..] {
            let only = only.clone();
            schema.shift_remove("anyOf");
            for (keyword, value) in only {
                schema.entry(keyword).or_insert(value);
            }
        }
    }
}

/// An enum whose variants have comments comes as one schema for each. Editors report a plain list more clearly.
fn list_words(schema: &mut Map<String, Value>) {
    let Some(Value::Array(choices)) = schema.get("oneOf") else { return };
    let mut words = Vec::new();
    for choice in choices {
        match (choice.get("const"), choice.get("enum")) {
            (Some(word), _) => words.push(word.clone()),
            (None, Some(Value::Array(several))) => words.extend(several.iter().cloned()),
            _ => return,
        }
    }
    schema.shift_remove("oneOf");
    schema.insert("enum".into(), words.into());
}
