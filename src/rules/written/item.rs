//! A report's triggers and fields, and the columns of its table.

use std::num::NonZeroU16;
use std::path::PathBuf;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::Error;
use serde::{Deserialize, Deserializer};

use super::values::{Name, Spanned};
use crate::model::condition::Type;
use crate::model::schema::schema_is;
use crate::model::units::Hex;
use crate::split::{Between, Take};

/// No page has so many lines or columns.
const FARTHEST: i64 = 100_000;

/// A trigger, a field or a table's column.
#[derive(Default, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Item {
    /// A trigger or another field to measure from. Alone, it means the next text on the same line.
    pub from: Option<Name>,
    /// The line of the printed page, from 1. Default: any.
    pub line: Option<Absolute>,
    /// Lines below `from`; negative for above. Default: the same line.
    pub down: Option<Relative>,
    /// Like `down`, but in records. Without `from`, the record's number on the page.
    pub records: Option<Relative>,
    /// The column in which the text starts, from 1, without the carriage control. Default: any.
    pub column: Option<Absolute>,
    /// Columns from the first of `from`; negative for left.
    pub right: Option<Relative>,
    /// The number of columns. Default: what matched, or else the words up to a gap of two blanks.
    pub width: Option<NonZeroU16>,
    /// For PDF and AFP: `[left, top, right, bottom]` in points from the top left.
    #[serde(rename = "box")]
    pub area: Option<[f32; 4]>,
    /// Text that must stand there, with its case and its blanks.
    pub text: Option<String>,
    /// Bytes that must stand there, in the job's encoding.
    pub hex: Option<Hex>,
    /// A regular expression that must match. Its first group is the value, if it has one.
    pub pattern: Option<Spanned<String>>,
    /// A shape that must match: `#` is a digit, `@` a letter, `=` anything, `^` not a blank, and `%` a digit or a
    /// blank.
    pub mask: Option<String>,
    /// The carriage control that the record must have: an ASA character such as `"1"`, or a machine control such as
    /// `"8B"`.
    pub control: Option<Spanned<String>>,
    /// Triggers or fields that must also be on the page. Default: none.
    pub requires: Vec<Name>,
    /// In place of a position: the name of an index value in AFP.
    pub tag: Option<String>,
    /// In place of a position: this text.
    pub constant: Option<String>,
    /// In place of a position: a job attribute, or the part of it that `pattern` finds.
    pub attribute: Option<Name>,
    /// In place of a position: these fields, joined into one value.
    pub join: Option<Vec<Name>>,
    /// The text between the parts of `join`. Default: none.
    pub separator: Option<String>,
    /// In place of a position: all the values of these fields, as they come down the page.
    pub merge: Option<Vec<Name>>,
    /// With `merge`: all of one field's values come before the next field's. Default: `false`.
    pub in_turn: bool,
    /// In place of a position: a value from a CSV table.
    pub lookup: Option<Lookup>,
    /// The type of the field's values. Default: `text`.
    #[serde(rename = "type")]
    pub kind: Option<Type>,
    /// How a date is printed, with `YYYY`, `YY`, `MM`, `MON`, `DD` and `DDD`. Default: the year first, or all its
    /// digits and the month's name.
    pub format: Option<Spanned<String>>,
    /// A two-digit year below this is in the 2000s. Default: `70`.
    pub pivot: Option<u8>,
    /// The decimal separator, `"."` or `","`. Default: told from the text.
    pub decimal: Option<Spanned<String>>,
    /// The value where none is found.
    #[schemars(schema_with = "any_value")]
    pub default: Option<Spanned<toml::Value>>,
    /// Which of the values in a document the field keeps. `all` is a list, and `range` the first and the last. Default:
    /// `first`.
    pub take: Option<Take>,
    /// Keep each page's value with its page number. Default: `false`.
    pub per_page: bool,
    /// The field serves other fields and conditions on pages, and is not kept. Default: `false`.
    pub hidden: bool,
    /// `true` says that it is meant to be a part of a longer value, so that this withholds no document. Default: `false`.
    pub partial: bool,
}

fn any_value(_: &mut SchemaGenerator) -> Schema {
    json_schema!({ "title": "text, number or date" })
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
        if let Some((first, last)) = between
            && LEAST.max(-FARTHEST) <= first
            && first <= last
            && last <= FARTHEST
        {
            return Ok(Self((first, last)));
        }
        let least = if LEAST == 1 { " from 1" } else { "" };
        Err(D::Error::custom(format!("write a whole number{least} without quotes, or a range such as [3, 8]")))
    }
}

/// Lines or columns of the page.
type Absolute = Places<1>;
/// Lines or columns away from another item.
type Relative = Places<{ i64::MIN }>;

schema_is!(Absolute, Relative: {
    "title": "integer or [first, last]",
    "type": ["integer", "array"],
    "items": { "type": "integer" },
    "minItems": 2,
    "maxItems": 2,
});

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Lookup {
    /// The field whose value is looked up.
    pub by: Name,
    /// The CSV file, which is read when the rules load.
    pub file: Spanned<PathBuf>,
    /// The column in which the value of `by` is looked for.
    pub key: String,
    /// The column that gives the field's value.
    pub value: String,
}
