//! `mail.*` in options: the message around a delivery.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use crate::model::schema::schema_is;
use crate::model::spelled::spelled;
use crate::model::template::Template;
use crate::model::units::Size;

#[derive(Debug, Default, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct MailOptions {
    /// The subject, which becomes one line of up to 250 characters. Default: the title.
    #[serde(deserialize_with = "template")]
    pub subject: Option<Template>,
    /// The plain text of the message. It also gets `link`, the bundle's address on the web. Default: one sentence.
    #[serde(deserialize_with = "template")]
    pub body: Option<Template>,
    /// Addresses that get a copy. Default: none.
    pub cc: Vec<Mailbox>,
    /// Addresses that get a blind copy. Default: none.
    pub bcc: Vec<Mailbox>,
    /// The address for replies. Default: none.
    pub reply_to: Option<Mailbox>,
    /// `file` is one file, `zip` one for each document, `csv` and `xlsx` the report's table, and `link` only a link to
    /// the bundle. Default: `file`.
    pub attach: Option<Attach>,
    /// A larger message goes in parts. It counts only if it is below `max_size` in `[smtp]`, which is the default.
    pub max_size: Option<Size>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Attach {
    /// Everything in one file, of the kind that `as` names.
    File,
    /// One such file for each document.
    Zip,
    Csv,
    Xlsx,
    /// Nothing: the text has a link.
    Link,
}

fn template<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Template>, D::Error> {
    let template = Option::<Template>::deserialize(deserializer)?;
    template.iter().try_for_each(|template| template.check(&["link"])).map_err(D::Error::custom)?;
    Ok(template)
}

/// An address, with or without a name. It is never a template, so no data can send pages elsewhere.
#[derive(Debug, Clone)]
pub struct Mailbox(pub lettre::message::Mailbox);

impl FromStr for Mailbox {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mailbox = text.parse().ok().filter(|_| !text.contains(char::is_control) && !text.contains("{{"));
        mailbox.map(Self).ok_or_else(|| format!("{text:?} is not one email address"))
    }
}

impl fmt::Display for Mailbox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

spelled!(Mailbox);

schema_is!(Mailbox: { "title": "email address", "type": "string" });
