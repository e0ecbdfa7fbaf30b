//! Signing in and out, and finding out who is behind a token or a session.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;
use url::Url;

use super::{Caller, Site};
use crate::auth::{self, Authenticator, Provider, Verdict};
use crate::config::Web;
use crate::db::audit;
use crate::db::credentials::{self, CredentialKind, Identity};
use crate::model::error::Result;
use crate::model::units::Period;

pub enum Credential<'a> {
    Token(&'a str),
    Session(&'a str),
}

/// `None` for a stranger.
pub async fn caller(site: &Arc<Site>, credential: Credential<'_>) -> Result<Option<Caller>> {
    let identity = match credential {
        Credential::Token(secret) => credentials::holder(&site.store, CredentialKind::Token, secret).await?,
        Credential::Session(secret) => credentials::holder(&site.store, CredentialKind::Session, secret).await?,
    };
    identity.map(|identity| site.caller(&identity)).transpose()
}

/// What a browser with this session has to send with each change. Another site cannot learn it.
pub fn csrf_token(session: &str) -> String {
    auth::derived(session, "csrf")
}

/// The ways of signing in that the settings allow.
pub struct SignIn {
    authenticator: Authenticator,
    provider: Option<Provider>,
    session_lasts: Period,
}

pub enum SignInOutcome {
    /// With the secret for the browser's cookie.
    Session(String),
    Refused,
    TooManyAttempts,
}

/// A sign-in that is handed to the identity provider.
pub struct Handover {
    /// The browser keeps it until it comes back.
    pub seed: String,
    pub url: Url,
}

impl SignIn {
    /// `callback` is the URL to which an identity provider sends the browser back.
    pub fn new(settings: &Web, callback: String) -> Result<Self> {
        Ok(Self {
            authenticator: Authenticator::new(settings)?,
            provider: settings.oidc.as_ref().map(|oidc| Provider::new(oidc, callback)).transpose()?,
            session_lasts: settings.session,
        })
    }

    pub fn has_provider(&self) -> bool {
        self.provider.is_some()
    }

    pub async fn with_password(&self, site: &Site, name: &str, password: &str, from: IpAddr) -> Result<SignInOutcome> {
        match self.authenticator.check_password(&site.store, name, password, from).await? {
            Verdict::Known(identity) => self.begin_session(site, Some(identity)).await,
            Verdict::Unknown => Ok(SignInOutcome::Refused),
            Verdict::TooManyAttempts => Ok(SignInOutcome::TooManyAttempts),
        }
    }

    pub async fn with_ticket(&self, site: &Site, ticket: String) -> Result<SignInOutcome> {
        let Some(identity) = credentials::holder(&site.store, CredentialKind::Ticket, &ticket).await? else {
            return Ok(SignInOutcome::Refused);
        };
        let was_unused = site.store.write(async move |tx| credentials::delete(&tx, &ticket).await).await?;
        self.begin_session(site, was_unused.then_some(identity)).await
    }

    /// `None` if the settings name no provider.
    pub async fn hand_to_provider(&self) -> Result<Option<Handover>> {
        let Some(provider) = &self.provider else { return Ok(None) };
        let seed = auth::secret()?;
        let url = provider.start(&seed).await?;
        Ok(Some(Handover { seed, url }))
    }

    /// `state` and `code` are what the provider sent the browser back with.
    pub async fn with_provider(&self, site: &Site, seed: &str, state: &str, code: &str) -> Result<SignInOutcome> {
        match &self.provider {
            Some(provider) if !seed.is_empty() && !code.is_empty() => {
                self.begin_session(site, provider.finish(&site.store, seed, state, code).await?).await
            }
            _ => Ok(SignInOutcome::Refused),
        }
    }

    async fn begin_session(&self, site: &Site, identity: Option<Identity>) -> Result<SignInOutcome> {
        let Some(identity) = identity else { return Ok(SignInOutcome::Refused) };
        let who = auth::name_in_audit(&identity.name);
        let secret = auth::issue(&site.store, who, CredentialKind::Session, identity, self.session_lasts).await?;
        Ok(SignInOutcome::Session(secret))
    }
}

pub async fn sign_out(caller: Caller, session: String) -> Result<()> {
    let who = caller.who.clone();
    let signing_out = caller.store().write(async move |tx| {
        credentials::delete(&tx, &session).await?;
        audit::record(&tx, &who, "sign out", json!({})).await
    });
    signing_out.await
}

/// Who the caller is, and what they may do.
#[derive(Serialize, JsonSchema)]
pub struct Me {
    /// Their name.
    pub user: String,
    /// Whether they may see everything, and change the rules.
    pub admin: bool,
    /// Whether they may steer jobs, bundles and deliveries.
    pub operator: bool,
    /// Whether they may read any documents.
    pub reader: bool,
    /// The recipients whose bundles are in their inbox.
    pub recipients: Vec<String>,
    /// Where they may send documents: names, and patterns with `*`.
    pub send_to: BTreeSet<String>,
    /// For a browser, what to send as `X-CSRF-Token`.
    pub csrf_token: Option<String>,
}

pub async fn me(caller: Caller, session: Option<String>) -> Result<Me> {
    let access = &caller.access;
    let mut send_to = BTreeSet::from_iter(access.places());
    if access.is_admin {
        send_to.extend(caller.rules()?.destinations().map(|destination| destination.name.clone()));
        send_to.insert("mailto:*@*".into());
    }
    Ok(Me {
        user: access.user.clone(),
        admin: access.is_admin,
        operator: access.is_operator,
        reader: access.reads_documents(),
        recipients: access.recipients(),
        send_to,
        csrf_token: session.as_deref().map(csrf_token),
    })
}
