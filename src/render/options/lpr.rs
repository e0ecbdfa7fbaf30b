//! `lpr.*` in options: how a job is offered to an LPD printer.

use serde::{Deserialize, Serialize};

use crate::model::template::Template;

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct LprOptions {
    pub class: Option<Template>,
    pub job: Option<Template>,
    pub title: Option<Template>,
    pub user: Option<Template>,
    pub banner: bool,
    pub filter: Option<Filter>,
    pub indent: Option<u8>,
    pub width: Option<u16>,
    pub data_first: bool,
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
