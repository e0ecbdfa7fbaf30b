//! Recipients, lists and distributions as they are written.

use std::path::PathBuf;

use jiff::civil::Date;
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::written::{Name, Several};

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Terms {
    pub destination: Option<Spanned<Several<String>>>,
    pub options: Option<Name>,
    /// A number, or `{name}`.
    pub copies: Option<Spanned<toml::Value>>,
    pub address: Option<Spanned<Several<String>>>,
    pub bundle: Option<Name>,
}

/// It repeats the keys of [`Terms`], since a flattened table would lose their places in the file.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Recipient {
    destination: Option<Spanned<Several<String>>>,
    options: Option<Name>,
    copies: Option<Spanned<toml::Value>>,
    address: Option<Spanned<Several<String>>>,
    bundle: Option<Name>,
    pub stand_in: Option<Spanned<Several<StandIn>>>,
    pub by: Option<Name>,
    pub table: Option<Table>,
    pub domains: Option<Spanned<Several<String>>>,
    pub otherwise: Option<Name>,
}

impl Recipient {
    pub fn terms(&self) -> Terms {
        let (options, bundle, copies) = (self.options.clone(), self.bundle.clone(), self.copies.clone());
        Terms { destination: self.destination.clone(), address: self.address.clone(), options, bundle, copies }
    }
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StandIn {
    pub recipient: String,
    #[serde(deserialize_with = "date")]
    pub from: Date,
    #[serde(deserialize_with = "date")]
    pub until: Date,
}

fn date<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Date, D::Error> {
    let value = toml::Value::deserialize(deserializer)?;
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    text.parse().map_err(|_| serde::de::Error::custom(format!("{text:?} is no date; write it as 2026-07-31")))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    pub file: Spanned<PathBuf>,
    /// The column that is joined with the field; the one of the field's name, unless given.
    pub key: Option<String>,
    #[serde(default)]
    pub several: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct List {
    pub members: Spanned<Vec<Name>>,
    #[serde(default)]
    pub defaults: Terms,
    #[serde(default)]
    pub overrides: Terms,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Distribution {
    pub report: Name,
    pub when: Option<Spanned<String>>,
    pub to: Spanned<Vec<Name>>,
    pub bundle: Option<Name>,
    pub schedule: Option<Name>,
    #[serde(default)]
    pub approval: bool,
    #[serde(default)]
    pub mask: Vec<Name>,
}
