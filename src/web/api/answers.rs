//! How the result of an operation is sent: as nothing, as JSON, or as a file.

use axum::body::Body;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;
use tokio_util::io::ReaderStream;

use super::adapters;
use super::openapi::RouteDescription;
use crate::model::error::Result;
use crate::ops::answers::{Done, PageLines};
use crate::ops::{
    Download, List, Outcome, bundles, deliveries, documents, intake, jobs, reprints, rule_files, search, sign_in,
    status, wizard,
};

pub trait Answer: Send + 'static {
    fn describe(route: &mut RouteDescription<'_>);

    fn respond(self) -> impl Future<Output = Result<Response>> + Send;
}

impl Answer for () {
    fn describe(route: &mut RouteDescription<'_>) {
        route.answer("204", json!({ "description": "Done" }));
    }

    async fn respond(self) -> Result<Response> {
        Ok(StatusCode::NO_CONTENT.into_response())
    }
}

fn json_response(answer: &impl Serialize) -> Result<Response> {
    Ok(([(header::CONTENT_TYPE, "application/json")], serde_json::to_string(answer)?).into_response())
}

impl<T: Serialize + JsonSchema + Send + 'static> Answer for List<T> {
    fn describe(route: &mut RouteDescription<'_>) {
        route.json_answer::<Self>("Some items; `next` is the `after` for more");
    }

    async fn respond(self) -> Result<Response> {
        json_response(&self)
    }
}

macro_rules! as_json {
    ($($type:ty),+ $(,)?) => {$(
        impl Answer for $type {
            fn describe(route: &mut RouteDescription<'_>) {
                route.json_answer::<Self>("An object");
            }

            async fn respond(self) -> Result<Response> {
                json_response(&self)
            }
        }
    )+};
}

as_json!(
    Done,
    Outcome,
    PageLines,
    adapters::DestinationReply,
    adapters::OpenApiDocument,
    bundles::BundleDetails,
    deliveries::DeliveryDetails,
    documents::DocumentDetails,
    documents::NextHit,
    intake::Submitted,
    jobs::JobDetails,
    reprints::Reprinted,
    rule_files::Checked,
    rule_files::RuleFile,
    search::Count,
    sign_in::Me,
    status::Console,
    wizard::WizardState,
);

impl Answer for Download {
    fn describe(route: &mut RouteDescription<'_>) {
        route.answer("200", json!({ "description": "A file", "content": { "*/*": {} } }));
    }

    async fn respond(self) -> Result<Response> {
        let name = self.name.clone();
        let file = self.into_file().await?;
        let headers = [
            (header::CONTENT_TYPE, media_type(&name).to_owned()),
            (header::CONTENT_LENGTH, file.metadata()?.len().to_string()),
            (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{name}\"")),
        ];
        let bytes = ReaderStream::with_capacity(tokio::fs::File::from_std(file), 64 << 10);
        Ok((headers, Body::from_stream(bytes)).into_response())
    }
}

fn media_type(file_name: &str) -> &'static str {
    match file_name.rsplit('.').next() {
        Some("pdf") => "application/pdf",
        Some("png") => "image/png",
        Some("txt") => "text/plain; charset=utf-8",
        Some("csv") => "text/csv; charset=utf-8",
        Some("xlsx") => "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        _ => "application/octet-stream",
    }
}
