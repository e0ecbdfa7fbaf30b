//! The `[lpd]` section.

use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use ipnet::IpNet;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::Error;
use serde::{Deserialize, Deserializer};

use crate::model::codepage::Encoding;
use crate::model::schema::schema_is;
use crate::model::units::{Period, Size};

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Lpd {
    /// The address and port to listen on. `[::]:515` takes IPv6 and IPv4. Default: `127.0.0.1:515`.
    #[serde(deserialize_with = "addresses")]
    #[schemars(schema_with = "addresses_schema")]
    pub listen: Vec<SocketAddr>,
    /// The addresses and networks that may connect, such as `["192.0.2.0/24"]`. Default: loopback.
    pub allow: Networks,
    /// The character set of names in control files. Default: guessed.
    pub encoding: Option<Encoding>,
    /// The largest data file. Default: `8GB`.
    pub max_job_size: Size,
    /// The largest control file. Default: `256KB`.
    pub max_control_size: Size,
    /// The most bytes in a command, or in a line of a control file. Default: `4096`.
    pub max_line_length: usize,
    /// The most connections at one time. Default: `4096`.
    pub max_connections: usize,
    /// The longest silence of a sender. Default: `5m`.
    pub idle_timeout: Period,
}

impl Default for Lpd {
    fn default() -> Self {
        Self {
            listen: vec![([127, 0, 0, 1], 515).into()],
            allow: Networks::default(),
            encoding: None,
            max_job_size: super::usual_max_job_size(),
            max_control_size: Size(256 << 10),
            max_line_length: 4096,
            max_connections: 4096,
            idle_timeout: Period::seconds(300),
        }
    }
}

/// One address to listen on, or a list of them.
pub fn addresses<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<SocketAddr>, D::Error> {
    let values = match toml::Value::deserialize(deserializer)? {
        toml::Value::Array(values) => values,
        value => vec![value],
    };
    let wrong = |value| {
        D::Error::custom(format!("{value} is not an address and port, such as \"0.0.0.0:515\" or \"[::]:515\""))
    };
    values.iter().map(|value| value.as_str().and_then(|text| text.parse().ok()).ok_or_else(|| wrong(value))).collect()
}

pub fn addresses_schema(_: &mut SchemaGenerator) -> Schema {
    json_schema!({ "title": "text, or a list", "type": ["string", "array"], "items": { "type": "string" } })
}

/// Who may connect. This machine alone, unless the settings say otherwise.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(transparent)]
pub struct Networks(Option<Vec<Network>>);

impl Networks {
    pub fn none() -> Self {
        Self(Some(Vec::new()))
    }

    pub fn contains(&self, address: IpAddr) -> bool {
        self.0
            .as_ref()
            .map_or(address.is_loopback(), |networks| networks.iter().any(|network| network.0.contains(&address)))
    }
}

schema_is!(Networks: { "type": "array", "items": { "type": "string" } });

#[derive(Debug, Clone)]
struct Network(IpNet);

impl FromStr for Network {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        network
            .map(Self)
            .map_err(|_| format!("{text:?} is not an address or a network, such as \"192.0.2.7\" or \"192.0.2.0/24\""))
    }
}

impl<'de> Deserialize<'de> for Network {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        crate::model::spelled::deserialize(deserializer)
    }
}
