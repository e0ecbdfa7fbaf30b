//! Where in a request each argument of an operation comes from. Its type says so.

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{Method, Uri};
use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::openapi::RouteDescription;
use super::{adapters, downloads};
use crate::model::error::{Error, Result, ensure, failure};
use crate::model::ids::{BundleId, DeliveryId, DocumentId, Id, JobId};
use crate::model::units::Size;
use crate::ops::{
    Paging, accounting, annotations, bundles, deliveries, documents, holds, jobs, rule_files, saved, search,
    unaddressed, wizard,
};
use crate::web::request::read_body;

/// PostgreSQL takes none in text.
const NO_NUL: &str = "text cannot have the character NUL";
const LARGEST_JSON: usize = 4 << 20;

pub trait Input: Sized + Send + 'static {
    /// Keys of the query that are for this input, and that the route's other inputs leave alone.
    const OWN_KEYS: &'static [&'static str] = &[];

    fn describe(route: &mut RouteDescription<'_>);

    fn read(request: &mut Unread) -> impl Future<Output = Result<Self>> + Send;
}

/// What no input has taken of a request yet.
pub struct Unread {
    method: Method,
    uri: Uri,
    /// What stands in the place of the route's `{…}`.
    key: String,
    query: Vec<(String, String)>,
    reserved_keys: Vec<&'static str>,
    body: Option<Body>,
    session: Option<String>,
    pub max_job_size: Size,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Nothing {}

impl Unread {
    pub fn new(head: Parts, body: Body, key: String, session: Option<String>, max_job_size: Size) -> Self {
        let query = url::form_urlencoded::parse(head.uri.query().unwrap_or_default().as_bytes()).into_owned().collect();
        Self {
            method: head.method,
            uri: head.uri,
            key,
            query,
            reserved_keys: Vec::new(),
            body: Some(body),
            session,
            max_job_size,
        }
    }

    pub fn refuse_nul(&self) -> Result<()> {
        ensure!(!self.uri.to_string().contains("%00"), Invalid, "{NO_NUL}");
        Ok(())
    }

