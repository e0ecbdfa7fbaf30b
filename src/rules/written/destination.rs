//! `[destination.NAME]`.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

use super::values::{Name, Spanned};
use crate::model::template::Template;
use crate::model::units::Period;
use crate::rules::address::Address;
use crate::rules::destination::Retain;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Destination {
    /// Where it is: a URL that starts with `lpd://`, `socket://`, `ipp://`, `ipps://`, `mailto:`, `fax:`, `file:` or
    /// `exec:`.
    pub url: Spanned<Address>,
    /// The `[options.NAME]` to render and submit with. Default: none.
    pub options: Option<Name>,
    /// When a failed attempt is repeated.
    #[serde(default)]
    pub retry: Retry,
    /// How long finished deliveries stay listed.
    #[serde(default)]
    pub retain: Retain,
    /// The kinds of data that it takes, the best first, such as `["pdf", "pcl"]`. Default: any.
    #[serde(default)]
    pub accepts: Vec<String>,
    /// A second destination, or a URL, that takes a delivery when this one fails. Default: none.
    pub failover: Option<Name>,
    /// How old a delivery must be to go to `failover` while it still has retries. Default: `0s`.
    pub failover_after: Option<Period>,
    /// The longest wait for one answer of a printer or a server, or for a program to end. Default: `5m`.
    pub timeout: Option<Period>,
    /// For `lpd://`: connect from a port between 721 and 731, which needs root or `CAP_NET_BIND_SERVICE`. Default:
    /// `false`.
    pub reserved_port: Option<Spanned<bool>>,
    /// For `ipps://`: the PEM certificates to trust, which may be the printer's own. Default: the system's.
    pub ca_file: Option<Spanned<PathBuf>>,
    /// For `exec:`: the program's arguments. Each also gets `file_name` and `copies`. Default: none.
    pub arguments: Option<Spanned<Vec<Template>>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Retry {
    /// The wait after the first failure. It doubles after each further one. Default: `10s`, or `3m` for fax.
    pub after: Option<Period>,
    /// The longest wait. Default: 10 times `after`.
    pub max: Option<Period>,
    /// The retries after the first attempt; then the delivery has failed. Default: `4000`, or `12` for fax.
    pub limit: Option<u32>,
}
