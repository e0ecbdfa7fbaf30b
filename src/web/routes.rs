//! Declaring a route once, for the router, for its guard and for the OpenAPI description.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{RawPathParams, Request, State};
use axum::http::{Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodFilter, on};
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tokio_util::io::ReaderStream;

use super::App;
use super::call::Call;
use super::failure::{self, forbidden};
use super::server::PATIENCE;
use crate::model::error::{Result, ensure, failure};
use crate::model::problem::Problem;
use crate::rules::Access;

pub const ROOT: &str = "/api/v1";
/// PostgreSQL takes none in text.
const NO_NUL: &str = "text cannot have the character NUL";
const LARGEST_JSON: usize = 4 << 20;

/// What a caller must be. What they then get is narrowed by their roles.
#[derive(Debug, Clone, Copy)]
pub enum Who {
    Anybody,
    Reader,
    Operator,
    Admin,
}

impl Who {
    fn name(self) -> &'static str {
        match self {
            Self::Anybody => "user",
            Self::Reader => "reader",
            Self::Operator => "operator",
            Self::Admin => "admin",
        }
    }

    pub fn admit(self, access: &Access) -> Result<()> {
        let is = match self {
            Self::Anybody => true,
            Self::Reader => access.reads_documents(),
            Self::Operator => access.is_operator,
            Self::Admin => access.is_admin,
        };
        ensure!(is, forbidden(format!("this is for the role of {}", self.name())));
        Ok(())
    }
}

/// The input of a route that takes none.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Nothing {}

pub trait Answer: Send + 'static {
    /// OpenAPI's responses.
    fn described() -> Value;

    fn response(self) -> Response;
}

impl Answer for () {
    fn described() -> Value {
        json!({ "204": { "description": "Done" } })
    }

    fn response(self) -> Response {
        StatusCode::NO_CONTENT.into_response()
    }
}

fn as_json(description: &str, schema: &Value) -> Value {
    json!({ "200": { "description": description, "content": { "application/json": { "schema": schema } } } })
}

impl Answer for Value {
    fn described() -> Value {
        as_json("An object", &json!({ "type": "object" }))
    }

    fn response(self) -> Response {
        ([(header::CONTENT_TYPE, "application/json")], self.to_string()).into_response()
    }
}

/// Some of a list, and the `after` that gives the next ones.
pub struct Listed(pub Vec<Value>, pub Option<String>);

impl FromIterator<Value> for Listed {
    fn from_iter<I: IntoIterator<Item = Value>>(items: I) -> Self {
        Self(Vec::from_iter(items), None)
    }
}

impl Answer for Listed {
    fn described() -> Value {
        let properties = json!({ "items": { "type": "array", "items": { "type": "object" } }, "next": { "type": ["string", "null"] } });
        as_json(
            "Some items; `next` is the `after` for more",
            &json!({ "type": "object", "properties": properties, "required": ["items", "next"] }),
        )
    }

    fn response(self) -> Response {
        json!({ "items": self.0, "next": self.1 }).response()
    }
}

/// It is made whole before its first byte leaves, so a failure is never taken for its end.
pub struct Attachment {
    name: String,
    length: u64,
    file: File,
}

impl Call {
    /// `name` is our own, and never a sender's.
    pub async fn attachment(
        &self,
        name: String,
        write: impl FnOnce(&Self, &mut dyn Write) -> Result<()> + Send + 'static,
    ) -> Result<Attachment> {
        self.blocking(move |call| {
            let mut out = BufWriter::new(call.store.scratch_file()?);
            write(call, &mut out)?;
            let mut file = out.into_inner()?;
            let length = file.stream_position()?;
            Ok(file.rewind().map(|()| Attachment { name, length, file })?)
        })
        .await
    }
}

impl Answer for Attachment {
    fn described() -> Value {
        json!({ "200": { "description": "A file", "content": { "*/*": {} } } })
    }

    fn response(self) -> Response {
        let kind = match self.name.rsplit('.').next() {
            Some("pdf") => "application/pdf",
            Some("png") => "image/png",
            Some("txt") => "text/plain; charset=utf-8",
            Some("csv") => "text/csv; charset=utf-8",
            Some("xlsx") => "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
            _ => "application/octet-stream",
        };
        let disposition = format!("attachment; filename=\"{}\"", self.name);
        let headers = [
            (header::CONTENT_TYPE, kind.into()),
            (header::CONTENT_LENGTH, self.length.to_string()),
            (header::CONTENT_DISPOSITION, disposition),
        ];
        (headers, Body::from_stream(ReaderStream::with_capacity(tokio::fs::File::from_std(self.file), 64 << 10)))
            .into_response()
    }
}

pub trait Input: DeserializeOwned + JsonSchema + Send + 'static {}

impl<T: DeserializeOwned + JsonSchema + Send + 'static> Input for T {}

pub async fn read_body(body: Body, most: usize) -> Result<bytes::Bytes> {
    let read = tokio::time::timeout(4 * PATIENCE, axum::body::to_bytes(body, most)).await.ok().and_then(Result::ok);
    Ok(read.ok_or_else(|| failure!(TooLarge, "the request is cut off, or has more than {} KB", most >> 10))?)
}

/// Routes that are being declared, for callers who are `who`.
pub struct Routes {
    pub who: Who,
    router: Router<Arc<App>>,
    paths: Value,
}

impl Routes {
    pub fn new() -> Self {
        Self { who: Who::Admin, router: Router::new(), paths: json!({}) }
    }

