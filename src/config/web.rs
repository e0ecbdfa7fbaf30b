//! `[web]`: where it listens, and who vouches for its users.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::PathBuf;

use serde::de::Error;
use serde::{Deserialize, Deserializer};
use url::{Host, Url};

use crate::model::problem::{Problem, Source};
use crate::model::units::{Period, Size};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Web {
    pub listen: SocketAddr,
    /// Where readers reach it.
    #[serde(default, deserialize_with = "web_url")]
    pub url: Option<Url>,
    pub cert_file: Option<PathBuf>,
    pub key_file: Option<PathBuf>,
    #[serde(default = "usual_session")]
    pub session: Period,
    #[serde(default = "super::usual_max_job_size")]
    pub max_job_size: Size,
    pub ldap: Option<Ldap>,
    pub oidc: Option<Oidc>,
}

/// The role of each group.
pub type Roles = BTreeMap<String, String>;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ldap {
    #[serde(deserialize_with = "any_url")]
    pub url: Url,
    pub ca_file: Option<PathBuf>,
    pub bind_dn: Option<String>,
    pub password_file: Option<PathBuf>,
    pub base: String,
    pub user_attribute: Option<String>,
    pub roles: Roles,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Oidc {
    /// As the provider spells it.
    pub issuer: String,
    pub ca_file: Option<PathBuf>,
    pub client_id: String,
    pub client_secret_file: PathBuf,
    pub scope: Option<String>,
    pub user_claim: Option<String>,
    pub groups_claim: Option<String>,
    pub roles: Roles,
}

fn usual_session() -> Period {
    Period::seconds(10 * 3600)
}

fn any_url<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Url, D::Error> {
    Url::parse(&String::deserialize(deserializer)?)
        .map_err(|error| D::Error::custom(format!("this is no URL: {error}")))
}

fn web_url<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Url>, D::Error> {
    let is_base = |url: &Url| {
        matches!(url.scheme(), "http" | "https")
            && url.query().or(url.fragment()).is_none()
            && !url.authority().contains('@')
    };
    let url = any_url(deserializer).ok().filter(is_base);
    url.map(Some).ok_or_else(|| D::Error::custom("the web's URL is https://HOST or https://HOST/PATH"))
}

pub fn is_on_this_machine(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => {
            name == "localhost" || name.parse::<std::net::IpAddr>().is_ok_and(|address| address.is_loopback())
        }
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// Whether nobody on the network can read or change what is sent there.
pub fn is_private(url: &str) -> bool {
    Url::parse(url).is_ok_and(|url| url.scheme() == "https" || url.scheme() == "http" && is_on_this_machine(&url))
}

impl Web {
    pub(super) fn check(&mut self, source: &Source) -> Result<(), Problem> {
        let (ldap, oidc) = (self.ldap.as_ref(), self.oidc.as_ref());
        let mistakes = [
            (self.cert_file.is_some() != self.key_file.is_some(), "cert_file and key_file of [web] go together"),
            (
                ldap.is_some_and(|ldap| !matches!(ldap.url.scheme(), "ldap" | "ldaps") || ldap.url.host().is_none()),
                "the url of [web.ldap] is ldaps://HOST or ldap://HOST",
            ),
            (
                ldap.is_some_and(|ldap| ldap.bind_dn.is_some() != ldap.password_file.is_some()),
                "bind_dn and password_file of [web.ldap] go together",
            ),
            (oidc.is_some_and(|oidc| !is_private(&oidc.issuer)), "the issuer of [web.oidc] starts with https://"),
            (
                oidc.is_some() && self.url.is_none(),
                "[web.oidc] needs url in [web], to which the provider sends people back",
            ),
        ];
        if let Some((_, what)) = mistakes.iter().find(|mistake| mistake.0) {
            return Err(Problem::new(format!("{}: {what}", source.path.display())));
        }
        let of_ldap = self.ldap.iter_mut().flat_map(|ldap| [ldap.ca_file.as_mut(), ldap.password_file.as_mut()]);
        let of_oidc = self.oidc.iter_mut().flat_map(|oidc| [oidc.ca_file.as_mut(), Some(&mut oidc.client_secret_file)]);
        of_ldap
            .chain(of_oidc)
            .chain([self.cert_file.as_mut(), self.key_file.as_mut()])
            .flatten()
            .for_each(|path| *path = source.resolve(&*path));
        Ok(())
    }

    /// The roles that groups are given.
    pub fn roles(&self) -> impl Iterator<Item = &String> {
        self.ldap.iter().map(|ldap| &ldap.roles).chain(self.oidc.iter().map(|oidc| &oidc.roles)).flat_map(Roles::values)
    }
}
