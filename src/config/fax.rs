//! The `[fax]` section.

use std::path::PathBuf;
use std::str::FromStr;

use percent_encoding::percent_decode_str;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};
use toml::Spanned;
use url::Url;

use crate::model::problem::{Problem, Source};
use crate::protocol::fax::{Digits, FaxNumber, Numbering};

const NUMBER: &str = "{number}";

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fax {
    /// `hylafax://USER@HOST:PORT`, or `mailto:{number}@DOMAIN` for an email gateway.
    #[schemars(with = "String")]
    pub url: Spanned<FaxServer>,
    /// The file that holds the HylaFAX user's password. The protocol sends it in the clear.
    password_file: Option<PathBuf>,
    /// The sender on the cover page.
    pub from: Option<String>,
    /// With this, every number is sent as `+`, country code and national number. Default: numbers are sent as written.
    #[schemars(with = "Option<u16>")]
    country_code: Option<Spanned<u16>>,
    /// What is dialled before a national number. Default: `"0"`, except for the country codes 1, 7, 39, 61 and 81,
    /// which have their own.
    trunk_prefix: Option<Digits>,
    /// What is dialled before a foreign number. Default: `"00"`, with the same exceptions as `trunk_prefix`.
    international_prefix: Option<Digits>,
    /// The only prefixes that may be dialled, in national or international form. Default: any.
    allow: Option<Vec<Digits>>,
    /// Prefixes that are never dialled, whatever `allow` says. It needs `country_code`. Default: none.
    #[schemars(with = "Option<Vec<Digits>>")]
    deny: Option<Spanned<Vec<Digits>>>,
}

#[derive(Debug, Clone)]
pub enum FaxServer {
    Hylafax {
        user: String,
        host: String,
        port: u16,
    },
    /// An email address with a place for the number.
    Gateway(String),
}

impl FaxServer {
    pub fn mailbox(pattern: &str, number: &str) -> Option<lettre::Address> {
        pattern.replace(NUMBER, number.trim_start_matches('+')).parse().ok()
    }
}

impl FromStr for FaxServer {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let gateway = || {
            let pattern = text.strip_prefix("mailto:").filter(|pattern| pattern.contains(NUMBER))?;
            Self::mailbox(pattern, "1").map(|_| Self::Gateway(pattern.to_owned()))
        };
        let hylafax = || {
            let url = Url::parse(text).ok().filter(|url| url.scheme() == "hylafax" && url.password().is_none())?;
            let user = percent_decode_str(url.username()).decode_utf8().ok()?;
            let user = if user.is_empty() { "spoolgate".to_owned() } else { user.into_owned() };
            let host = url.host_str()?.trim_matches(['[', ']']).to_owned();
            let is_a_word = user.chars().all(|c| c.is_ascii_graphic() && !"\"\\".contains(c));
            is_a_word.then(|| Self::Hylafax { user, host, port: url.port().unwrap_or(4559) })
        };
        gateway().or_else(hylafax).ok_or_else(|| {
            format!("a fax server's URL is hylafax://USER@HOST:PORT, without a password, or mailto:{NUMBER}@DOMAIN")
        })
    }
}

impl<'de> Deserialize<'de> for FaxServer {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        crate::model::spelled::deserialize(deserializer)
    }
}

impl Fax {
    pub(super) fn check(&mut self, source: &Source, has_mail: bool) -> Result<(), Problem> {
        self.password_file = self.password_file.take().map(|file| source.resolve(file));
        match (self.url.get_ref(), &self.country_code, &self.deny) {
            (FaxServer::Gateway(_), ..) if !has_mail => {
                Err(source.problem(self.url.span(), "a gateway is reached by mail, and there is no [smtp] section"))
            }
            (_, Some(code), _) if !(1..1000).contains(code.get_ref()) => {
                Err(source.problem(code.span(), "a country code has one to three digits"))
            }
            (_, None, Some(deny)) => {
                let problem = source.problem(deny.span(), "a number could pass deny by being written another way");
                Err(problem.hint("set country_code".to_owned()))
            }
            _ => Ok(()),
        }
    }

    pub fn password(&self) -> Result<Option<String>, Problem> {
        self.password_file.as_deref().map(super::smtp::secret).transpose()
    }

    /// The number as the server gets it, or why it must not be called.
    pub fn dial(&self, number: &FaxNumber) -> Result<String, String> {
        let numbering = self.country_code.as_ref().map(|code| {
            Numbering::new(*code.get_ref(), self.trunk_prefix.as_ref(), self.international_prefix.as_ref())
        });
        let whole = |digits: &str| numbering.as_ref().map_or_else(|| digits.to_owned(), |plan| plan.whole(digits));
        if numbering.as_ref().is_some_and(|plan| plan.is_ambiguous(&number.to_string())) {
            return Err(format!("{number} starts like the country code; write a + or the trunk prefix before it"));
        }
        let number = whole(&number.to_string());
        let is_in = |prefixes: &[Digits]| prefixes.iter().any(|prefix| number.starts_with(&whole(&prefix.0)));
        if self.allow.as_ref().is_some_and(|allowed| !is_in(allowed)) {
            return Err(format!("{number} has none of the prefixes that [fax] allows"));
        }
        if self.deny.as_ref().is_some_and(|denied| is_in(denied.get_ref())) {
            return Err(format!("{number} has a prefix that [fax] denies"));
        }
        Ok(number)
    }
}