    /// `line` is a method and a path. The input is the query of a `GET` or a `DELETE`, and otherwise a JSON body.
    pub fn add<I: Input, A: Answer, F: Future<Output = Result<A>> + Send>(
        &mut self,
        line: &str,
        summary: &str,
        handler: impl Fn(Call, I) -> F + Copy + Send + Sync + 'static,
    ) {
        let has_body = line.starts_with('P');
        let operation = self.route::<I, A, _>(line, summary, !has_body, move |call, query, body| async move {
            if !has_body {
                return handler(call, of_query(&query)?).await;
            }
            let body = read_body(body, LARGEST_JSON).await?;
            ensure!(!String::from_utf8_lossy(&body).replace(r"\\", "").contains(r"\u0000"), Problem::new(NO_NUL));
            let input = serde_json::from_slice(if body.is_empty() { b"{}" } else { &body });
            handler(call, input.map_err(|error| Problem::new(format!("the body does not fit: {error}")))?).await
        });
        if has_body {
            operation["requestBody"] = json!({ "content": { "application/json": { "schema": schema::<I>() } } });
        }
    }

    /// The input is the query, and the body is a file.
    pub fn upload<I: Input, A: Answer, F: Future<Output = Result<A>> + Send>(
        &mut self,
        line: &str,
        summary: &str,
        handler: impl Fn(Call, I, Body) -> F + Copy + Send + Sync + 'static,
    ) {
        let operation = self.route::<I, A, _>(line, summary, true, move |call, query, body| async move {
            handler(call, of_query(&query)?, body).await
        });
        operation["requestBody"] = json!({ "content": { "application/octet-stream": {} } });
    }

    fn route<I: Input, A: Answer, F: Future<Output = Result<A>> + Send>(
        &mut self,
        line: &str,
        summary: &str,
        has_query: bool,
        run: impl Fn(Call, String, Body) -> F + Copy + Send + Sync + 'static,
    ) -> &mut Value {
        let ((method, path), who) = (line.split_once(' ').expect("a method and a path"), self.who);
        let handler = move |State(app): State<Arc<App>>, keys: RawPathParams, request: Request| async move {
            let (request, body) = request.into_parts();
            let answer = async {
                let key = keys.iter().map(|(_, value)| value).collect();
                let call = Call { key, ..Call::known(&app, &request).await? };
                who.admit(&call.access)?;
                ensure!(!request.uri.to_string().contains("%00"), Problem::new(NO_NUL));
                run(call, request.uri.query().unwrap_or_default().into(), body).await
            };
            answer.await.map_or_else(|error| failure::answer(&error), A::response)
        };
        let filter =
            method.parse::<Method>().ok().and_then(|method| MethodFilter::try_from(method).ok()).expect("a method");
        self.router = std::mem::take(&mut self.router).route(&format!("{ROOT}{path}"), on(filter, handler));

        let (schema, key) = (schema::<I>(), path.split(['{', '}']).nth(1));
        let in_query =
            schema["properties"].as_object().into_iter().flatten().filter(|_| has_query).map(|(name, own)| {
                let is_required = schema["required"].as_array().is_some_and(|names| names.contains(&json!(name)));
                json!({ "name": name, "in": "query", "required": is_required, "schema": own })
            });
        let in_path =
            key.map(|name| json!({ "name": name, "in": "path", "required": true, "schema": { "type": "string" } }));
        let (parameters, mut responses): (Value, _) = (in_path.into_iter().chain(in_query).collect(), A::described());
        responses["default"] = json!({ "$ref": "#/components/responses/Problem" });
        let operation = &mut self.paths[format!("{ROOT}{path}")][method.to_lowercase()];
        *operation =
            json!({ "summary": summary, "tags": [who.name()], "parameters": parameters, "responses": responses });
        operation
    }

    /// With the route that describes them all.
    pub fn finish(mut self) -> Router<Arc<App>> {
        static DESCRIPTION: std::sync::OnceLock<Value> = std::sync::OnceLock::new();
        self.who = Who::Anybody;
        self.add("GET /openapi.json", "This description", |_, _: Nothing| async {
            Ok(DESCRIPTION.get().cloned().unwrap_or_default())
        });
        let text = json!({ "type": "string" });
        let problem = json!({ "type": "object", "properties": { "type": text, "title": text, "status": { "type": "integer" }, "detail": text } });
        DESCRIPTION.get_or_init(|| {
            json!({
                "openapi": "3.1.0",
                "info": { "title": "Spoolgate", "version": env!("CARGO_PKG_VERSION") },
                "security": [{ "token": [] }],
                "paths": self.paths,
                "components": {
                    "securitySchemes": { "token": { "type": "http", "scheme": "bearer" } },
                    "responses": { "Problem": { "description": "Why it failed", "content": { "application/problem+json": { "schema": problem } } } },
                },
            })
        });
        self.router.method_not_allowed_fallback(async || {
            failure::problem(StatusCode::METHOD_NOT_ALLOWED, "this path takes another method")
        })
    }
}

fn of_query<I: Input>(query: &str) -> Result<I> {
    Ok(serde_urlencoded::from_str(query).map_err(|error| Problem::new(format!("the query does not fit: {error}")))?)
}

fn schema<I: Input>() -> Value {
    let settings = SchemaSettings::draft2020_12()
        .with(|settings| (settings.inline_subschemas, settings.meta_schema) = (true, None));
    settings.into_generator().into_root_schema_for::<I>().to_value()
}
