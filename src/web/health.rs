//! `/healthz`, and `/metrics` for Prometheus. Neither tells anything of a job.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Router};
use clap::ValueEnum;
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};

use super::call::Call;
use super::routes::Who;
use super::server::{Peer, Proxied};
use super::{App, failure};
use crate::model::error::{Result, errors_of_kind};
use crate::store::{DeliveryState, JobState, SessionState};

errors_of_kind!(Internal: metrics_exporter_prometheus::BuildError);

pub fn routes() -> Result<Router<Arc<App>>> {
    let recorder = PrometheusBuilder::new().install_recorder()?;
    describe_metrics();
    let guarded = move |State(app): State<Arc<App>>, Extension(Peer(from)): Extension<Peer>, request: Request| async move {
        let (request, _) = request.into_parts();
        // A proxy on this machine calls from loopback for everybody.
        let is_forwarded = request.extensions.get::<Proxied>().is_some()
            || ["forwarded", "x-forwarded-for", "x-real-ip", "via"]
                .iter()
                .any(|name| request.headers.contains_key(*name));
        if (is_forwarded || !from.is_loopback())
            && let Err(error) = Call::known(&app, &request).await.and_then(|call| Who::Operator.admit(&call.access))
        {
            return failure::answer(&error);
        }
        metrics(&app, &recorder).await
    };
    Ok(Router::new().route("/healthz", get(health)).route("/metrics", get(guarded)))
}

fn describe_metrics() {
    metrics::describe_counter!("spoolgate_jobs_received_total", "Jobs made durable, by source");
    metrics::describe_counter!("spoolgate_refusals_total", "Connections and transfers refused, by source");
    metrics::describe_counter!(
        "spoolgate_delivery_attempts_total",
        "Attempts to deliver, by the state that they ended in"
    );
    metrics::describe_gauge!("spoolgate_connections", "Open connections of senders, by source");
    metrics::describe_gauge!("spoolgate_sessions", "Printer sessions, by state");
    metrics::describe_gauge!("spoolgate_jobs", "Jobs in the store, by state");
    metrics::describe_gauge!("spoolgate_deliveries", "Deliveries in the store, by state");
    metrics::describe_gauge!("spoolgate_rules_current", "1, or 0 if the last reload of the rules was refused");
    metrics::describe_gauge!("spoolgate_rules_agree", "1, or 0 if another node has other rules");
    metrics::describe_gauge!("spoolgate_alerts", "Alerts that have not been cleared");
    metrics::describe_gauge!("spoolgate_disk_free_bytes", "On the data folder's disk");
    for (name, help) in [
        ("spoolgate_bytes_received_total", "Bytes of the jobs made durable"),
        ("spoolgate_pages_archived_total", "Pages archived"),
        ("spoolgate_documents_archived_total", "Documents archived"),
    ] {
        metrics::describe_counter!(name, help);
        metrics::counter!(name).increment(0);
    }
}

async fn health(State(app): State<Arc<App>>) -> (StatusCode, &'static str) {
    match app.store.health().await {
        Ok(()) if app.shutdown.draining.is_cancelled() => (StatusCode::SERVICE_UNAVAILABLE, "draining\n"),
        Ok(()) => (StatusCode::OK, "ok\n"),
        Err(error) => {
            tracing::error!(error = error.to_string(), "unhealthy");
            (StatusCode::SERVICE_UNAVAILABLE, "the store is failing\n")
        }
    }
}

async fn metrics(app: &App, recorder: &PrometheusHandle) -> Response {
    fn gauges<S: ValueEnum + ToString>(name: &'static str, counts: &[(String, i64)]) {
        for state in S::value_variants().iter().map(S::to_string) {
            let count = counts.iter().filter(|(counted, _)| *counted == state).map(|(_, count)| count).sum::<i64>();
            metrics::gauge!(name, "state" => state).set(count as f64);
        }
    }
    let (Ok(jobs), Ok(deliveries), Ok(sessions)) =
        (app.store.job_counts().await, app.store.delivery_counts().await, app.store.sessions().await)
    else {
        return StatusCode::SERVICE_UNAVAILABLE.into_response();
    };
    gauges::<SessionState>(
        "spoolgate_sessions",
        &sessions.iter().map(|session| (session.state.to_string(), 1)).collect::<Vec<_>>(),
    );
    app.store
        .alerts(false)
        .await
        .iter()
        .for_each(|alerts| metrics::gauge!("spoolgate_alerts").set(alerts.len() as f64));
    app.store.disk_space().iter().for_each(|(free, _)| metrics::gauge!("spoolgate_disk_free_bytes").set(*free as f64));
    gauges::<JobState>("spoolgate_jobs", &jobs);
    gauges::<DeliveryState>("spoolgate_deliveries", &deliveries);
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4")], recorder.render()).into_response()
}
