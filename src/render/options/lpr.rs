//! `lpr.*` in options: how a job is offered to an LPD printer.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::schema::schema_is;
use crate::model::template::Template;

#[derive(Debug, Default, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct LprOptions {
    /// The control file's `C` line. Default: the job's.
    pub class: Option<Template>,
    /// The control file's `J` line. Default: the job's.
    pub job: Option<Template>,
    /// The control file's `T` line. Default: the job's.
    pub title: Option<Template>,
    /// The control file's `P` line. Default: the job's.
    pub user: Option<Template>,
    /// Ask the server for its banner page. Default: `false`.
    pub banner: bool,
    /// The letter of the print lines: one of `c d f g l n o p r t v`. Default: `l`, or `r` for ASA data.
    pub filter: Option<Filter>,
    /// The control file's `I` line. Default: none.
    pub indent: Option<u8>,
    /// The control file's `W` line. Default: none.
    pub width: Option<u16>,
    /// Send the data file before the control file. Default: `false`.
    pub data_first: bool,
    /// More lines for the control file, such as `["-ostaple"]`. Default: none.
    pub extra: Vec<ExtraLine>,
}

/// The letter of a print line, which tells the server what kind of data it has.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(try_from = "char")]
pub struct Filter(pub char);

impl TryFrom<char> for Filter {
    type Error = &'static str;

    fn try_from(letter: char) -> Result<Self, Self::Error> {
        "cdfglnoprtv".contains(letter).then_some(Self(letter)).ok_or("a filter is one of c d f g l n o p r t v")
    }
}

schema_is!(Filter: { "title": "letter", "type": "string" });

/// A further line of the control file. Its first character is the rule's, so no value can choose what it does.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(try_from = "Template")]
pub struct ExtraLine(pub Template);

impl TryFrom<Template> for ExtraLine {
    type Error = &'static str;

    fn try_from(line: Template) -> Result<Self, Self::Error> {
        let starts_well = |c: char| (c.is_ascii_uppercase() || c.is_ascii_digit() || c == '-') && !"HPU".contains(c);
        match line.to_string().starts_with(starts_well) {
            true => Ok(Self(line)),
            false => Err("such a line starts with -, a digit, or a capital letter other than H, P and U"),
        }
    }
}

schema_is!(ExtraLine: { "title": "template", "type": ["string", "number"] });
