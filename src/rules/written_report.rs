//! A report's section as it is written.

use std::num::{NonZeroU16, NonZeroU64};
use std::path::PathBuf;

use serde::de::Error;
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::written::{Name, Named};
use crate::model::condition::Type;
use crate::model::units::{Hex, Period, Size};
use crate::split::{Between, Take};

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Report {
    pub format: Option<Name>,
    pub form: Option<Name>,
    pub trigger: Named<Item>,
    pub field: Named<Item>,
    pub split_by: Vec<Name>,
    pub split_on: Option<Spanned<String>>,
    pub max_pages: Option<NonZeroU64>,
    /// `true`, `false` or a condition.
    pub continues: Option<Spanned<toml::Value>>,
    pub skip: Option<Spanned<String>>,
    pub skip_first: u16,
    pub skip_last: u16,
    pub part: Named<Part>,
    pub bad_value: BadValue,
    pub table: Option<Table>,
    pub postprocess: Option<Postprocess>,
    pub keep: Option<Spanned<String>>,
    pub keep_from: Option<Name>,
    pub keep_versions: Option<NonZeroU16>,
    pub full_text: Option<bool>,
    pub duplicates: Duplicates,
    pub related_by: Vec<Name>,
}

/// What becomes of a job whose bytes the report has already.
#[derive(Debug, Default, Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Duplicates {
    #[default]
    Keep,
    Skip,
    Hold,
}

#[derive(Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BadValue {
    #[default]
    Hold,
    Remark,
}

/// A trigger, a field or a table's column.
#[derive(Default, Clone, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Item {
    pub from: Option<Name>,
    pub line: Option<Places<1>>,
    pub down: Option<Places<{ i64::MIN }>>,
    pub records: Option<Places<{ i64::MIN }>>,
    pub column: Option<Places<1>>,
    pub right: Option<Places<{ i64::MIN }>>,
    pub width: Option<NonZeroU16>,
    #[serde(rename = "box")]
    pub area: Option<[f32; 4]>,
    pub text: Option<String>,
    pub hex: Option<Hex>,
    pub pattern: Option<Spanned<String>>,
    pub mask: Option<String>,
    pub control: Option<Spanned<String>>,
    pub requires: Vec<Name>,
    pub tag: Option<String>,
    pub constant: Option<String>,
    pub attribute: Option<Name>,
    pub join: Option<Vec<Name>>,
    pub separator: Option<String>,
    pub merge: Option<Vec<Name>>,
    pub in_turn: bool,
    pub lookup: Option<Lookup>,
    #[serde(rename = "type")]
    pub kind: Option<Type>,
    pub format: Option<Spanned<String>>,
    pub pivot: Option<u8>,
    pub decimal: Option<Spanned<String>>,
    pub default: Option<Spanned<toml::Value>>,
    pub take: Option<Take>,
    pub per_page: bool,
    pub hidden: bool,
}

/// A number, or the first and last of several, none below `LEAST`.
#[derive(Clone, Copy)]
pub struct Places<const LEAST: i64>(pub Between);

impl<'de, const LEAST: i64> Deserialize<'de> for Places<LEAST> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let between = match toml::Value::deserialize(deserializer)? {
            toml::Value::Array(ends) if ends.len() == 2 => ends[0].as_integer().zip(ends[1].as_integer()),
            one => one.as_integer().map(|number| (number, number)),
        };
        let sound = |&(first, last): &Between| first >= LEAST.max(-100_000) && first <= last && last <= 100_000;
        let least = if LEAST == 1 { " from 1" } else { "" };
        between.filter(sound).map(Self).ok_or_else(|| {
            D::Error::custom(format!("write a whole number{least} without quotes, or a range such as [3, 8]"))
        })
    }
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lookup {
    pub by: Name,
    pub file: Spanned<PathBuf>,
    pub key: String,
    pub value: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Part {
    pub when: Spanned<String>,
    #[serde(default)]
    pub expected: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    pub row: Name,
    #[serde(default)]
    pub carry: Vec<Name>,
    pub column: Named<Item>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Postprocess {
    pub command: Spanned<Vec<String>>,
    pub timeout: Option<Period>,
    pub memory: Option<Size>,
}
