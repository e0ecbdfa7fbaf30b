//! `[web]`: where it listens, and who vouches for its users.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use url::{Host, Url};

use crate::model::problem::{Problem, Source};
use crate::model::units::{Period, Size};

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Web {
    /// The address and port to listen on, such as `127.0.0.1:8080`.
    pub listen: SocketAddr,
    /// Where readers reach it, such as `https://reports.example.com`. Links in email and OpenID Connect need it.
    #[serde(default, deserialize_with = "web_url")]
    #[schemars(with = "Option<String>")]
    pub url: Option<Url>,
    /// The certificate chain for HTTPS, in PEM. It needs `key_file`. Default: plain HTTP.
    pub cert_file: Option<PathBuf>,
    /// The certificate's key, in PEM.
    pub key_file: Option<PathBuf>,
    /// How long a sign-in lasts. Default: `10h`.
    #[serde(default = "usual_session")]
    pub session: Period,
    /// The largest job that can be submitted. Default: `8GB`.
    #[serde(default = "super::usual_max_job_size")]
    pub max_job_size: Size,
    /// Sign users in against an LDAP directory.
    pub ldap: Option<Ldap>,
    /// Sign users in with an OpenID Connect provider.
    pub oidc: Option<Oidc>,
}

/// The role of each group.
pub type Roles = BTreeMap<String, String>;

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Ldap {
    /// `ldaps://HOST`, or `ldap://HOST`, which uses StartTLS unless the server is on loopback and there is no
    /// `ca_file`.
    #[serde(deserialize_with = "any_url")]
    #[schemars(with = "String")]
    pub url: Url,
    /// The PEM certificates to trust. Default: the system's.
    pub ca_file: Option<PathBuf>,
    /// The account that looks users up. It needs `password_file`. Default: anonymous.
    pub bind_dn: Option<String>,
    /// The file that holds the password of `bind_dn`.
    pub password_file: Option<PathBuf>,
    /// The DN below which users and groups are.
    pub base: String,
    /// The attribute with a user's name; `sAMAccountName` for Active Directory. Default: `uid`.
    pub user_attribute: Option<String>,
    /// The role of each group, by its DN. Nested groups are not followed.
    pub roles: Roles,
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Oidc {
    /// The provider's issuer URL, exactly as it spells it.
    pub issuer: String,
    /// The PEM certificates to trust. Default: the system's.
    pub ca_file: Option<PathBuf>,
    /// The application's id at the provider.
    pub client_id: String,
    /// The file that holds the client secret.
    pub client_secret_file: PathBuf,
    /// The scopes to ask for. Default: `openid profile email`.
    pub scope: Option<String>,
    /// The claim of the ID token with the user's name. Default: `preferred_username`.
    pub user_claim: Option<String>,
    /// The claim of the ID token with the user's groups. Default: `groups`.
    pub groups_claim: Option<String>,
    /// The role of each group, by its name.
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
