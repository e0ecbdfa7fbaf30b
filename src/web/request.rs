//! Reading a request: its headers, its cookies, its body, and who makes it.

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{HeaderMap, header};
use bytes::Bytes;

use super::App;
use super::server::PATIENCE;
use super::sign_in::SESSION_COOKIE;
use crate::model::error::{Result, bail, ensure, failure};
use crate::ops::Caller;
use crate::ops::sign_in::{self, Credential};

const CSRF_HEADER: &str = "x-csrf-token";

pub fn header_of<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

pub fn cookie<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let lines = headers.get_all(header::COOKIE).iter().filter_map(|line| line.to_str().ok());
    let mut cookies = lines.flat_map(|line| line.split(';')).filter_map(|pair| pair.trim().split_once('='));
    cookies.find(|(found, _)| *found == name).map(|(_, value)| value)
}

fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = header_of(headers, "authorization")?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token.trim())
}

pub async fn read_body(body: Body, most: usize) -> Result<Bytes> {
    match tokio::time::timeout(4 * PATIENCE, axum::body::to_bytes(body, most)).await {
        Ok(Ok(bytes)) => Ok(bytes),
        _ => bail!(TooLarge, "the request is cut off, or has more than {} KB", most >> 10),
    }
}

pub struct SignedIn {
    pub caller: Caller,
    /// The cookie's secret, if the caller is a browser.
    pub session: Option<String>,
}

/// `None` for a stranger.
pub async fn identify(app: &App, request: &Parts) -> Result<Option<SignedIn>> {
    if let Some(token) = bearer_token(&request.headers) {
        let caller = sign_in::caller(&app.site, Credential::Token(token)).await?;
        return Ok(caller.map(|caller| SignedIn { caller, session: None }));
    }
    let Some(session) = cookie(&request.headers, SESSION_COOKIE) else { return Ok(None) };
    let Some(caller) = sign_in::caller(&app.site, Credential::Session(session)).await? else { return Ok(None) };
    ensure!(
        request.method.is_safe() || has_csrf_token(&request.headers, session),
        Forbidden,
        "a browser's request needs the header {CSRF_HEADER}"
    );
    Ok(Some(SignedIn { caller, session: Some(session.to_owned()) }))
}

pub async fn require_sign_in(app: &App, request: &Parts) -> Result<SignedIn> {
    identify(app, request)
        .await?
        .ok_or_else(|| failure!(NotSignedIn, "sign in, or send a token as Authorization: Bearer"))
}

/// Another site can make a browser send its cookie, but can neither read this token nor set a header.
fn has_csrf_token(headers: &HeaderMap, session: &str) -> bool {
    let Some(sent) = header_of(headers, CSRF_HEADER) else { return false };
    // These hashes are compared in constant time.
    blake3::hash(sent.as_bytes()) == blake3::hash(sign_in::csrf_token(session).as_bytes())
}
