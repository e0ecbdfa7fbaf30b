//! `text.*` in options: text as a line printer, or another host, wants it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::codepage::Encoding;
use crate::model::template::Template;

#[derive(Debug, Default, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct TextOptions {
    /// The printer's character set. What it lacks prints as `?`. Default: `utf-8`.
    pub encoding: Option<Encoding>,
    /// The line end. A bare printer needs `crlf`. Default: `lf`.
    pub newline: Newline,
    /// `asa` starts each line with a carriage control, in place of form feeds. Default: `none`.
    pub carriage: Carriage,
    /// A line above each page. It also gets `page`. Default: none.
    pub heading: Option<Template>,
    /// Blank lines at the top of each page. Default: `0`.
    pub top_margin: u8,
    /// End the last page with a form feed. Default: `false`.
    pub eject: bool,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Newline {
    #[default]
    Lf,
    Crlf,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Carriage {
    #[default]
    None,
    Asa,
}
