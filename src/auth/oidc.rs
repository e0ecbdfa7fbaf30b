//! OpenID Connect's authorization code flow, with PKCE.
//!
//! The state, the nonce and the verifier all derive from one secret in the browser's cookie, so nothing waits here.
//! The ID token comes straight from the provider over TLS, which stands in for its signature (Core 1.0, 3.1.3.7).

use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;
use url::Url;

use super::derived;
use super::identity::vouched_for;
use crate::config::{Oidc, is_private, secret};
use crate::db::credentials::Identity;
use crate::model::error::{Context, Result, ensure, failure};
use crate::store::Store;
use crate::system::http;

pub struct Provider {
    settings: Oidc,
    secret: String,
    /// Where it sends people back to.
    callback: String,
    client: reqwest::Client,
}

#[derive(Deserialize)]
struct Discovery {
    issuer: String,
    authorization_endpoint: String,
    token_endpoint: String,
}

async fn json(request: reqwest::RequestBuilder) -> Result<Value> {
    let body = async { http::body(request.send().await?.error_for_status()?, 1 << 20).await };
    Ok(serde_json::from_slice(&body.await.map_err(|error| failure!(Unavailable, "{}", http::cause(error)))?)?)
}

/// Whether a claim is this text, or a list with it.
fn has(claim: &Value, text: &str) -> bool {
    claim == text || claim.as_array().is_some_and(|all| all.iter().any(|one| one == text))
}

impl Provider {
    pub fn new(settings: &Oidc, callback: String) -> Result<Self> {
        let client = http::client(settings.ca_file.as_deref())?.timeout(Duration::from_secs(30)).build()?;
        Ok(Self { secret: secret(&settings.client_secret_file)?, settings: settings.clone(), callback, client })
    }

    async fn discover(&self) -> Result<Discovery> {
        let url = format!("{}/.well-known/openid-configuration", self.settings.issuer.trim_end_matches('/'));
        let found: Discovery =
            serde_json::from_value(json(self.client.get(url)).await.context("the identity provider cannot be asked")?)?;
        ensure!(found.issuer == self.settings.issuer, "the identity provider calls itself {}", found.issuer);
        ensure!(
            is_private(&found.token_endpoint) && is_private(&found.authorization_endpoint),
            "the identity provider's endpoints have no TLS"
        );
        Ok(found)
    }

    /// Where to send the browser that has `seed`.
    pub async fn start(&self, seed: &str) -> Result<Url> {
        let challenge = ring::digest::digest(&ring::digest::SHA256, derived(seed, "verifier").as_bytes());
        let parameters = [
            ("response_type", "code"),
            ("client_id", &self.settings.client_id),
            ("redirect_uri", &self.callback),
            ("scope", self.settings.scope.as_deref().unwrap_or("openid profile email")),
            ("state", &derived(seed, "state")),
            ("nonce", &derived(seed, "nonce")),
            ("code_challenge", &BASE64_URL_SAFE_NO_PAD.encode(challenge)),
            ("code_challenge_method", "S256"),
        ];
        Ok(Url::parse_with_params(&self.discover().await?.authorization_endpoint, parameters)?)
    }

    pub async fn finish(&self, store: &Store, seed: &str, state: &str, code: &str) -> Result<Option<Identity>> {
        let Oidc { issuer, client_id, user_claim, groups_claim, roles, .. } = &self.settings;
        if state != derived(seed, "state") {
            return Ok(None);
        }
        let form = [
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", &self.callback),
            ("code_verifier", &derived(seed, "verifier")),
        ];
        let [name, password] = [client_id, &self.secret]
            .map(|text| url::form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>());
        let request =
            self.client.post(self.discover().await?.token_endpoint).basic_auth(name, Some(password)).form(&form);
        let answer = json(request).await.context("the identity provider gives no token")?;
        let payload =
            answer["id_token"].as_str().and_then(|token| BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(1)?).ok());
        let claims: Value =
            serde_json::from_slice(&payload.context("the identity provider's answer has no ID token")?)?;
        let is_ours = claims["iss"] == **issuer
            && has(&claims["aud"], client_id)
            && claims.get("azp").is_none_or(|party| party == client_id);
        let is_fresh = claims["nonce"] == derived(seed, "nonce")
            && claims["exp"].as_f64().is_some_and(|end| end > Timestamp::now().as_second() as f64);
        ensure!(is_ours && is_fresh, "the ID token has expired, or is not for this sign-in");
        let (user_claim, groups) = (
            user_claim.as_deref().unwrap_or("preferred_username"),
            &claims[groups_claim.as_deref().unwrap_or("groups")],
        );
        let name = claims[user_claim].as_str().with_context(|| format!("the ID token has no claim {user_claim}"))?;
        ensure!(
            user_claim != "email" || claims["email_verified"] != false,
            "the identity provider has not verified that email address"
        );
        vouched_for(store, name.into(), |group| has(groups, group), roles).await
    }
}
