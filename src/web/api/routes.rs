//! Declaring a route once, for the router, for its guard and for the OpenAPI description.

use std::sync::Arc;

use axum::Router;
use axum::extract::{RawPathParams, Request, State};
use axum::http::{Method, StatusCode};
use axum::response::Response;
use axum::routing::{MethodFilter, on};
use futures_util::future::BoxFuture;
use serde_json::Value;

use super::answers::Answer;
use super::inputs::{Input, Unread};
use super::openapi::{Description, RouteDescription};
use crate::model::error::Result;
use crate::ops::{Caller, Role};
use crate::web::request::{SignedIn, require_sign_in};
use crate::web::{App, failure};

const ROOT: &str = "/api/v1";

/// An async function that takes a [`Role`] and up to three [`Input`]s, and gives an [`Answer`].
pub trait Operation<Arguments>: Copy + Send + Sync + 'static {
    fn describe(route: &mut RouteDescription<'_>);

    /// Admits the caller, and only then reads the input.
    fn run(self, caller: Caller, request: Unread) -> BoxFuture<'static, Result<Response>>;
}

macro_rules! operation_with {
    ($($input:ident: $Input:ident),*) => {
        impl<Function, Running, R, Answered, $($Input),*> Operation<(R, $($Input,)*)> for Function
        where
            Function: Fn(R, $($Input),*) -> Running + Copy + Send + Sync + 'static,
            Running: Future<Output = Result<Answered>> + Send + 'static,
            R: Role,
            Answered: Answer,
            $($Input: Input,)*
        {
            fn describe(route: &mut RouteDescription<'_>) {
                route.role(R::NAME);
                $($Input::describe(route);)*
                Answered::describe(route);
            }

            fn run(self, caller: Caller, mut request: Unread) -> BoxFuture<'static, Result<Response>> {
                Box::pin(async move {
                    let caller = R::admit(caller)?;
                    request.refuse_nul()?;
                    $(request.reserve($Input::OWN_KEYS);)*
                    $(let $input = $Input::read(&mut request).await?;)*
                    request.refuse_the_rest().await?;
                    let answer = self(caller, $($input),*).await?;
                    answer.respond().await
                })
            }
        }
    };
}

operation_with!();
operation_with!(first: A);
operation_with!(first: A, second: B);
operation_with!(first: A, second: B, third: C);

pub struct Routes {
    router: Router<Arc<App>>,
    description: Description,
}

impl Routes {
    pub fn new() -> Self {
        Self { router: Router::new(), description: Description::new() }
    }

    /// `line` is a method and a path.
    pub fn add<Arguments: 'static, O: Operation<Arguments>>(&mut self, line: &str, summary: &str, operation: O) {
        let (method, path) = line.split_once(' ').expect("a method and a path");
        let mut route = self.description.route(ROOT, method, path, summary);
        O::describe(&mut route);

        let handler = move |State(app): State<Arc<App>>, keys: RawPathParams, request: Request| async move {
            let key: String = keys.iter().map(|(_, value)| value).collect();
            let (head, body) = request.into_parts();
            let signed_in = require_sign_in(&app, &head).await;
            let answer = match signed_in {
                Ok(SignedIn { caller, session }) => {
                    let request = Unread::new(head, body, key, session, app.server.settings.max_job_size);
                    operation.run(caller, request).await
                }
                Err(error) => Err(error),
            };
            answer.unwrap_or_else(|error| failure::answer(&error))
        };
        let method: Method = method.parse().expect("a method");
        let filter = MethodFilter::try_from(method).expect("a usual method");
        self.router = std::mem::take(&mut self.router).route(&format!("{ROOT}{path}"), on(filter, handler));
    }

    pub fn into_router(self) -> Router<Arc<App>> {
        self.router.method_not_allowed_fallback(async || {
            failure::problem(StatusCode::METHOD_NOT_ALLOWED, "this path takes another method")
        })
    }

    pub fn into_description(self) -> Value {
        self.description.finish()
    }
}
