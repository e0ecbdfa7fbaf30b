//! Errors as `application/problem+json` (RFC 9457).

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;

use crate::model::error::{Error, Kind};

/// Why a request failed.
#[derive(Serialize, JsonSchema)]
pub struct Problem {
    /// Always `about:blank`.
    #[serde(rename = "type")]
    kind: &'static str,
    /// The name of the status.
    title: &'static str,
    /// The HTTP status.
    status: u16,
    /// What is wrong, for people.
    detail: String,
}

/// What is not the caller's doing is for the log, and not for the caller.
pub fn answer(error: &Error) -> Response {
    let status = match error.kind() {
        Kind::Invalid | Kind::OutOfRange => StatusCode::BAD_REQUEST,
        Kind::NotSignedIn => StatusCode::UNAUTHORIZED,
        Kind::Forbidden => StatusCode::FORBIDDEN,
        Kind::NotFound | Kind::UnknownRule => StatusCode::NOT_FOUND,
        Kind::Conflict => StatusCode::CONFLICT,
        Kind::Stale => StatusCode::PRECONDITION_FAILED,
        Kind::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
        Kind::Undecodable => StatusCode::UNPROCESSABLE_ENTITY,
        Kind::Internal | Kind::Crashed | Kind::Damaged | Kind::Unavailable | Kind::OutputClosed => {
            tracing::error!(error = error.to_string(), "a request failed");
            return problem(StatusCode::INTERNAL_SERVER_ERROR, "the service has failed; its log says why");
        }
    };
    problem(status, &error.to_string())
}

pub fn problem(status: StatusCode, detail: &str) -> Response {
    let title = status.canonical_reason().unwrap_or_default();
    let body = json!(Problem { kind: "about:blank", title, status: status.as_u16(), detail: detail.into() });
    let mut response = (status, [(header::CONTENT_TYPE, "application/problem+json")], body.to_string()).into_response();
    if status == StatusCode::UNAUTHORIZED {
        response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    response
}
