//! The `[smtp]` section. Its secrets are never in the settings, and never in a type that can be printed.

use std::net::IpAddr;
use std::num::{NonZeroU8, NonZeroU32};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use lettre::message::Mailbox;
use schemars::JsonSchema;
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use toml::Spanned;
use url::Url;

use crate::model::problem::{Problem, Source};
use crate::model::units::{Period, Size};

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Smtp {
    /// `smtp://HOST:25` in the clear, `smtp://HOST:587?tls=required` for STARTTLS, or `smtps://HOST:465` for TLS.
    #[serde(rename = "url", deserialize_with = "server")]
    #[schemars(with = "String")]
    pub server: Server,
    /// The sender's address, with or without a name. Bounces go there.
    #[serde(deserialize_with = "mailbox")]
    #[schemars(with = "String")]
    pub from: Mailbox,
    /// The name to sign in with. It needs TLS, unless the server is on this machine. Default: no sign-in.
    #[schemars(with = "Option<String>")]
    user: Option<Spanned<String>>,
    /// The file that holds the password.
    password_file: Option<PathBuf>,
    /// In place of `password_file`: the environment variable that holds the password.
    password_env: Option<String>,
    /// In place of a password: sign in with a token from the client credentials grant.
    pub oauth2: Option<OAuth2>,
    /// The PEM certificates to trust. Default: the system's.
    pub ca_file: Option<PathBuf>,
    /// The largest message, as it is encoded. A larger one goes in parts. Default: `23MB`.
    #[serde(default = "usual_max_size")]
    pub max_size: Size,
    /// The most connections at one time. Default: `3`.
    #[serde(default = "usual_connections")]
    pub connections: NonZeroU8,
    /// The most messages in a time, such as `"30/m"` or `"10000/d"`. Default: no limit.
    #[schemars(with = "Option<String>")]
    pub rate: Option<Rate>,
}

/// Just under the 25 million bytes at which the large providers stop.
fn usual_max_size() -> Size {
    Size(23 << 20)
}

/// As many as Exchange Online allows.
fn usual_connections() -> NonZeroU8 {
    const { NonZeroU8::new(3).unwrap() }
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct OAuth2 {
    /// The token endpoint. It needs `https://`, unless it is on this machine.
    #[serde(deserialize_with = "token_url")]
    #[schemars(with = "String")]
    pub token_url: Url,
    /// The application's id at the provider.
    pub client_id: String,
    /// The file that holds the client secret. It is read for each token, so a new secret needs no restart.
    client_secret_file: PathBuf,
    /// The scope to ask for. Default: none.
    pub scope: Option<String>,
    /// The PEM certificates to trust. Default: the system's.
    pub ca_file: Option<PathBuf>,
}

impl OAuth2 {
    pub fn secret(&self) -> Result<String, Problem> {
        secret(&self.client_secret_file)
    }
}

pub fn secret(file: &Path) -> Result<String, Problem> {
    let secret = Source::read(file)?.text.trim_end_matches(['\r', '\n']).to_owned();
    if secret.is_empty() { Err(Problem::new(format!("{} is empty", file.display()))) } else { Ok(secret) }
}

fn is_local(host: &str) -> bool {
    host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

fn token_url<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Url, D::Error> {
    let is_private =
        |url: &Url| url.scheme() == "https" || url.scheme() == "http" && url.host_str().is_some_and(is_local);
    let url = Url::parse(&String::deserialize(deserializer)?).ok().filter(is_private);
    url.ok_or_else(|| D::Error::custom("a token endpoint's URL starts with https://, since the secret goes there"))
}

/// So many messages in a period.
#[derive(Debug, Clone, Copy)]
pub struct Rate(NonZeroU32, Duration);

impl Rate {
    /// The time from one message to the next.
    pub fn gap(self) -> Duration {
        self.1 / self.0.get()
    }
}

impl FromStr for Rate {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = || {
            let (count, period) = text.split_once('/')?;
            match period.parse().or_else(|_| format!("1{period}").parse()) {
                Ok(Period::Exact(period)) if !period.is_zero() => Some(Self(count.trim().parse().ok()?, period)),
                _ => None,
            }
        };
        parse().ok_or_else(|| format!("{text:?} is not a rate: write messages and a time, as in \"30/m\" or \"5/10s\""))
    }
}

impl<'de> Deserialize<'de> for Rate {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        crate::model::spelled::deserialize(deserializer)
    }
}

#[derive(Debug, Clone)]
pub struct Server {
    pub host: String,
    pub port: u16,
    pub security: Security,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Security {
    Plain,
    StartTls,
    Tls,
}

fn server<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Server, D::Error> {
    // The URL is not repeated in these messages, since it may hold a password.
    let wrong = || {
        D::Error::custom("a mail server's URL is smtp://HOST:PORT, smtp://HOST:PORT?tls=required or smtps://HOST:PORT")
    };
    let url = Url::parse(&String::deserialize(deserializer)?).map_err(|_| wrong())?;
    if url.authority().contains('@') {
        return Err(D::Error::custom("keep the sign-in out of the URL: set user, and password_file or password_env"));
    }
    let (security, port) = match (url.scheme(), url.query()) {
        ("smtp", None) => (Security::Plain, 25),
        ("smtp", Some("tls=required")) => (Security::StartTls, 587),
        ("smtps", None) => (Security::Tls, 465),
        _ => return Err(wrong()),
    };
    let host = url.host_str().ok_or_else(wrong)?.trim_matches(['[', ']']).to_owned();
    Ok(Server { host, port: url.port().unwrap_or(port), security })
}

fn mailbox<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Mailbox, D::Error> {
    let text = String::deserialize(deserializer)?;
    text.parse().map_err(|_| D::Error::custom(format!("{text:?} is not an email address")))
}

impl Smtp {
    pub(super) fn check(&mut self, source: &Source) -> Result<(), Problem> {
        let client =
            self.oauth2.iter_mut().flat_map(|client| client.ca_file.iter_mut().chain([&mut client.client_secret_file]));
        for path in [&mut self.password_file, &mut self.ca_file].into_iter().flatten().chain(client) {
            *path = source.resolve(&path);
        }
        let secrets = [self.password_file.is_some(), self.password_env.is_some(), self.oauth2.is_some()];
        match (&self.user, secrets.into_iter().filter(|given| *given).count()) {
            (None, 0) => Ok(()),
            (None, _) => {
                let what = if self.oauth2.is_some() { "oauth2" } else { "a password" };
                Err(Problem::new(format!("[smtp] in {} has {what} but no user", source.path.display())))
            }
            (Some(user), 1) if self.server.security == Security::Plain && !is_local(&self.server.host) => {
                let what = if self.oauth2.is_some() { "token" } else { "password" };
                let problem =
                    source.problem(user.span(), format!("this user's {what} would cross the network in the clear"));
                Err(problem.hint("use smtps://, or add ?tls=required to the URL".to_owned()))
            }
            (Some(_), 1) => Ok(()),
            (Some(user), _) => {
                Err(source.problem(user.span(), "a user needs one of password_file, password_env and oauth2"))
            }
        }
    }

    /// The name to sign in with, if the server wants one.
    pub fn user(&self) -> Option<&str> {
        self.user.as_ref().map(|user| user.get_ref().as_str())
    }

    pub fn password(&self) -> Result<String, Problem> {
        let unset = || Problem::new("the variable that [smtp] password_env names is not set");
        match &self.password_file {
            Some(file) => secret(file),
            None => self.password_env.as_ref().and_then(|name| std::env::var(name).ok()).ok_or_else(unset),
        }
    }
}