    pub fn reserve(&mut self, keys: &[&'static str]) {
        self.reserved_keys.extend_from_slice(keys);
    }

    /// A misspelt key must not pass for an absent one, also where the route takes none.
    pub async fn refuse_the_rest(&mut self) -> Result<()> {
        if self.method == Method::POST || self.method == Method::PUT {
            self.take_json::<Nothing>().await?;
        } else {
            self.take_query::<Nothing>()?;
        }
        Ok(())
    }

    /// It is empty once it has been taken.
    pub fn take_body(&mut self) -> Body {
        self.body.take().unwrap_or_default()
    }

    async fn take_json<T: DeserializeOwned>(&mut self) -> Result<T> {
        let body = read_body(self.take_body(), LARGEST_JSON).await?;
        let without_escaped_backslashes = String::from_utf8_lossy(&body).replace(r"\\", "");
        ensure!(!without_escaped_backslashes.contains(r"\u0000"), Invalid, "{NO_NUL}");
        let json: &[u8] = if body.is_empty() { b"{}" } else { &body };
        serde_json::from_slice(json).map_err(|error| failure!(Invalid, "the body does not fit: {error}"))
    }

    /// All of the query but its reserved keys.
    fn take_query<T: DeserializeOwned>(&mut self) -> Result<T> {
        let reserved = &self.reserved_keys;
        parse_query(self.query.extract_if(.., |(key, _)| !reserved.contains(&key.as_str())).collect())
    }

    fn take_keys<T: DeserializeOwned>(&mut self, keys: &[&str]) -> Result<T> {
        parse_query(self.query.extract_if(.., |(key, _)| keys.contains(&key.as_str())).collect())
    }
}

fn parse_query<T: DeserializeOwned>(pairs: Vec<(String, String)>) -> Result<T> {
    let query = serde_urlencoded::to_string(pairs).map_err(Error::internal)?;
    serde_urlencoded::from_str(&query).map_err(|error| failure!(Invalid, "the query does not fit: {error}"))
}

/// A value that is written as on the command line, under the name `key`.
pub fn parse<T: std::str::FromStr<Err: std::fmt::Display>>(key: &str, text: &str) -> Result<T> {
    text.parse().map_err(|cause| failure!(Invalid, "{key}: {cause}"))
}

macro_rules! from_path {
    ($($type:ty),+ $(,)?) => {$(
        impl Input for $type {
            fn describe(route: &mut RouteDescription<'_>) {
                route.path_key("integer", &format!("The {}'s id.", Self::NOUN));
            }

            async fn read(request: &mut Unread) -> Result<Self> {
                request.key.parse().map_err(|_| Error::not_found(format!("id {:?}", request.key)))
            }
        }
    )+};
}

macro_rules! from_query {
    ($($type:ty),+ $(,)?) => {$(
        impl Input for $type {
            fn describe(route: &mut RouteDescription<'_>) {
                route.query::<Self>();
            }

            async fn read(request: &mut Unread) -> Result<Self> {
                request.take_query()
            }
        }
    )+};
}

macro_rules! from_json_body {
    ($($type:ty),+ $(,)?) => {$(
        impl Input for $type {
            fn describe(route: &mut RouteDescription<'_>) {
                route.json_body::<Self>();
            }

            async fn read(request: &mut Unread) -> Result<Self> {
                request.take_json().await
            }
        }
    )+};
}

from_path!(BundleId, DeliveryId, DocumentId, JobId);

from_query!(
    accounting::Days,
    adapters::NewJob,
    bundles::Filter,
    deliveries::Filter,
    documents::PageNumber,
    documents::Sought,
    downloads::Pages,
    downloads::Selection,
    jobs::Extent,
    jobs::Filter,
    search::Query,
    unaddressed::Filter,
    wizard::Start,
);

from_json_body!(
    adapters::AlertIds,
    adapters::BundleReprint,
    adapters::DestinationOrder,
    adapters::DocumentReprint,
    annotations::NewNote,
    annotations::NewReview,
    bundles::BundleOrder,
    deliveries::DeliveryOrder,
    holds::Scope,
    jobs::JobOrder,
    rule_files::NewText,
    saved::SavedSearch,
    saved::View,
    unaddressed::UnaddressedOrder,
    wizard::Finished,
    wizard::Trial,
);

/// A name in the path.
impl Input for String {
    fn describe(route: &mut RouteDescription<'_>) {
        route.path_key("string", "Its name, or for a sample its id.");
    }

    async fn read(request: &mut Unread) -> Result<Self> {
        Ok(request.key.clone())
    }
}

impl Input for Paging {
    const OWN_KEYS: &'static [&'static str] = &["after", "limit"];

    fn describe(route: &mut RouteDescription<'_>) {
        route.query::<Self>();
    }

    async fn read(request: &mut Unread) -> Result<Self> {
        request.take_keys(Self::OWN_KEYS)
    }
}

#[derive(Deserialize, JsonSchema)]
struct AllIds {
    /// Also give the ids of all that match, for an order to act on exactly those.
    #[serde(default)]
    all_ids: bool,
}

/// A list's `with_ids`.
impl Input for bool {
    const OWN_KEYS: &'static [&'static str] = &["all_ids"];

    fn describe(route: &mut RouteDescription<'_>) {
        route.query::<AllIds>();
    }

    async fn read(request: &mut Unread) -> Result<Self> {
        Ok(request.take_keys::<AllIds>(Self::OWN_KEYS)?.all_ids)
    }
}

/// The secret in a browser's cookie. A caller with a token has none.
pub struct Session(pub Option<String>);

impl Input for Session {
    fn describe(_: &mut RouteDescription<'_>) {}

    async fn read(request: &mut Unread) -> Result<Self> {
        Ok(Self(request.session.clone()))
    }
}
