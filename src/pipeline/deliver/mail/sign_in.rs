//! Signing in to the mail server, with a password or with an OAuth2 token. Neither ever reaches a message or the log.

use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use lettre::transport::smtp::authentication::{Credentials, DEFAULT_MECHANISMS, Mechanism};
use lettre::transport::smtp::client::AsyncSmtpConnection;
use serde_json::Value;
use tokio::sync::Mutex;
use tokio::time::Instant;

use super::server::in_words;
use crate::config::{OAuth2, Smtp};
use crate::model::error::{Context, Result, bail, ensure, failure};
use crate::system::http;

/// How long a refusal stands for every message, so that ten thousand of them do not get the account locked.
const PAUSE: Duration = Duration::from_secs(5);
const TOKEN_TIME: Duration = Duration::from_secs(30);
const MAX_TOKEN_ANSWER: usize = 64 << 10;
/// RFC 4954: a longer AUTH command must leave its response for the next line.
const MAX_COMMAND: usize = 512;

pub struct SignIn {
    user: String,
    secret: Secret,
    /// Held throughout a sign-in, so that one refusal or one new token serves all who wait.
    state: Mutex<State>,
}

enum Secret {
    Password(String),
    Client(Box<OAuth2>, reqwest::Client),
}

#[derive(Default)]
struct State {
    /// Each with the time until which it holds.
    token: Option<(String, Instant)>,
    refusal: Option<(String, Instant)>,
}

fn current(held: &Option<(String, Instant)>) -> Option<&str> {
    held.as_ref().filter(|(_, end)| Instant::now() < *end).map(|(text, _)| text.as_str())
}

impl SignIn {
    pub fn new(settings: &Smtp) -> Result<Option<Self>> {
        let Some(user) = settings.user() else { return Ok(None) };
        let secret = match &settings.oauth2 {
            Some(client) => {
                client.secret()?;
                let mut http = http::client(client.ca_file.as_deref())?.timeout(TOKEN_TIME);
                if client.token_url.scheme() == "http" {
                    // It is on this machine, and a proxy would see the secret.
                    http = http.no_proxy();
                }
                Secret::Client(Box::new(client.clone()), http.build()?)
            }
            None => Secret::Password(settings.password()?),
        };
        Ok(Some(Self { user: user.to_owned(), secret, state: Mutex::default() }))
    }

    /// A connection from `open`, signed in.
    pub async fn connect<F>(&self, open: impl Fn() -> F) -> Result<AsyncSmtpConnection>
    where
        F: Future<Output = Result<AsyncSmtpConnection>>,
    {
        loop {
            if let Some(refusal) = current(&self.state.lock().await.refusal) {
                bail!("{refusal}");
            }
            let mut connection = open().await?;
            let mut state = self.state.lock().await;
            if current(&state.refusal).is_some() {
                continue;
            }
            let had_token = current(&state.token).is_some();
            let Err(error) = self.present(&mut connection, &mut state).await else { return Ok(connection) };
            state.token = None;
            // A token can be revoked before its time. Only a new one's refusal counts.
            if !had_token {
                let refusal = format!("cannot sign in as {}: {error}", self.user);
                state.refusal = Some((refusal, Instant::now() + PAUSE));
            }
        }
    }

    async fn present(&self, connection: &mut AsyncSmtpConnection, state: &mut State) -> Result<()> {
        match &self.secret {
            Secret::Password(password) => {
                let credentials = Credentials::new(self.user.clone(), password.clone());
                connection.auth(DEFAULT_MECHANISMS, &credentials).await.map(drop).map_err(in_words)
            }
            Secret::Client(client, http) => {
                let offered = connection.server_info().supports_auth_mechanism(Mechanism::Xoauth2);
                ensure!(offered, "the mail server does not offer XOAUTH2");
                let token = match current(&state.token) {
                    Some(token) => token,
                    None => &state.token.insert(fetch_token(client, http).await?).0,
                };
                xoauth2(connection, &self.user, token).await
            }
        }
    }
}

/// lettre's own exchange sends long tokens on the AUTH line, and loses the server's reply when a token is refused.
async fn xoauth2(connection: &mut AsyncSmtpConnection, user: &str, token: &str) -> Result<()> {
    let response = BASE64_STANDARD.encode(format!("user={user}\x01auth=Bearer {token}\x01\x01"));
    let mut line = format!("AUTH XOAUTH2 {response}\r\n");
    if line.len() > MAX_COMMAND {
        connection.command("AUTH XOAUTH2\r\n").await.map_err(in_words)?;
        line = format!("{response}\r\n");
    }
    let mut reply = connection.command(line).await.map_err(in_words)?;
    if reply.has_code(334) {
        // A refusal comes as a challenge, and an empty line fetches its code.
        reply = connection.command("\r\n").await.map_err(in_words)?;
    }
    ensure!(reply.has_code(235), "the mail server answered the token with {}", reply.code());
    Ok(())
}

/// The client credentials grant of RFC 6749, section 4.4.
async fn fetch_token(client: &OAuth2, http: &reqwest::Client) -> Result<(String, Instant)> {
    let (asked, secret) = (Instant::now(), client.secret()?);
    let mut form = vec![("grant_type", "client_credentials"), ("client_id", &client.client_id)];
    form.push(("client_secret", &secret));
    form.extend(client.scope.as_deref().map(|scope| ("scope", scope)));
    let unreachable = |error| failure!("cannot reach the token endpoint: {}", http::cause(error));
    let response = http.post(client.token_url.clone()).form(&form).send().await.map_err(unreachable)?;
    let status = response.status();
    let body = http::body(response, MAX_TOKEN_ANSWER).await.map_err(unreachable)?;
    let answer: Value = serde_json::from_slice(&body).unwrap_or_default();
    if !status.is_success() {
        let reply = ["error", "error_description"].map(|key| answer[key].as_str().unwrap_or_default());
        bail!("the token endpoint said: {} {}", status.as_u16(), reply.join(" ").trim().replace(&secret, "…"));
    }
    let token = answer["access_token"].as_str().context("the token endpoint's answer has no access_token")?;
    // Some endpoints put the number in quotes. Without one, the mail server's refusal ends the token.
    let seconds = answer["expires_in"].as_u64().or_else(|| answer["expires_in"].as_str()?.parse().ok());
    let life = Duration::from_secs(seconds.unwrap_or(u64::MAX).min(86_400));
    Ok((token.to_owned(), asked + life.mul_f32(0.9)))
}
