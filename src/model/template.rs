//! Users' templates, for banners, subjects and the like. The template is trusted; the values put into it are not.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use minijinja::{Environment, UndefinedBehavior};

use crate::model::problem::suggest;
use crate::model::spelled::spelled;

/// The names that every template of a delivery can use.
#[rustfmt::skip]
const LETTER: &[&str] = &[
    "recipient", "address", "row", "title", "job", "reports", "fields", "documents", "pages", "date", "time", "bundle",
    "delivery", "part", "parts",
];

/// Enough for a loop over ten thousand values, and over in well under a second.
const FUEL: u64 = 2_000_000;

#[derive(Debug, Clone, PartialEq)]
pub struct Template(String);

/// A template that cannot be filled in. Trying again does not help.
#[derive(Debug)]
pub struct Unfilled(pub String);

impl fmt::Display for Unfilled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Unfilled {}

fn environment() -> Environment<'static> {
    let mut environment = Environment::new();
    // A name without a value must not become a blank password or a letter to nobody.
    environment.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    environment.set_fuel(Some(FUEL));
    environment
}

impl Template {
    fn cause(source: &str, error: &minijinja::Error) -> String {
        let place = error.range().and_then(|range| source.get(range)).map(|text| format!(" at {text:?}"));
        let detail = error.detail().map(|detail| format!(": {detail}"));
        format!("{}{}{}", error.kind(), detail.unwrap_or_default(), place.unwrap_or_default())
    }

    /// Refuses a name that is neither one that every template gets nor one of `more`.
    pub fn check(&self, more: &[&str]) -> Result<(), String> {
        let environment = environment();
        let template = environment.template_from_str(&self.0).map_err(|error| Self::cause(&self.0, &error))?;
        let known = || LETTER.iter().chain(more);
        let is_unknown = |name: &String| {
            !known().any(|known| known == name) && !environment.globals().any(|(global, _)| global == name)
        };
        let Some(name) = template.undeclared_variables(false).into_iter().filter(is_unknown).min() else {
            return Ok(());
        };
        let hint = suggest(&name, known()).unwrap_or_else(|| format!("a field is written as fields.{name}"));
        Err(format!("a template has no value \"{name}\"; {hint}"))
    }

    pub fn fill(&self, values: &serde_json::Value) -> Result<String, Unfilled> {
        environment()
            .render_str(&self.0, minijinja::value::Serde(values))
            .map_err(|error| Unfilled(format!("a template cannot be filled in: {}", Self::cause(&self.0, &error))))
    }

    /// The values that it reads, such as `part` and `fields.branch`.
    pub fn names(&self) -> BTreeSet<String> {
        let environment = environment();
        let template = environment.template_from_str(&self.0);
        template.map(|template| template.undeclared_variables(true).into_iter().collect()).unwrap_or_default()
    }

    /// For a header, a name or an argument: one trimmed line, whatever the values hold.
    pub fn line(&self, values: &serde_json::Value) -> Result<String, Unfilled> {
        Ok(self.fill(values)?.replace(char::is_control, " ").trim().to_owned())
    }
}

impl FromStr for Template {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let environment = environment();
        let parsed = environment.template_from_str(text);
        parsed
            .map(|_| Self(text.to_owned()))
            .map_err(|error| format!("this template has a {}", Self::cause(text, &error)))
    }
}

impl fmt::Display for Template {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

spelled!(Template);
