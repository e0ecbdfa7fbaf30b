//! The `[[host_printer]]` sections: sessions in which Spoolgate is a host's printer.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroU16;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use crate::decode::Format;
use crate::model::codepage::{Ebcdic, Encoding};
use crate::model::problem::{Problem, Source};
use crate::model::units::{Hex, Period, Size};
use crate::protocol::jobs::{Boundary, EndOfFile};

const MAX_SESSIONS: usize = 10_000;

#[derive(Debug, Clone, Copy, PartialEq, Deserialize, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Protocol {
    Tn3270e,
    Tn3287,
    Tn5250e,
    Hercules,
}

serde_plain::derive_display_from_serialize!(Protocol);

#[derive(Debug, Clone)]
pub struct HostUrl {
    pub protocol: Protocol,
    pub host: String,
    pub port: Option<u16>,
    /// One for each session; an empty one lets the host choose.
    devices: Vec<String>,
}

impl FromStr for HostUrl {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let wrong = || {
            "a host printer's URL is tn3270e://, tn3287:// or tn5250e:// and HOST:PORT/DEVICE, or hercules://HOST:PORT"
                .to_owned()
        };
        // `#` is a letter in device names.
        let url = url::Url::parse(&text.replace('#', "%23"))
            .ok()
            .filter(|url| url.query().is_none() && !url.authority().contains('@'))
            .ok_or_else(wrong)?;
        let (protocol, host) =
            (serde_plain::from_str(url.scheme()).map_err(|_| wrong())?, url.host_str().ok_or_else(wrong)?);
        if protocol == Protocol::Hercules && url.port().is_none() {
            return Err(wrong());
        }
        let names = percent_decode_str(url.path().trim_start_matches('/')).decode_utf8_lossy();
        let devices = names.split(',').map(devices).collect::<Option<Vec<_>>>();
        let devices = devices
            .ok_or("a device's name has letters, digits and @ # $ _ . - and a range of them is written PRT[001-100]")?
            .concat();
        Ok(Self { protocol, host: host.trim_matches(['[', ']']).to_owned(), port: url.port(), devices })
    }
}

impl<'de> Deserialize<'de> for HostUrl {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        crate::model::spelled::deserialize(deserializer)
    }
}

