//! The routes under `/api/v1`. Each names an operation, whose arguments say who may call it and what it reads from a
//! request ([`inputs`]), and whose result says what is sent back ([`answers`]). Where a route's input or answer is not
//! quite an operation's, a function in [`adapters`] or [`downloads`] stands between them.

mod adapters;
mod answers;
mod downloads;
mod inputs;
mod openapi;
mod routes;
mod upload;

use std::sync::Arc;

use axum::Router;
use serde_json::Value;

use super::App;
use crate::ops::saved::{self, SavedSearch, View};
use crate::ops::{
    accounting, annotations, audit, bundles, deliveries, destinations, documents, holds, jobs, rule_files, schedules,
    search, status, unaddressed, wizard,
};
use routes::Routes;

pub(super) fn router() -> Router<Arc<App>> {
    table().into_router()
}

/// The OpenAPI document.
pub fn description() -> Value {
    table().into_description()
}

#[rustfmt::skip]
fn table() -> Routes {
    let mut api = Routes::new();

    api.add("GET /me", "Who the caller is, and what they may do", adapters::me);
    api.add("DELETE /session", "Sign out", adapters::sign_out);
    api.add("GET /inbox", "The caller's bundles, newest first", bundles::inbox);
    api.add("GET /bundles/{id}", "A bundle of the caller's, or any for an operator", bundles::show);
    api.add("GET /bundles/{id}/pdf", "A bundle of the caller's, as its recipient gets it", downloads::bundle);
    api.add("POST /jobs", "Submit a job; the answer comes once it is durable", adapters::submit);

    api.add("GET /folders", "The folders and reports that the caller can search, with their fields", search::folders);
    api.add("GET /documents", "Find documents", adapters::find_documents);
    api.add("GET /documents/count", "Count what a search finds, up to 10,000", adapters::count_documents);
    api.add("GET /documents/download", "Several documents as one file", downloads::several);
    api.add("POST /documents/send", "Reprint or mail documents", adapters::send_documents);
    api.add("GET /documents/{id}", "A document's fields, notes, review status, history and related documents", documents::show);
    api.add("GET /documents/{id}/text", "A document as text", downloads::text);
    api.add("GET /documents/{id}/pdf", "A document as PDF", downloads::pdf);
    api.add("GET /documents/{id}/csv", "A document's table, or else its lines, as CSV", downloads::csv);
    api.add("GET /documents/{id}/xlsx", "The same as XLSX", downloads::xlsx);
    api.add("GET /documents/{id}/original", "A document in its job's own format", downloads::original);
    api.add("GET /documents/{id}/page", "The lines of one page", documents::page);
    api.add("GET /documents/{id}/picture", "One page as PNG", documents::picture);
    api.add("GET /documents/{id}/find", "The next page that has some text", documents::find_text);
    api.add("POST /documents/{id}/notes", "Put a note on a page", annotations::add_note);
    api.add("PUT /documents/{id}/review", "Set the review status", annotations::review);
    api.add("GET /searches", "The caller's saved searches", saved::list::<SavedSearch>);
    api.add("PUT /searches/{name}", "Save a search", saved::save::<SavedSearch>);
    api.add("DELETE /searches/{name}", "Delete a saved search", saved::delete::<SavedSearch>);
    api.add("GET /views", "The caller's logical views", saved::list::<View>);
    api.add("PUT /views/{name}", "Save a logical view", saved::save::<View>);
    api.add("DELETE /views/{name}", "Delete a logical view", saved::delete::<View>);

    api.add("GET /status", "Listeners, sessions, queues, schedules, alerts and throughput", status::console);
    api.add("POST /alerts/clear", "Mark alerts as dealt with", adapters::clear_alerts);
    api.add("POST /schedules/{name}/run", "Close a schedule's open bundles now", schedules::run);
    api.add("POST /selectors/{name}/run", "Run a selector on the held jobs now", adapters::run_selector);
    api.add("GET /jobs", "Jobs, newest first", jobs::list);
    api.add("GET /jobs/{id}", "A job, and its way from its sender to its recipients", jobs::show);
    api.add("GET /jobs/{id}/sent", "Every time that pages of a job left, oldest first", jobs::sent);
    api.add("POST /jobs/orders", "Reprocess, release or delete jobs", jobs::order);
    api.add("GET /deliveries", "Deliveries, newest first", deliveries::list);
    api.add("GET /deliveries/{id}", "A delivery, with every attempt", deliveries::show);
    api.add("POST /deliveries/orders", "Steer deliveries, by their ids or by a filter", deliveries::order);
    api.add("GET /destinations", "The destinations that have a rule or something unsent", destinations::list);
    api.add("POST /destinations/orders", "Pause, resume or test a destination", adapters::order_destination);
    api.add("GET /bundles", "Bundles, newest first", bundles::list);
    api.add("POST /bundles/orders", "Send, approve or reject bundles", bundles::order);
    api.add("POST /bundles/{id}/reprint", "Send a past bundle again", adapters::reprint_bundle);
    api.add("GET /unaddressed", "Documents that lack a recipient, or are withheld", unaddressed::list);
    api.add("POST /unaddressed/orders", "Address them again, release them, or take them off the list", unaddressed::order);
    api.add("GET /holds", "The legal holds", holds::list);
    api.add("PUT /holds/{name}", "Add a legal hold", adapters::add_hold);
    api.add("DELETE /holds/{name}", "Release a legal hold", holds::release);
    api.add("GET /audit", "The audit trail, newest first", audit::list);
    api.add("GET /documents/{id}/trace", "Who got a document, and who waits for it", accounting::trace);
    api.add("GET /accounting", "The pages sent, by recipient, destination and report", adapters::totals);

    api.add("GET /jobs/{id}/original", "A job as it came", downloads::job);
    api.add("GET /rules", "The rule files", rule_files::list);
    api.add("GET /rules/{name}", "A rule file, and its version", rule_files::show);
    api.add("POST /rules/{name}/check", "Check a new text, and compare it with the file", rule_files::check);
    api.add("PUT /rules/{name}", "Save a rule file, and put the rules in force", rule_files::activate);
    api.add("POST /samples", "Start the wizard on a job or on a file, with a suggested report", wizard::start);
    api.add("GET /samples/{id}/page", "The lines of one page of a sample", wizard::page);
    api.add("POST /samples/{id}/trial", "Change a report, and split the sample by it", wizard::trial);
    api.add("POST /samples/{id}/save", "Save the report with its test, and put it in force", wizard::save);

    api.add("GET /openapi.json", "This description", adapters::describe_api);
    api
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_route_has_its_own_id_and_describes_its_parameters_and_its_answer() {
        let whole = description();
        let mut ids = BTreeSet::new();
        for (path, methods) in whole["paths"].as_object().unwrap() {
            for operation in methods.as_object().unwrap().values() {
                assert!(ids.insert(operation["operationId"].as_str().unwrap()), "{path}");
                for parameter in operation["parameters"].as_array().unwrap() {
                    assert!(parameter["description"].is_string(), "{path}: {parameter}");
                }
                if let Some(json) = operation["responses"]["200"]["content"].get("application/json") {
                    let target = json["schema"]["$ref"].as_str().expect(path).trim_start_matches('#');
                    assert!(whole.pointer(target).is_some(), "{path}: {target}");
                }
            }
        }
        assert!(ids.len() > 50);
    }
}
