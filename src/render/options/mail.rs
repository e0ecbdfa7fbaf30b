//! `mail.*` in options: the message around a delivery.

use std::fmt;
use std::str::FromStr;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use crate::model::spelled::spelled;
use crate::model::template::Template;
use crate::model::units::Size;

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct MailOptions {
    #[serde(deserialize_with = "template")]
    pub subject: Option<Template>,
    #[serde(deserialize_with = "template")]
    pub body: Option<Template>,
    pub cc: Vec<Mailbox>,
    pub bcc: Vec<Mailbox>,
    pub reply_to: Option<Mailbox>,
    pub attach: Option<Attach>,
    /// Counts if it is below the server's.
    pub max_size: Option<Size>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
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
