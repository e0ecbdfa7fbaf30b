//! `/healthz`, and `/metrics` for Prometheus. Neither tells anything of a job.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Router};
use metrics::{describe_counter, describe_gauge};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};

use super::request::require_sign_in;
use super::server::{Peer, Proxied};
use super::{App, failure};
use crate::model::error::{Result, errors_of_kind};
use crate::ops::monitoring::{self, Health};
use crate::ops::{Operator, Role};

const PROXY_HEADERS: [&str; 4] = ["forwarded", "x-forwarded-for", "x-real-ip", "via"];

errors_of_kind!(Internal: metrics_exporter_prometheus::BuildError);

pub fn routes() -> Result<Router<Arc<App>>> {
    let recorder = PrometheusBuilder::new().install_recorder()?;
    describe_metrics();
    let scrape = move |State(app): State<Arc<App>>, Extension(Peer(from)): Extension<Peer>, request: Request| async move {
        let (request, _) = request.into_parts();
        match ensure_may_scrape(&app, from, &request).await {
            Ok(()) => render_metrics(&app, &recorder).await,
            Err(error) => failure::answer(&error),
        }
    };
    Ok(Router::new().route("/healthz", get(health)).route("/metrics", get(scrape)))
}

async fn health(State(app): State<Arc<App>>) -> (StatusCode, String) {
    let trouble = match monitoring::health(&app.site).await {
        Health::StoreIsFailing => "the store is failing".to_owned(),
        _ if app.shutdown.draining.is_cancelled() => "draining".to_owned(),
        Health::Stalled(stages) => {
            let names: Vec<_> = stages.iter().map(ToString::to_string).collect();
            format!("no progress in: {}", names.join(", "))
        }
        Health::Sound => return (StatusCode::OK, "ok\n".into()),
    };
    (StatusCode::SERVICE_UNAVAILABLE, format!("{trouble}\n"))
}

/// Metrics are for this machine, and for operators.
async fn ensure_may_scrape(app: &App, from: IpAddr, request: &Parts) -> Result<()> {
    // A proxy on this machine connects from loopback for everybody.
    let is_forwarded = request.extensions.get::<Proxied>().is_some()
        || PROXY_HEADERS.iter().any(|name| request.headers.contains_key(*name));
    if is_forwarded || !from.is_loopback() {
        Operator::admit(require_sign_in(app, request).await?.caller)?;
    }
    Ok(())
}

async fn render_metrics(app: &App, recorder: &PrometheusHandle) -> Response {
    if let Err(error) = monitoring::update_gauges(&app.site).await {
        tracing::error!(error = error.to_string(), "cannot read the metrics");
        return StatusCode::SERVICE_UNAVAILABLE.into_response();
    }
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4")], recorder.render()).into_response()
}

fn describe_metrics() {
    describe_counter!("spoolgate_jobs_received_total", "Jobs made durable, by source");
    describe_counter!("spoolgate_refusals_total", "Connections and transfers refused, by source");
    describe_counter!("spoolgate_delivery_attempts_total", "Attempts to deliver, by the state that they ended in");
    describe_gauge!("spoolgate_connections", "Open connections of senders, by source");
    describe_gauge!("spoolgate_sessions", "Printer sessions, by state");
    describe_gauge!("spoolgate_jobs", "Jobs in the store, by state");
    describe_gauge!("spoolgate_deliveries", "Deliveries in the store, by state");
    describe_gauge!("spoolgate_rules_current", "1, or 0 if the last reload of the rules was refused");
    describe_gauge!("spoolgate_rules_agree", "1, or 0 if another node has other rules");
    describe_gauge!("spoolgate_alerts", "Alerts that have not been cleared");
    describe_gauge!("spoolgate_disk_free_bytes", "On the data folder's disk");
    describe_gauge!("spoolgate_stage_stalled", "1 if a stage has made no progress for too long, or else 0, by stage");
    describe_gauge!("spoolgate_stage_no_progress_seconds", "How long a stage has made no progress, by stage");
    describe_gauge!("spoolgate_set_aside", "Pieces of work that keep failing and are set aside, by stage");
    for (name, help) in [
        ("spoolgate_bytes_received_total", "Bytes of the jobs made durable"),
        ("spoolgate_pages_archived_total", "Pages archived"),
        ("spoolgate_documents_archived_total", "Documents archived"),
    ] {
        describe_counter!(name, help);
        // So that it is there from the start.
        metrics::counter!(name).increment(0);
    }
}
