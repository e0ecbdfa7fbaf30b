//! Errors as `application/problem+json` (RFC 9457).

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::json;

use crate::archive::Stale;
use crate::decode::Undecodable;
use crate::problem::{Problem, Problems};
use crate::store::{self, Missing};

/// A refusal that is about HTTP itself.
#[derive(Debug)]
pub struct Refusal(pub StatusCode, pub String);

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.1)
    }
}

impl std::error::Error for Refusal {}

pub fn forbidden(why: impl Into<String>) -> Refusal {
    Refusal(StatusCode::FORBIDDEN, why.into())
}

/// What went wrong in the store is for the log, and not for the caller.
pub fn answer(error: &anyhow::Error) -> Response {
    let mut detail = format!("{error:#}");
    let status = match error.downcast_ref() {
        Some(Refusal(status, _)) => *status,
        None if error.is::<Missing>() => StatusCode::NOT_FOUND,
        None if error.is::<Problem>() || error.is::<Problems>() => StatusCode::BAD_REQUEST,
        None if error.is::<Stale>() => StatusCode::PRECONDITION_FAILED,
        None if error.is::<Undecodable>() => StatusCode::UNPROCESSABLE_ENTITY,
        None if store::is_fault(error) || error.is::<tokio::task::JoinError>() => {
            tracing::error!(
                error = std::mem::replace(&mut detail, "the service has failed; its log says why".into()),
                "a request failed"
            );
            StatusCode::INTERNAL_SERVER_ERROR
        }
        None => StatusCode::CONFLICT,
    };
    let body = json!({ "type": "about:blank", "title": status.canonical_reason(), "status": status.as_u16(), "detail": detail });
    let mut response = (status, [(header::CONTENT_TYPE, "application/problem+json")], body.to_string()).into_response();
    response.headers_mut().extend(
        (status == StatusCode::UNAUTHORIZED).then_some((header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))),
    );
    response
}
