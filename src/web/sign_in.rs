//! Signing in: by a form that needs no script, by a ticket, or by way of an identity provider.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::get;
use axum::{Extension, Router};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::Deserialize;

use super::pages::filled;
use super::request::{cookie, header_of, read_body};
use super::server::Peer;
use super::{App, WebServer};
use crate::model::error::{Error, Result};
use crate::ops::sign_in::{Handover, SignInOutcome};

pub const SESSION_COOKIE: &str = "spoolgate_session";
/// For a sign-in that is with the identity provider.
const HANDOVER_COOKIE: &str = "spoolgate_sign_in";
pub const CALLBACK: &str = "/sign-in/callback";
const LARGEST_FORM: usize = 4096;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Params {
    name: String,
    password: String,
    ticket: String,
    /// The page that was asked for, from the root.
    next: String,
    state: String,
    code: String,
}

impl Params {
    fn of_query(request: &Request) -> Self {
        serde_urlencoded::from_str(request.uri().query().unwrap_or_default()).unwrap_or_default()
    }
}

pub fn routes() -> Router<Arc<App>> {
    Router::new()
        .route("/sign-in", get(form_or_ticket).post(with_password))
        .route("/sign-in/provider", get(to_provider))
        .route(CALLBACK, get(back_from_provider))
}

pub fn escaped(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

async fn form_or_ticket(State(app): State<Arc<App>>, request: Request) -> Response {
    let Params { ticket, next, .. } = Params::of_query(&request);
    if ticket.is_empty() {
        return form(&app.server, StatusCode::OK, &next, "");
    }
    let outcome = app.server.sign_in.with_ticket(&app.site, ticket).await;
    answer(&app.server, outcome, &next, "This link has been used, or has expired.")
}

async fn with_password(
    State(app): State<Arc<App>>,
    Extension(Peer(from)): Extension<Peer>,
    request: Request,
) -> Response {
    let next = Params::of_query(&request).next;
    if !is_from_our_page(&app.server, request.headers()) {
        return form(&app.server, StatusCode::FORBIDDEN, &next, "That form was on another site. Sign in here.");
    }
    // A form that cannot be read has no name and no password, and is refused like any wrong one.
    let body = read_body(request.into_body(), LARGEST_FORM).await.unwrap_or_default();
    let Params { name, password, .. } = serde_urlencoded::from_bytes(&body).unwrap_or_default();
    let outcome = app.server.sign_in.with_password(&app.site, name.trim(), &password, from).await;
    answer(&app.server, outcome, &next, "The name or the password is wrong, or has no role here.")
}

/// Otherwise another site could sign a browser in as somebody else.
fn is_from_our_page(server: &WebServer, headers: &HeaderMap) -> bool {
    if let Some(site) = header_of(headers, "sec-fetch-site") {
        return site == "same-origin";
    }
    let Some(origin) = header_of(headers, "origin") else { return true };
    origin.split_once("://").map(|(_, host)| host) == header_of(headers, "host")
        || server.settings.url.as_ref().is_some_and(|url| url.origin().ascii_serialization() == origin)
}

async fn to_provider(State(app): State<Arc<App>>, request: Request) -> Response {
    let next = Params::of_query(&request).next;
    match app.server.sign_in.hand_to_provider().await {
        Ok(Some(Handover { seed, url })) => {
            let value = format!("{seed}.{}", escaped(&next));
            (set_cookie(&app.server, HANDOVER_COOKIE, &value, "; Max-Age=600"), Redirect::to(url.as_str()))
                .into_response()
        }
        Ok(None) => form(&app.server, StatusCode::NOT_FOUND, &next, ""),
        Err(error) => failed(&app.server, &error, &next),
    }
}

async fn back_from_provider(State(app): State<Arc<App>>, request: Request) -> Response {
    let Params { state, code, .. } = Params::of_query(&request);
    let handover = cookie(request.headers(), HANDOVER_COOKIE).unwrap_or_default().to_owned();
    let (seed, next) = handover.split_once('.').unwrap_or_default();
    let next = percent_decode_str(next).decode_utf8_lossy();
    let outcome = app.server.sign_in.with_provider(&app.site, seed, &state, &code).await;
    answer(&app.server, outcome, &next, "That sign-in was not completed, or has no role here.")
}

/// `refusal` is what the form says to somebody who is not let in.
fn answer(server: &WebServer, outcome: Result<SignInOutcome>, next: &str, refusal: &str) -> Response {
    match outcome {
        Ok(SignInOutcome::Session(secret)) => {
            let is_our_page =
                next.starts_with(|c: char| c.is_ascii_lowercase()) && next.chars().all(|c| c.is_ascii_graphic());
            let page = format!("{}{}", server.base(), if is_our_page { next } else { "" });
            (set_cookie(server, SESSION_COOKIE, &secret, ""), Redirect::to(&page)).into_response()
        }
        Ok(SignInOutcome::Refused) => form(server, StatusCode::UNAUTHORIZED, next, refusal),
        Ok(SignInOutcome::TooManyAttempts) => {
            let complaint = "There have been too many attempts. Try again in 15 minutes.";
            form(server, StatusCode::TOO_MANY_REQUESTS, next, complaint)
        }
        Err(error) => failed(server, &error, next),
    }
}

fn failed(server: &WebServer, error: &Error, next: &str) -> Response {
    tracing::error!(error = error.to_string(), "a sign-in failed");
    form(server, StatusCode::SERVICE_UNAVAILABLE, next, "Signing in has failed. The service’s log says why.")
}

fn form(server: &WebServer, status: StatusCode, next: &str, complaint: &str) -> Response {
    let next = escaped(next);
    let hidden_if = |is_hidden| if is_hidden { "hidden" } else { "" };
    let values = [
        ("next", next.as_str()),
        ("complaint", complaint),
        ("calm", hidden_if(complaint.is_empty())),
        ("alone", hidden_if(!server.sign_in.has_provider())),
    ];
    (status, Html(filled(include_str!("assets/sign-in.html"), server, &values))).into_response()
}

fn set_cookie(server: &WebServer, name: &str, value: &str, lifetime: &str) -> [(header::HeaderName, String); 1] {
    let secure = if server.is_secure() { "; Secure" } else { "" };
    [(header::SET_COOKIE, format!("{name}={value}; Path={}; HttpOnly; SameSite=Lax{secure}{lifetime}", server.base()))]
}
