//! The URL of a destination.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use url::Url;

use crate::model::schema::schema_is;
use crate::model::spelled::spelled;
use crate::protocol::fax::FaxNumber;

#[derive(Debug, Clone, PartialEq)]
pub enum Address {
    Lpd {
        host: String,
        port: u16,
        queue: String,
    },
    Socket {
        host: String,
        port: u16,
    },
    /// With its port.
    Ipp(Url),
    Mail(lettre::Address),
    Fax(FaxNumber),
    Folder(PathBuf),
    Program(PathBuf),
}

const ESCAPED: &AsciiSet = &CONTROLS.add(b'%').add(b'?').add(b'#');

fn unescaped(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

impl Address {
    /// An address that a script or data gave. It can never name a folder or a program on this machine.
    pub fn from_data(text: &str) -> Result<Self, String> {
        match text.parse()? {
            Self::Folder(_) | Self::Program(_) => Err("only a rule can name a folder or a program".into()),
            remote => Ok(remote),
        }
    }

    /// The name of the queue that a name, a URL or a pattern means. A fax number has one, however it is spaced.
    pub fn queue_name(text: &str) -> String {
        match text.parse() {
            Ok(fax @ Self::Fax(_)) => fax.to_string(),
            _ => text.to_owned(),
        }
    }

    /// Whether what is sent there ends up on paper.
    pub fn is_paper(&self) -> bool {
        matches!(self, Self::Lpd { .. } | Self::Socket { .. } | Self::Ipp(_) | Self::Fax(_))
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (scheme, rest) = text.trim().split_once(':').unwrap_or_default();
        match scheme.to_lowercase().as_str() {
            "lpd" => lpd(text).ok_or_else(|| "a printer's URL is lpd://HOST/QUEUE or lpd://HOST:PORT/QUEUE".into()),
            "socket" => socket(text).ok_or_else(|| "a raw printer's URL is socket://HOST or socket://HOST:PORT".into()),
            "ipp" | "ipps" => {
                ipp(text).ok_or_else(|| "an IPP printer's URL is ipp://HOST[:PORT]/PATH, or ipps://…".into())
            }
            "exec" if rest.is_empty() || rest.contains(char::is_whitespace) => {
                Err("a program's URL is exec:PATH; give its arguments in a [destination], and write a blank as %20"
                    .into())
            }
            "exec" => Ok(Self::Program(unescaped(rest.strip_prefix("//").unwrap_or(rest)).into())),
            "mailto" => match unescaped(rest).parse() {
                Ok(address) if !rest.contains('?') => Ok(Self::Mail(address)),
                _ => Err(format!("{rest:?} is not one email address")),
            },
            "fax" => unescaped(rest).parse().map(Self::Fax),
            "file" => match rest.strip_prefix("//").map(|rest| rest.trim_start_matches("localhost")) {
                None if !rest.is_empty() => Ok(Self::Folder(unescaped(rest).into())),
                Some(path) if path.starts_with('/') => Ok(Self::Folder(unescaped(path).into())),
                _ => Err("a folder's URL is file:/absolute/path or file:relative/path".into()),
            },
            _ => {
                Err("a destination's URL starts with lpd://, socket://, ipp://, ipps://, mailto:, fax:, file: or exec:"
                    .into())
            }
        }
    }
}

/// A URL with a host, and nothing that would be ignored.
fn of_a_server(text: &str) -> Option<(Url, String)> {
    let url = Url::parse(text)
        .ok()
        .filter(|url| url.query().is_none() && url.fragment().is_none() && !url.authority().contains('@'))?;
    let host = url.host_str().filter(|host| !host.is_empty())?.trim_matches(['[', ']']).to_owned();
    Some((url, host))
}

fn socket(text: &str) -> Option<Address> {
    let (url, host) = of_a_server(text).filter(|(url, _)| matches!(url.path(), "" | "/"))?;
    Some(Address::Socket { host, port: url.port().unwrap_or(9100) })
}

fn ipp(text: &str) -> Option<Address> {
    let (mut url, _) = of_a_server(text)?;
    url.set_port(url.port().or(Some(631))).ok()?;
    Some(Address::Ipp(url))
}

fn lpd(text: &str) -> Option<Address> {
    let (url, host) = of_a_server(text)?;
    let queue = unescaped(url.path().strip_prefix('/')?);
    let sendable = !queue.is_empty() && !queue.contains(|c: char| c.is_control() || c.is_whitespace());
    sendable.then(|| Address::Lpd { host, port: url.port().unwrap_or(515), queue })
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let escaped = |text: &str| utf8_percent_encode(text, ESCAPED).to_string();
        let bracketed = |host: &String| if host.contains(':') { format!("[{host}]") } else { host.clone() };
        match self {
            Self::Lpd { host, port, queue } => write!(f, "lpd://{}:{port}/{}", bracketed(host), escaped(queue)),
            Self::Socket { host, port } => write!(f, "socket://{}:{port}", bracketed(host)),
            Self::Ipp(url) => url.fmt(f),
            Self::Program(path) => write!(f, "exec:{}", escaped(&path.to_string_lossy()).replace(' ', "%20")),
            Self::Mail(address) => write!(f, "mailto:{}", escaped(address.as_ref())),
            Self::Fax(number) => write!(f, "fax:{number}"),
            Self::Folder(path) => write!(f, "file:{}", escaped(&path.to_string_lossy())),
        }
    }
}

spelled!(Address);

schema_is!(Address: { "title": "URL", "type": "string" });
