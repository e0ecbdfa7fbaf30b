//! The pages' own files. Every page is one shell, whose script draws what its address asks for.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header;
use axum::response::{Html, IntoResponse, Redirect, Response};

use super::call::Call;
use super::sign_in::escaped;
use super::{App, Front, failure};
use crate::model::error::Error;
use crate::store::Missing;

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
pub fn filled(page: &str, front: &Front, values: &[(&str, &str)]) -> String {
    let base = front.base();
    values
        .iter()
        .chain(&[("base", &*base)])
        .fold(page.into(), |page: String, (name, value)| page.replace(&format!("{{{name}}}"), value))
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

pub async fn page(State(app): State<Arc<App>>, request: Request) -> Response {
    let (request, _) = request.into_parts();
    let (path, is_read) = (request.uri.path(), request.method.is_safe());
    if let Some(open) = asset(OPEN, path) {
        return open;
    }
    let is_page = is_read && !path.starts_with("/api/") && !path.starts_with("/assets/");
    let answer = async {
        if is_page && Call::of(&app, &request).await?.is_none() {
            let next = request.uri.path_and_query().map_or("", |whole| whole.as_str().trim_start_matches('/'));
            return Ok(Redirect::to(&format!("{}sign-in?next={}", app.front.base(), escaped(next))).into_response());
        }
        Call::known(&app, &request).await?;
        let shell = || Html(filled(include_str!("assets/app.html"), &app.front, &[])).into_response();
        Ok::<_, Error>(asset(SCRIPTS, path).or_else(|| is_page.then(shell)).ok_or(Missing("such route".into()))?)
    };
    answer.await.unwrap_or_else(|error| failure::answer(&error))
}
