//! The URL of a destination.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use url::Url;

use crate::spelled::spelled;

#[derive(Debug, Clone, PartialEq)]
pub enum Address {
    Lpd { host: String, port: u16, queue: String },
    Mail(lettre::Address),
    Folder(PathBuf),
}

const ESCAPED: &AsciiSet = &CONTROLS.add(b'%').add(b'?').add(b'#');

fn unescaped(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

impl Address {
    /// An address that a script or data gave. It can never name a folder or a program on this machine.
    pub fn from_data(text: &str) -> Result<Self, String> {
        match text.parse()? {
            Self::Folder(_) => Err("only a rule can name a folder or a program".into()),
            remote => Ok(remote),
        }
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (scheme, rest) = text.trim().split_once(':').unwrap_or_default();
        match scheme.to_lowercase().as_str() {
            "lpd" => lpd(text).ok_or_else(|| "a printer's URL is lpd://HOST/QUEUE or lpd://HOST:PORT/QUEUE".into()),
            "mailto" => {
                let address = unescaped(rest).parse().ok().filter(|_| !rest.contains('?'));
                address.map(Self::Mail).ok_or_else(|| format!("{rest:?} is not one email address"))
            }
            "file" => match rest.strip_prefix("//").map(|rest| rest.trim_start_matches("localhost")) {
                None if !rest.is_empty() => Ok(Self::Folder(unescaped(rest).into())),
                Some(path) if path.starts_with('/') => Ok(Self::Folder(unescaped(path).into())),
                _ => Err("a folder's URL is file:/absolute/path or file:relative/path".into()),
            },
            _ => Err("a destination's URL starts with lpd://, mailto: or file:".into()),
        }
    }
}

fn lpd(text: &str) -> Option<Address> {
    let url = Url::parse(text)
        .ok()
        .filter(|url| url.query().is_none() && url.fragment().is_none() && !url.authority().contains('@'))?;
    let queue = unescaped(url.path().strip_prefix('/')?);
    let host = url.host_str()?.trim_matches(['[', ']']).to_owned();
    let sendable = !queue.is_empty() && !queue.contains(|c: char| c.is_control() || c.is_whitespace());
    sendable.then(|| Address::Lpd { host, port: url.port().unwrap_or(515), queue })
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let escaped = |text: &str| utf8_percent_encode(text, ESCAPED).to_string();
        match self {
            Self::Lpd { host, port, queue } if host.contains(':') => {
                write!(f, "lpd://[{host}]:{port}/{}", escaped(queue))
            }
            Self::Lpd { host, port, queue } => write!(f, "lpd://{host}:{port}/{}", escaped(queue)),
            Self::Mail(address) => write!(f, "mailto:{}", escaped(address.as_ref())),
            Self::Folder(path) => write!(f, "file:{}", escaped(&path.to_string_lossy())),
        }
    }
}

spelled!(Address);
