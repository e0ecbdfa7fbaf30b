//! A rule file as it is written. Whatever is checked later keeps its place in the file.

use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::path::PathBuf;

use serde::de::Error;
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::destination::Retain;
use super::written_recipient::{Distribution, List, Recipient};
use super::written_report::Report;
use super::{Address, Exists, ExpectedDocument};
use crate::decode::Format;
use crate::model::attributes::Pattern;
use crate::model::script::Script;
use crate::model::template::Template;
use crate::model::units::Period;
use crate::render::{Binding, Options};

pub type Name = Spanned<String>;
pub type Named<T> = BTreeMap<Name, T>;

/// One value, or a list of them.
#[derive(Clone)]
pub struct Several<T>(pub Vec<T>);

impl<T> Default for Several<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Several<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let values = match toml::Value::deserialize(deserializer)? {
            toml::Value::Array(values) => values,
            one => vec![one],
        };
        let each =
            values.into_iter().map(|value| T::deserialize(value).map_err(|error| D::Error::custom(error.message())));
        each.collect::<Result<_, _>>().map(Self)
    }
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct File {
    pub format: Named<Format>,
    pub options: Named<Options>,
    pub form: Named<crate::render::Definition>,
    pub transform: Named<super::transform::Written>,
    pub destination: Named<Destination>,
    pub recipient: Named<Recipient>,
    pub list: Named<List>,
    pub schedule: Named<super::compile_schedule::Written>,
    pub bundle: Named<Binding>,
    pub report: Named<Report>,
    pub folder: Named<Folder>,
    pub role: Named<super::role::Written>,
    pub test: Vec<Spanned<Test>>,
    pub selector: Named<Selector>,
    pub attributes: Vec<Spanned<Mapping>>,
    pub route: Vec<Spanned<Route>>,
    pub interceptor: Vec<Spanned<Interceptor>>,
    pub distribution: Vec<Spanned<Distribution>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Destination {
    pub url: Spanned<Address>,
    pub options: Option<Name>,
    #[serde(default)]
    pub retry: Retry,
    #[serde(default)]
    pub retain: Retain,
    #[serde(default)]
    pub accepts: Vec<String>,
    pub failover: Option<Name>,
    pub failover_after: Option<Period>,
    pub timeout: Option<Period>,
    pub reserved_port: Option<Spanned<bool>>,
    pub ca_file: Option<Spanned<PathBuf>>,
    pub arguments: Option<Spanned<Vec<Template>>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Retry {
    pub after: Option<Period>,
    pub max: Option<Period>,
    pub limit: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Folder {
    pub reports: Vec<Name>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Route {
    pub when: Option<Spanned<String>>,
    pub to: Spanned<Vec<Name>>,
    pub format: Option<Name>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Interceptor {
    pub when: Option<Spanned<String>>,
    pub report: Name,
    #[serde(default)]
    pub consume: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mapping {
    pub when: Option<Spanned<String>>,
    /// Patterns, by the attribute that each is looked for in.
    #[serde(default)]
    pub from: Named<Pattern>,
    #[serde(default)]
    pub set: Named<Spanned<String>>,
    pub script: Option<Script>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Selector {
    pub when: Option<Spanned<String>>,
    pub report: Name,
    pub every: Option<Period>,
    #[serde(default)]
    pub source: Disposal,
    pub line_limit: Option<NonZeroU64>,
    #[serde(default)]
    pub combine: Vec<Name>,
    #[serde(default)]
    pub exists: Exists,
}

#[derive(Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Disposal {
    Keep,
    #[default]
    Delete,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Test {
    pub sample: PathBuf,
    pub job: Option<BTreeMap<String, String>>,
    pub report: Option<Name>,
    #[serde(default)]
    pub held: bool,
    pub to: Option<Vec<String>>,
    pub documents: Option<Vec<ExpectedDocument>>,
}
