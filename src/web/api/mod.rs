//! The routes under `/api/v1`, by who may call them. Handlers only translate: the operations are those of the commands.

mod bundles;
mod deliveries;
mod documents;
mod jobs;
mod orders;
mod overview;
mod reader;
mod records;
mod rules;
mod wizard;

use std::sync::Arc;

use axum::Router;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::App;
use super::routes::{Listed, Routes, Who};
use crate::archive::Download;
use crate::model::error::Result;
pub use wizard::Samples;

const USUAL_LIMIT: usize = 50;
/// Fewer than the store reads at a time, so that one answer shows whether there are more.
const LARGEST_LIMIT: usize = 200;

pub fn routes() -> Router<Arc<App>> {
    let mut api = Routes::new();

    api.who = Who::Anybody;
    api.add("GET /me", "Who the caller is, and what they may do", reader::me);
    api.add("DELETE /session", "Sign out", reader::sign_out);
    api.add("GET /inbox", "The caller's bundles, newest first", bundles::inbox);
    api.add("GET /bundles/{id}", "A bundle of the caller's, or any for an operator", bundles::show);
    api.add("GET /bundles/{id}/pdf", "A bundle of the caller's, as its recipient gets it", bundles::pdf);
    api.upload("POST /jobs", "Submit a job; the answer comes once it is durable", jobs::submit);

    api.who = Who::Reader;
    api.add("GET /folders", "The folders and reports that the caller can search, with their fields", reader::folders);
    api.add("GET /documents", "Find documents", documents::list);
    api.add("GET /documents/count", "Count what a search finds, up to 10,000", documents::count);
    api.add("GET /documents/download", "Several documents as one file", documents::download);
    api.add("POST /documents/send", "Reprint or mail documents", documents::send);
    api.add(
        "GET /documents/{id}",
        "A document's fields, notes, review status, history and related documents",
        documents::show,
    );
    api.add("GET /documents/{id}/text", "A document as text", |call, pages| {
        documents::file(call, pages, Download::Text)
    });
    api.add("GET /documents/{id}/pdf", "A document as PDF", |call, pages| documents::file(call, pages, Download::Pdf));
    api.add("GET /documents/{id}/csv", "A document's table, or else its lines, as CSV", |call, pages| {
        documents::file(call, pages, Download::Csv)
    });
    api.add("GET /documents/{id}/xlsx", "The same as XLSX", |call, pages| documents::file(call, pages, Download::Xlsx));
    api.add("GET /documents/{id}/original", "A document in its job's own format", |call, pages| {
        documents::file(call, pages, Download::Original)
    });
    api.add("GET /documents/{id}/page", "The lines of one page", documents::page);
    api.add("GET /documents/{id}/picture", "One page as PNG", documents::picture);
    api.add("GET /documents/{id}/find", "The next page that has some text", documents::find);
    api.add("POST /documents/{id}/notes", "Put a note on a page", documents::note);
    api.add("PUT /documents/{id}/review", "Set the review status", documents::review);
    api.add("GET /searches", "The caller's saved searches", |call, nothing| reader::saved(call, nothing, "search"));
    api.add("PUT /searches/{name}", "Save a search", reader::save_search);
    api.add("DELETE /searches/{name}", "Delete a saved search", |call, nothing| {
        reader::forget(call, nothing, "search")
    });
    api.add("GET /views", "The caller's logical views", |call, nothing| reader::saved(call, nothing, "view"));
    api.add("PUT /views/{name}", "Save a logical view", reader::save_view);
    api.add("DELETE /views/{name}", "Delete a logical view", |call, nothing| reader::forget(call, nothing, "view"));

    api.who = Who::Operator;
    api.add("GET /status", "Listeners, sessions, queues, schedules, alerts and throughput", overview::status);
    api.add("POST /alerts/clear", "Mark alerts as dealt with", overview::clear_alerts);
    api.add("POST /schedules/{name}/run", "Close a schedule's open bundles now", overview::run_schedule);
    api.add("POST /selectors/{name}/run", "Run a selector on the held jobs now", overview::run_selector);
    api.add("GET /jobs", "Jobs, newest first", jobs::list);
    api.add("GET /jobs/{id}", "A job's story, from its sender to its recipients", jobs::show);
    api.add("POST /jobs/orders", "Reprocess, release or delete jobs", jobs::order);
    api.add("GET /deliveries", "Deliveries, newest first", deliveries::list);
    api.add("GET /deliveries/{id}", "A delivery, with every attempt", deliveries::show);
    api.add("POST /deliveries/orders", "Steer deliveries, by their ids or by a filter", deliveries::order);
    api.add("GET /destinations", "The destinations that have a rule or something unsent", deliveries::destinations);
    api.add("POST /destinations/orders", "Pause, resume or test a destination", deliveries::order_destination);
    api.add("GET /bundles", "Bundles, newest first", bundles::list);
    api.add("POST /bundles/orders", "Send, approve or reject bundles", bundles::order);
    api.add("POST /bundles/{id}/reprint", "Send a past bundle again", bundles::reprint);
    api.add("GET /unaddressed", "Documents that lack a recipient", bundles::unaddressed);
    api.add("POST /unaddressed/orders", "Address them again, or take them off the list", bundles::order_unaddressed);
    api.add("GET /holds", "The legal holds", records::holds);
    api.add("PUT /holds/{name}", "Add a legal hold", records::add_hold);
    api.add("DELETE /holds/{name}", "Release a legal hold", records::release_hold);
    api.add("GET /audit", "The audit trail, newest first", records::audit);
    api.add("GET /documents/{id}/trace", "Who got a document, and who waits for it", records::trace);
    api.add("GET /accounting", "The pages sent, by recipient, destination and report", records::accounting);

    api.who = Who::Admin;
    api.add("GET /jobs/{id}/original", "A job as it came", jobs::original);
    api.add("GET /rules", "The rule files", rules::list);
    api.add("GET /rules/{name}", "A rule file, and its version", rules::show);
    api.add("POST /rules/{name}/check", "Check a new text, and compare it with the file", rules::check);
    api.add("PUT /rules/{name}", "Save a rule file, and put the rules in force", rules::activate);
    api.upload("POST /samples", "Start the wizard on a job or on a file, with a suggested report", wizard::start);
    api.add("GET /samples/{id}/page", "The lines of one page of a sample", wizard::page);
    api.add("POST /samples/{id}/trial", "Change a report, and split the sample by it", wizard::trial);
    api.add("POST /samples/{id}/save", "Save the report with its test, and put it in force", wizard::save);
    api.finish()
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Paging {
    /// The `next` of the answer before.
    after: Option<i64>,
    /// 50 unless given, and at most 200.
    limit: Option<usize>,
}

fn limited(limit: Option<usize>) -> usize {
    limit.unwrap_or(USUAL_LIMIT).clamp(1, LARGEST_LIMIT)
}

/// The first of some rows, each of which has its place in `key`.
fn some(rows: impl IntoIterator<Item = Value>, key: &str, limit: Option<usize>) -> Listed {
    let mut rows = rows.into_iter();
    let items: Vec<_> = rows.by_ref().take(limited(limit)).collect();
    let next = rows.next().and(items.last()).map(|last| last[key].to_string());
    Listed(items, next)
}

/// An input that is written as on the command line.
fn spelled<T: std::str::FromStr<Err: ToString>>(key: &str, text: &str) -> Result<T> {
    Ok(text
        .parse()
        .map_err(|cause: T::Err| crate::model::problem::Problem::new(format!("{key}: {}", cause.to_string())))?)
}
