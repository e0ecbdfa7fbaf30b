//! `text.*` in options: text as a line printer, or another host, wants it.

use serde::{Deserialize, Serialize};

use crate::model::codepage::Encoding;
use crate::model::template::Template;

#[derive(Debug, Default, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct TextOptions {
    pub encoding: Option<Encoding>,
    pub newline: Newline,
    pub carriage: Carriage,
    pub heading: Option<Template>,
    pub top_margin: u8,
    /// Whether a form feed follows the last page.
    pub eject: bool,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Newline {
    #[default]
    Lf,
    Crlf,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Carriage {
    #[default]
    None,
    Asa,
}
