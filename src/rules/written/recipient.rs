//! Recipients, lists and distributions as they are written.

use std::path::PathBuf;

use jiff::civil::Date;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer};

use super::values::{Name, Several, Spanned};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Terms {
    /// A destination's name or a URL. Each gets the bundle.
    pub destination: Option<Spanned<Several<String>>>,
    /// The `[options.NAME]` that replace the destination's. Default: the destination's.
    pub options: Option<Name>,
    /// Copies on a printer, from 0 to 255. With `0`, the bundle is only read online. Default: as the options say.
    #[schemars(schema_with = "number_or_column")]
    pub copies: Option<Spanned<toml::Value>>,
    /// The lines of the address block, for banners and cover pages.
    pub address: Option<Spanned<Several<String>>>,
    /// The `[bundle.NAME]` for their bundles. Default: the distribution's.
    pub bundle: Option<Name>,
}

// It repeats the keys of `Terms`, since a flattened table would lose their places in the file.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Recipient {
    /// A destination's name or a URL. Each gets the bundle.
    destination: Option<Spanned<Several<String>>>,
    /// The `[options.NAME]` that replace the destination's. Default: the destination's.
    options: Option<Name>,
    /// Copies on a printer, from 0 to 255. With `0`, the bundle is only read online. Default: as the options say.
    #[schemars(schema_with = "number_or_column")]
    copies: Option<Spanned<toml::Value>>,
    /// The lines of the address block, for banners and cover pages.
    address: Option<Spanned<Several<String>>>,
    /// The `[bundle.NAME]` for their bundles. Default: the distribution's.
    bundle: Option<Name>,
    /// Who gets this recipient's bundles while they are away.
    pub stand_in: Option<Spanned<Several<StandIn>>>,
    /// The field that says whose a document is. The rule then stands for one recipient for each value, and `{NAME}` in
    /// `destination`, `copies` and `address` is a column of `table` or a field.
    pub by: Option<Name>,
    /// With `by`: a CSV file with a row for each recipient. Default: values come from the document alone.
    pub table: Option<RecipientTable>,
    /// With `by`: the only domains that an email address from data may have. `*.example.com` means those below it.
    /// Default: any.
    pub domains: Option<Spanned<Several<String>>>,
    /// With `by`: a recipient or list that gets the documents for which the data gives no address. Default: they are
    /// listed as unaddressed.
    pub otherwise: Option<Name>,
}

impl Recipient {
    pub fn terms(&self) -> Terms {
        Terms {
            destination: self.destination.clone(),
            options: self.options.clone(),
            copies: self.copies.clone(),
            address: self.address.clone(),
            bundle: self.bundle.clone(),
        }
    }
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StandIn {
    /// The recipient who stands in.
    pub recipient: String,
    /// The first day, such as `2026-07-20`.
    #[serde(deserialize_with = "date")]
    #[schemars(schema_with = "any_date")]
    pub from: Date,
    /// The last day, which is included.
    #[serde(deserialize_with = "date")]
    #[schemars(schema_with = "any_date")]
    pub until: Date,
}

fn number_or_column(_: &mut SchemaGenerator) -> Schema {
    json_schema!({ "type": ["integer", "string"] })
}

/// JSON has no dates, and each editor stands something else in for TOML's.
fn any_date(_: &mut SchemaGenerator) -> Schema {
    json_schema!({ "title": "date" })
}

fn date<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Date, D::Error> {
    let value = toml::Value::deserialize(deserializer)?;
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    text.parse().map_err(|_| serde::de::Error::custom(format!("{text:?} is no date; write it as 2026-07-31")))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RecipientTable {
    /// The CSV file, which is read when the rules load.
    pub file: Spanned<PathBuf>,
    /// The column that is joined with the field of `by`. Default: the one with the field's name.
    pub key: Option<String>,
    /// `true` lets a key have several rows, and each gets the document. Default: `false`.
    #[serde(default)]
    pub several: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct List {
    /// Recipients, lists, destinations or URLs.
    pub members: Spanned<Vec<Name>>,
    /// Values for the keys that a member leaves out.
    #[serde(default)]
    pub defaults: Terms,
    /// Values that replace a member's own.
    #[serde(default)]
    pub overrides: Terms,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Distribution {
    /// The report whose documents it sends.
    pub report: Name,
    /// A condition on the report's fields, `pages` and the job's attributes. Default: every document.
    pub when: Option<Spanned<String>>,
    /// Recipients, lists, destinations or URLs.
    pub to: Spanned<Vec<Name>>,
    /// The `[bundle.NAME]` for recipients who have none. Default: only the documents' pages.
    pub bundle: Option<Name>,
    /// The `[schedule.NAME]` on which bundles leave. Default: each job makes its own bundle, which leaves at once.
    pub schedule: Option<Name>,
    /// `true` holds each bundle until somebody approves it. Default: `false`.
    #[serde(default)]
    pub approval: bool,
    /// Fields that these recipients must not see. Default: none.
    #[serde(default)]
    pub mask: Vec<Name>,
}
