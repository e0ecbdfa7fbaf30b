//! The pages' own files. Every page is one shell, whose script draws what its address asks for.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header;
use axum::http::request::Parts;
use axum::response::{Html, IntoResponse, Redirect, Response};

use super::request::{identify, require_sign_in};
use super::sign_in::escaped;
use super::{App, WebServer, failure};
use crate::model::error::{Error, Result};

macro_rules! assets {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("assets/", $name)))),*] };
}

/// Those of the sign-in page.
const OPEN: &[(&str, &str)] = assets!("style.css", "icon.svg");
#[rustfmt::skip]
const SCRIPTS: &[(&str, &str)] = assets!(
    "annotations.js", "api.js", "app.js", "bundles.js", "console.js", "deliveries.js", "dom.js", "jobs.js", "logical-view.js",
    "marking.js", "orders.js", "records.js", "rules.js", "search.js", "sending.js", "sheet.js", "table.js", "viewer.js", "wizard.js"
);

/// The values are ours or percent-encoded, and so need no escaping.
pub fn filled(page: &str, server: &WebServer, values: &[(&str, &str)]) -> String {
    let mut page = page.to_owned();
    for (name, value) in values {
        page = page.replace(&format!("{{{name}}}"), value);
    }
    page.replace("{base}", &server.base())
}

fn asset(among: &[(&str, &'static str)], path: &str) -> Option<Response> {
    let (name, text) = among.iter().find(|asset| path.strip_prefix("/assets/") == Some(asset.0))?;
    let kind = match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Some(([(header::CONTENT_TYPE, kind)], *text).into_response())
}

/// Answers every request that no route takes.
pub async fn page(State(app): State<Arc<App>>, request: Request) -> Response {
    let (request, _) = request.into_parts();
    page_or_asset(&app, &request).await.unwrap_or_else(|error| failure::answer(&error))
}

async fn page_or_asset(app: &App, request: &Parts) -> Result<Response> {
    let path = request.uri.path();
    if let Some(open) = asset(OPEN, path) {
        return Ok(open);
    }
    let is_page = request.method.is_safe() && !path.starts_with("/api/") && !path.starts_with("/assets/");
    if !is_page {
        require_sign_in(app, request).await?;
        return asset(SCRIPTS, path).ok_or_else(|| Error::not_found("such route"));
    }
    if identify(app, request).await?.is_none() {
        let next = request.uri.path_and_query().map_or("", |whole| whole.as_str().trim_start_matches('/'));
        return Ok(Redirect::to(&format!("{}sign-in?next={}", app.server.base(), escaped(next))).into_response());
    }
    Ok(Html(filled(include_str!("assets/app.html"), &app.server, &[])).into_response())
}