/// `PRT[08-10]` is PRT08, PRT09 and PRT10.
fn devices(name: &str) -> Option<Vec<String>> {
    let Some((before, rest)) = name.split_once('[') else {
        return name.chars().all(|c| c.is_ascii_alphanumeric() || "@#$_.-".contains(c)).then(|| vec![name.to_owned()]);
    };
    let (range, after) = rest.split_once(']')?;
    let (first, last) = range.split_once('-')?;
    let numbers = first.parse::<usize>().ok()?..=last.parse().ok()?;
    let names = (1..=MAX_SESSIONS).contains(&numbers.clone().take(MAX_SESSIONS + 1).count()).then_some(numbers)?;
    let plain = |name: String| devices(&name).filter(|_| !after.contains('['))?.pop();
    names.map(|number| plain(format!("{before}{number:0width$}{after}", width = first.len()))).collect()
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HostPrinter {
    /// `tn3270e://`, `tn3287://` or `tn5250e://` with `HOST:PORT/DEVICE`, or `hercules://HOST:PORT`. `PRT[001-100]` is
    /// a range of devices.
    #[schemars(with = "String")]
    url: Spanned<HostUrl>,
    /// The queue that jobs arrive in. `{device}` in it stands for the device's name. Default: the device's name.
    pub queue: Option<String>,
    /// The device is a terminal, and the session is its partner printer. Default: `false`.
    #[serde(default)]
    pub associate: bool,
    /// Sessions for each device name, to take several printers from a pool. Default: `1`.
    sessions: Option<NonZeroU16>,
    /// The encoding and the page format that the printer starts with. It goes before a rule's format.
    #[serde(default)]
    pub format: Format,
    /// Where one job ends and the next begins.
    #[schemars(with = "Option<EndOfFileKeys>")]
    end_of_file: Option<Spanned<EndOfFileKeys>>,
    /// For IBM i: a printer model such as `"*HP4"`, which turns the host print transform on. Default: off.
    pub transform: Option<String>,
    /// For IBM i: further RFC 4777 variables, such as `{ IBMMSGQNAME = "PRTMSG" }`.
    #[serde(default)]
    pub variables: BTreeMap<String, String>,
    /// Use TLS. The host's certificate and name are always verified. Default: `false`.
    #[serde(default)]
    pub tls: bool,
    /// The PEM certificates to trust. Default: the system's.
    pub ca_file: Option<PathBuf>,
    /// A client certificate, in PEM. It needs `key_file`.
    pub cert_file: Option<PathBuf>,
    /// The client certificate's key, in PEM.
    pub key_file: Option<PathBuf>,
    /// A dead host is noticed in twice this time. Default: `60s`.
    #[serde(default = "super::usual_keepalive")]
    pub keepalive: Period,
    /// A larger job is refused, and what came of it is held. Default: `8GB`.
    #[serde(default = "super::usual_max_job_size")]
    pub max_job_size: Size,
    #[serde(skip)]
    pub rules: EndOfFile,
}

#[derive(Debug, Default, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
struct EndOfFileKeys {
    /// A job ends with the host's `job`, each `chain`, the `session`, a `string`, or only by a `timer`. Default:
    /// `string` if one is given, or else `job`.
    at: Option<Boundary>,
    /// A job ends after this text.
    text: Option<String>,
    /// In place of `text`: a job ends after these bytes.
    hex: Option<Hex>,
    /// Leave the text or bytes in the job. Default: `false`.
    keep: bool,
    /// A job also ends after so long without data. Default: never.
    idle: Option<Period>,
    /// A job that has been open so long ends at the next top of a page. Default: never.
    busy: Option<Period>,
}

impl HostPrinter {
    pub fn url(&self) -> &HostUrl {
        self.url.get_ref()
    }

    pub fn port(&self) -> u16 {
        self.url().port.unwrap_or(if self.tls { 992 } else { 23 })
    }

    /// What each session asks the host for.
    pub fn devices(&self) -> impl Iterator<Item = &String> {
        self.url()
            .devices
            .iter()
            .flat_map(|device| std::iter::repeat_n(device, self.sessions.map_or(1, |count| count.get().into())))
    }

    pub(super) fn check(&mut self, source: &Source) -> Result<(), Problem> {
        for path in [&mut self.ca_file, &mut self.cert_file, &mut self.key_file].into_iter().flatten() {
            *path = source.resolve(&path);
        }
        let protocol = self.url().protocol;
        let mistakes = [
            (
                self.associate && (protocol != Protocol::Tn3270e || self.devices().any(String::is_empty)),
                "associate needs tn3270e:// and a terminal's name",
            ),
            (
                (self.transform.is_some() || !self.variables.is_empty()) && protocol != Protocol::Tn5250e,
                "transform and variables need tn5250e://",
            ),
            (!self.tls && (self.ca_file.is_some() || self.cert_file.is_some()), "certificates need tls = true"),
            (self.cert_file.is_some() != self.key_file.is_some(), "cert_file and key_file go together"),
            (
                protocol != Protocol::Hercules && self.format.encoding.is_some_and(|encoding| !encoding.is_ebcdic()),
                "this printer's encoding must be EBCDIC",
            ),
            (
                self.url().devices.iter().collect::<BTreeSet<_>>().len() < self.url().devices.len(),
                "a device is named twice",
            ),
            (
                self.format.left_margin.unwrap_or(1) > self.format.width.filter(|&width| width > 0).unwrap_or(132),
                "the left margin is beyond the width",
            ),
            (self.devices().count() > MAX_SESSIONS, "this makes more than 10,000 sessions"),
        ];
        if let Some((_, words)) = mistakes.iter().find(|(made, _)| *made) {
            return Err(source.problem(self.url.span(), *words));
        }
        if let Some(keys) = &self.end_of_file {
            self.rules = keys
                .get_ref()
                .rules(protocol, self.format.encoding)
                .map_err(|words| source.problem(keys.span(), words))?;
        }
        Ok(())
    }
}

impl EndOfFileKeys {
    fn rules(&self, protocol: Protocol, encoding: Option<Encoding>) -> Result<EndOfFile, &'static str> {
        let string = match (&self.text, &self.hex) {
            (Some(text), None) => encoding
                .unwrap_or(Encoding::Ebcdic(Ebcdic::us()))
                .encode(text)
                .ok_or("the printer's encoding cannot spell this text")?,
            (None, hex) => hex.clone().unwrap_or_default().0,
            (Some(_), Some(_)) => return Err("give the string as text or as hex, not both"),
        };
        let at = self.at.unwrap_or(if string.is_empty() { Boundary::Job } else { Boundary::String });
        let [idle, busy]: [Option<Duration>; 2] = [self.idle, self.busy].map(|period| period.map(Period::duration));
        match at {
            _ if protocol == Protocol::Hercules && (at != Boundary::Job || busy.is_some()) => {
                Err("a Hercules printer's jobs end at their separators; only idle applies")
            }
            _ if string.is_empty() == (at == Boundary::String) => {
                Err("at = \"string\" goes with a text or hex that is not empty")
            }
            Boundary::Timer if idle.is_none() => Err("at = \"timer\" needs idle"),
            _ => Ok(EndOfFile { at, string, keep_string: self.keep, idle, busy }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_or_a_list_names_many_devices() {
        let devices = |path: &str| format!("tn3270e://host{path}").parse::<HostUrl>().map(|url| url.devices.join(" "));
        assert_eq!(devices("/P[08-11]X,$Q#1").unwrap(), "P08X P09X P10X P11X $Q#1");
        assert_eq!(devices("").unwrap(), "");
        assert!(["/P[3-1]", "/P[1-99999]", "/P[1-", "/A B"].iter().all(|path| devices(path).is_err()));
    }
}
