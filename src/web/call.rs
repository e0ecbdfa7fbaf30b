//! One request, once it is known who makes it.

use std::str::FromStr;
use std::sync::Arc;

use axum::http::request::Parts;
use axum::http::{HeaderMap, header};
use jiff::Timestamp;

use super::App;
use super::failure::forbidden;
use super::sign_in::SESSION;
use crate::auth::derived;
use crate::model::error::{Result, ensure, failure};
use crate::model::units::local_date;
use crate::rules::{Access, Rules};
use crate::store::{CredentialKind, DocumentId, Missing, Store, StoredDocument};

const CSRF_HEADER: &str = "x-csrf-token";

#[derive(Clone)]
pub struct Call {
    pub app: Arc<App>,
    /// It acts in the caller's name.
    pub store: Store,
    pub rules: Arc<Rules>,
    pub access: Access,
    /// The cookie's secret, if the caller is a browser.
    pub session: Option<String>,
    /// What stands in the place of the route's `{…}`.
    pub key: String,
}

pub fn header_of<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

pub fn cookie<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let all =
        headers.get_all(header::COOKIE).iter().filter_map(|line| line.to_str().ok()).flat_map(|line| line.split(';'));
    all.filter_map(|pair| pair.trim().split_once('=')).find(|pair| pair.0 == name).map(|pair| pair.1)
}

impl Call {
    /// `None` for a stranger.
    pub async fn of(app: &Arc<App>, request: &Parts) -> Result<Option<Self>> {
        let bearer = header_of(&request.headers, "authorization")
            .and_then(|line| line.split_once(' '))
            .filter(|line| line.0.eq_ignore_ascii_case("bearer"));
        let (kind, secret) = match (bearer, cookie(&request.headers, SESSION)) {
            (Some((_, token)), _) => (CredentialKind::Token, token.trim()),
            (None, Some(session)) => (CredentialKind::Session, session),
            (None, None) => return Ok(None),
        };
        let Some(identity) = app.store.holder_of(kind, secret).await? else { return Ok(None) };
        let (rules, session) = (app.rules.get(), (kind == CredentialKind::Session).then(|| secret.to_owned()));
        let (store, access) = (
            app.store.clone().acting_as(format!("{} (web)", identity.name)),
            rules.access(&identity.name, &identity.roles),
        );
        let call = Self { app: app.clone(), store, rules, access, session, key: String::new() };
        // Another site can make a browser send its cookie, but can neither read this token nor set a header.
        let is_meant = |token: String| {
            header_of(&request.headers, CSRF_HEADER)
                .is_some_and(|sent| blake3::hash(sent.as_bytes()) == blake3::hash(token.as_bytes()))
        };
        ensure!(
            request.method.is_safe() || call.csrf_token().is_none_or(is_meant),
            forbidden(format!("a browser's request needs the header {CSRF_HEADER}"))
        );
        Ok(Some(call))
    }

    pub async fn known(app: &Arc<App>, request: &Parts) -> Result<Self> {
        Ok(Self::of(app, request)
            .await?
            .ok_or(failure!(NotSignedIn, "sign in, or send a token as Authorization: Bearer"))?)
    }

    pub fn csrf_token(&self) -> Option<String> {
        self.session.as_deref().map(|session| derived(session, "csrf"))
    }

    pub fn id<T: FromStr>(&self) -> Result<T> {
        Ok(self.key.parse().map_err(|_| Missing(format!("id {:?}", self.key)))?)
    }

    pub fn can_read(&self, stored: &StoredDocument) -> bool {
        self.access.allows(&stored.report, &stored.document, &stored.attributes, local_date(Timestamp::now()))
    }

    /// The one way to a document by its id. A forbidden one fails as a missing one does.
    pub async fn document(&self, id: DocumentId) -> Result<StoredDocument> {
        Ok(Some(self.store.document(id).await?)
            .filter(|stored| self.can_read(stored))
            .ok_or_else(|| Missing(format!("document {id}")))?)
    }

    /// Runs work on pages away from the network's threads.
    pub async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (call, turn) = (self.clone(), self.app.workers.clone().acquire_owned().await?);
        tokio::task::spawn_blocking(move || (work(&call), turn).0).await?
    }
}
