//! What is known of a job besides its bytes: what its sender said, and what we saw.
//!
//! Values come from senders, so control characters are taken out here, once, for every later use.

use std::borrow::Cow;
use std::collections::BTreeMap;

use regex::Regex;
use serde::de::Error;
use serde::{Deserialize, Serialize};

use crate::model::condition::{Fact, Facts, Scope, Type, Value};

/// The attributes that every job has; those that nothing set are blank.
const KNOWN: [(&str, Type); 22] = [
    ("queue", Type::Text),
    ("name", Type::Text),
    ("user", Type::Text),
    ("host", Type::Text),
    ("class", Type::Text),
    ("form", Type::Text),
    ("title", Type::Text),
    ("file", Type::Text),
    ("number", Type::Text),
    ("step", Type::Text),
    ("dd", Type::Text),
    ("destination", Type::Text),
    ("writer", Type::Text),
    ("user_data", Type::Text),
    ("device", Type::Text),
    ("application", Type::Text),
    ("filter", Type::Text),
    ("source", Type::Text),
    ("address", Type::Text),
    ("copies", Type::Integer),
    ("bytes", Type::Integer),
    ("arrived", Type::Date),
];

/// What we saw ourselves, which neither a sender nor a rule can set.
const OBSERVED: [&str; 4] = ["source", "address", "bytes", "arrived"];

/// Senders choose the rest of these names.
const FAMILIES: [&str; 3] = ["option.", "control.", "index."];

/// Far above what any sender gives; they bound what a job's row and each rule's work can grow to.
const MAX_ATTRIBUTES: usize = 256;
/// In bytes. It must fit an index of PostgreSQL, whose entries have 2,704.
const MAX_LENGTH: usize = 2048;

#[derive(Debug, Default, Clone, PartialEq, Serialize, Deserialize)]
pub struct Attributes(pub(crate) BTreeMap<String, String>);

impl Attributes {
    pub fn get(&self, name: &str) -> &str {
        self.0.get(name).map_or("", String::as_str)
    }

    /// Sets an attribute, or removes it if `value` is blank.
    pub fn set(&mut self, name: &str, value: impl ToString) {
        let name = normal_name(name);
        let value = value.to_string().replace(|c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}'), " ");
        let crowded = self.0.len() >= MAX_ATTRIBUTES && FAMILIES.iter().any(|family| name.starts_with(family));
        match value[..value.floor_char_boundary(MAX_LENGTH)].trim() {
            "" => self.0.remove(&name),
            _ if crowded => None,
            value => self.0.insert(name, value.to_owned()),
        };
    }

    /// Sets what a sender says under a name of its own choice. One that we do not know becomes `option.NAME`.
    pub fn set_said(&mut self, name: &str, value: &str) {
        let name = name.to_lowercase().replace([' ', '-'], "_");
        self.set(&if is_settable(&name) { name } else { format!("option.{name}") }, value);
    }

    /// Replaces each value for which `change` gives another.
    pub fn rewrite(&mut self, change: impl Fn(&str) -> Option<String>) {
        self.0.values_mut().for_each(|value| change(value).into_iter().for_each(|changed| *value = changed));
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// Whether the job is one document of another archive, which has been split and sent there.
    pub fn is_exported(&self) -> bool {
        self.get("source") == "export"
    }

    /// The number of copies that the sender asked for, if more than one.
    pub fn copies(&self) -> Option<u32> {
        self.get("copies").parse().ok().filter(|&copies| copies > 1)
    }
}

/// A name as a condition can spell it.
pub fn normal_name(name: &str) -> String {
    name.to_lowercase().replace(|c: char| !c.is_alphanumeric() && c != '.', "_")
}

pub fn is_settable(name: &str) -> bool {
    !name.starts_with("job.") && !OBSERVED.contains(&name) && JobScope.type_of(name).is_some()
}

/// A regular expression whose named groups are attributes.
#[derive(Debug, Clone)]
pub struct Pattern(Regex);

impl Pattern {
    /// Sets the attributes that it finds in `text`, and returns whether it matches.
    pub fn apply(&self, text: &str, attributes: &mut Attributes) -> bool {
        let Some(found) = self.0.captures(text) else { return false };
        for (name, value) in self.0.capture_names().flatten().filter_map(|name| Some((name, found.name(name)?))) {
            attributes.set(name, value.as_str());
        }
        true
    }
}

impl<'de> Deserialize<'de> for Pattern {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let pattern =
            crate::model::condition::pattern(&String::deserialize(deserializer)?).map_err(D::Error::custom)?;
        let unknown =
            pattern.capture_names().flatten().find(|name| !is_settable(&name.to_lowercase())).map(str::to_owned);
        unknown.map_or(Ok(Self(pattern)), |name| {
            Err(D::Error::custom(format!("the group \"{name}\" is not an attribute that can be set; for one of your own, name it \"option.{name}\"")))
        })
    }
}

/// The scope of a condition on a job. Each name also answers to `job.NAME`, in case a field hides it.
pub struct JobScope;

fn unprefixed(name: &str) -> &str {
    name.strip_prefix("job.").unwrap_or(name)
}

impl Scope for JobScope {
    fn type_of(&self, name: &str) -> Option<Type> {
        let name = unprefixed(name);
        let known = KNOWN.iter().find(|(known, _)| *known == name).map(|(_, kind)| *kind);
        known.or_else(|| FAMILIES.iter().any(|family| name.starts_with(family)).then_some(Type::Text))
    }

    fn names(&self) -> Vec<String> {
        KNOWN.iter().map(|(name, _)| (*name).to_owned()).collect()
    }
}

impl Facts for Attributes {
    fn fact(&self, name: &str) -> Option<Cow<'_, Fact>> {
        let text = self.get(unprefixed(name));
        Some(Cow::Owned(Fact::One(match JobScope.type_of(name)? {
            Type::Integer if unprefixed(name) == "copies" => Value::Integer(self.copies().unwrap_or(1).into()),
            Type::Integer | Type::Decimal => Value::Integer(text.parse().ok()?),
            Type::Date => Value::Date(text.parse().ok()?),
            Type::Text => Value::Text(text.to_owned()),
        })))
    }
}
