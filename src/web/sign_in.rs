//! Signing in: by a form that needs no script, by a ticket, or by way of an identity provider.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::get;
use axum::{Extension, Router};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::Deserialize;

use super::App;
use super::call::{cookie, header_of};
use super::pages::filled;
use super::routes::read_body;
use super::server::Peer;
use crate::auth::{self, Verdict};
use crate::model::error::Result;
use crate::store::{CredentialKind, Identity};

pub const SESSION: &str = "spoolgate_session";
/// A sign-in that is with the identity provider.
const AWAY: &str = "spoolgate_sign_in";
pub const CALLBACK: &str = "/sign-in/callback";

#[derive(Default, Deserialize)]
#[serde(default)]
struct Said {
    name: String,
    password: String,
    ticket: String,
    /// The page that was asked for, from the root.
    next: String,
    state: String,
    code: String,
}

pub fn routes() -> Router<Arc<App>> {
    Router::new()
        .route("/sign-in", get(form).post(by_password))
        .route("/sign-in/provider", get(leave))
        .route(CALLBACK, get(come_back))
}

pub fn escaped(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

fn in_query(request: &Request) -> Said {
    serde_urlencoded::from_str(request.uri().query().unwrap_or_default()).unwrap_or_default()
}

impl App {
    fn cookie(&self, name: &str, value: &str, lifetime: &str) -> [(header::HeaderName, String); 1] {
        let secure = if self.front.is_secure() { "; Secure" } else { "" };
        [(
            header::SET_COOKIE,
            format!("{name}={value}; Path={}; HttpOnly; SameSite=Lax{secure}{lifetime}", self.front.base()),
        )]
    }

    fn sign_in_page(&self, status: StatusCode, next: &str, complaint: &str) -> Response {
        let (next, hidden) = (escaped(next), |is_hidden| if is_hidden { "hidden" } else { "" });
        let values = [
            ("next", &*next),
            ("complaint", complaint),
            ("calm", hidden(complaint.is_empty())),
            ("alone", hidden(self.front.provider.is_none())),
        ];
        (status, Html(filled(include_str!("assets/sign-in.html"), &self.front, &values))).into_response()
    }

    async fn welcome(&self, identity: Identity, next: &str) -> Result<Response> {
        let store = self.store.clone().acting_as(format!("{} (web)", identity.name));
        let secret = auth::issue(&store, CredentialKind::Session, identity, self.front.settings.session).await?;
        // Only ever a page of ours.
        let is_ours = next.starts_with(|c: char| c.is_ascii_lowercase()) && next.chars().all(|c| c.is_ascii_graphic());
        Ok((
            self.cookie(SESSION, &secret, ""),
            Redirect::to(&format!("{}{}", self.front.base(), if is_ours { next } else { "" })),
        )
            .into_response())
    }

    async fn settle(&self, next: &str, verdict: Result<Verdict>, unknown: &str) -> Response {
        let answer = match verdict {
            Ok(Verdict::Known(identity)) => self.welcome(identity, next).await,
            Ok(Verdict::Unknown) => Ok(self.sign_in_page(StatusCode::UNAUTHORIZED, next, unknown)),
            Ok(Verdict::Wait) => Ok(self.sign_in_page(
                StatusCode::TOO_MANY_REQUESTS,
                next,
                "There have been too many attempts. Try again in 15 minutes.",
            )),
            Err(error) => Err(error),
        };
        answer.unwrap_or_else(|error| {
            tracing::error!(error = error.to_string(), "a sign-in failed");
            self.sign_in_page(
                StatusCode::SERVICE_UNAVAILABLE,
                next,
                "Signing in has failed. The service’s log says why.",
            )
        })
    }
}

async fn form(State(app): State<Arc<App>>, request: Request) -> Response {
    let Said { ticket, next, .. } = in_query(&request);
    if ticket.is_empty() {
        return app.sign_in_page(StatusCode::OK, &next, "");
    }
    let verdict = async {
        Ok(match app.store.holder_of(CredentialKind::Ticket, &ticket).await? {
            Some(identity) if app.store.end_credential(&ticket).await? => Verdict::Known(identity),
            _ => Verdict::Unknown,
        })
    };
    app.settle(&next, verdict.await, "This link has been used, or has expired.").await
}

/// Otherwise another site could sign a browser in as somebody else.
fn is_from_our_page(app: &App, headers: &HeaderMap) -> bool {
    let is_ours = |origin: &str| {
        origin.split_once("://").map(|parts| parts.1) == header_of(headers, "host")
            || app.front.settings.url.as_ref().is_some_and(|url| url.origin().ascii_serialization() == origin)
    };
    header_of(headers, "sec-fetch-site")
        .map_or_else(|| header_of(headers, "origin").is_none_or(is_ours), |site| site == "same-origin")
}

async fn by_password(
    State(app): State<Arc<App>>,
    Extension(Peer(from)): Extension<Peer>,
    request: Request,
) -> Response {
    let next = in_query(&request).next;
    if !is_from_our_page(&app, request.headers()) {
        return app.sign_in_page(StatusCode::FORBIDDEN, &next, "That form was on another site. Sign in here.");
    }
    let body = read_body(request.into_body(), 4096).await.unwrap_or_default();
    let Said { name, password, .. } = serde_urlencoded::from_bytes(&body).unwrap_or_default();
    let verdict = app.front.door.judge(&app.store, name.trim(), &password, from).await;
    app.settle(&next, verdict, "The name or the password is wrong, or has no role here.").await
}

async fn leave(State(app): State<Arc<App>>, request: Request) -> Response {
    let next = in_query(&request).next;
    let Some(provider) = &app.front.provider else { return app.sign_in_page(StatusCode::NOT_FOUND, &next, "") };
    let away = async {
        let seed = auth::secret()?;
        let place = provider.start(&seed).await?;
        Ok((app.cookie(AWAY, &format!("{seed}.{}", escaped(&next)), "; Max-Age=600"), Redirect::to(place.as_str()))
            .into_response())
    };
    match away.await {
        Ok(response) => response,
        Err(error) => app.settle(&next, Err(error), "").await,
    }
}

async fn come_back(State(app): State<Arc<App>>, request: Request) -> Response {
    let Said { state, code, .. } = in_query(&request);
    let (seed, next) = cookie(request.headers(), AWAY).and_then(|away| away.split_once('.')).unwrap_or_default();
    let (seed, next) = (seed.to_owned(), percent_decode_str(next).decode_utf8_lossy().into_owned());
    let verdict = async {
        let Some(provider) = app.front.provider.as_ref().filter(|_| !seed.is_empty() && !code.is_empty()) else {
            return Ok(Verdict::Unknown);
        };
        let identity = provider.finish(&app.store, &seed, &state, &code).await?;
        Ok(identity.map_or(Verdict::Unknown, Verdict::Known))
    };
    app.settle(&next, verdict.await, "That sign-in was not completed, or has no role here.").await
}
