//! Errors as `application/problem+json` (RFC 9457).

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::json;

use crate::model::error::{Error, Kind};

pub fn forbidden(why: impl std::fmt::Display) -> Error {
    Error::forbidden(why)
}

/// What is not the caller's doing is for the log, and not for the caller.
pub fn answer(error: &Error) -> Response {
    let status = match error.kind() {
        Kind::Invalid | Kind::OutOfRange => StatusCode::BAD_REQUEST,
        Kind::NotSignedIn => StatusCode::UNAUTHORIZED,
        Kind::Forbidden => StatusCode::FORBIDDEN,
        Kind::NotFound | Kind::UnknownRule => StatusCode::NOT_FOUND,
        Kind::Conflict | Kind::Internal => StatusCode::CONFLICT,
        Kind::Stale => StatusCode::PRECONDITION_FAILED,
        Kind::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
        Kind::Undecodable => StatusCode::UNPROCESSABLE_ENTITY,
        Kind::Damaged | Kind::Unavailable | Kind::OutputClosed | Kind::Crashed => {
            tracing::error!(error = error.to_string(), "a request failed");
            return problem(StatusCode::INTERNAL_SERVER_ERROR, "the service has failed; its log says why");
        }
    };
    problem(status, &error.to_string())
}

pub fn problem(status: StatusCode, detail: &str) -> Response {
    let body = json!({ "type": "about:blank", "title": status.canonical_reason(), "status": status.as_u16(), "detail": detail });
    let mut response = (status, [(header::CONTENT_TYPE, "application/problem+json")], body.to_string()).into_response();
    response.headers_mut().extend(
        (status == StatusCode::UNAUTHORIZED).then_some((header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))),
    );
    response
}
