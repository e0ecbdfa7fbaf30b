//! HTTP: the API, the pages that use it, signing in, health and metrics.
//!
//! Nothing in a request is trusted. Every route of the API is declared through [`routes::Routes`], with what its caller
//! must be, and its handler gets a [`call::Call`] only if they are. The pages are static, and have no data of their own.

mod api;
mod call;
mod failure;
mod health;
mod pages;
mod routes;
mod server;
mod sign_in;

use std::sync::Arc;

use axum::Router;
use axum::http::HeaderValue;
use axum::middleware::map_response;
use axum::response::Response;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio_rustls::TlsAcceptor;

use crate::auth::{Door, Provider};
use crate::authoring::Editor;
use crate::config::{Networks, Settings, Web};
use crate::model::error::Result;
use crate::pipeline::deliver::Transports;
use crate::rules::Current;
use crate::store::Store;
use crate::system::shutdown::Shutdown;

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; form-action 'self'; \
                      base-uri 'self'; frame-ancestors 'none'; require-trusted-types-for 'script'";

/// All of the web that can be wrong before anything has started.
pub struct Front {
    settings: Web,
    proxies: Networks,
    door: Door,
    provider: Option<Provider>,
    tls: Option<TlsAcceptor>,
    transports: Transports,
}

struct App {
    front: Front,
    store: Store,
    rules: Current,
    shutdown: Shutdown,
    editor: Editor,
    samples: api::Samples,
    /// For work on pages, so that readers cannot crowd out the jobs.
    workers: Arc<Semaphore>,
}

impl Front {
    pub fn new(all: &Settings, settings: &Web) -> Result<Self> {
        let callback = settings
            .url
            .iter()
            .map(|url| format!("{}{}", url.as_str().trim_end_matches('/'), sign_in::CALLBACK))
            .collect();
        Ok(Self {
            door: Door::new(settings)?,
            provider: settings.oidc.as_ref().map(|oidc| Provider::new(oidc, callback)).transpose()?,
            tls: settings
                .cert_file
                .as_ref()
                .zip(settings.key_file.as_ref())
                .map(|(chain, key)| crate::system::http::serving(chain, key))
                .transpose()?,
            transports: Transports::new(all)?,
            settings: settings.clone(),
            proxies: all.proxies.clone(),
        })
    }

    /// Where the browser sees our root, with a `/` at its end. A proxy takes that off.
    fn base(&self) -> String {
        format!("{}/", self.settings.url.as_ref().map_or("", |url| url.path().trim_end_matches('/')))
    }

    /// Only a service that is tried out on one machine does without HTTPS.
    fn is_secure(&self) -> bool {
        self.tls.is_some()
            || !self.settings.listen.ip().is_loopback()
            || self.settings.url.as_ref().is_some_and(|url| url.scheme() == "https")
    }

    /// Serves until the process ends, so that health is answered while the service drains.
    pub fn start(
        self,
        listener: TcpListener,
        store: &Store,
        rules: &Current,
        editor: Editor,
        shutdown: &Shutdown,
    ) -> Result<()> {
        let (tls, workers) = (
            self.tls.clone(),
            Semaphore::new(2 * std::thread::available_parallelism().map_or(2, |cores| cores.get().max(2))),
        );
        let (store, rules, shutdown, has_tls) = (store.clone(), rules.clone(), shutdown.clone(), tls.is_some());
        let app = App {
            front: self,
            store,
            rules,
            shutdown,
            editor,
            samples: api::Samples::default(),
            workers: workers.into(),
        };
        let router =
            Router::new().merge(health::routes()?).merge(sign_in::routes()).merge(api::routes()).fallback(pages::page);
        let router = router.layer(map_response(move |response| async move { guarded(response, has_tls) }));
        tokio::spawn(server::serve(listener, app.front.proxies.clone(), tls, router.with_state(app.into())));
        Ok(())
    }
}

fn guarded(mut response: Response, has_tls: bool) -> Response {
    let always = [
        ("content-security-policy", POLICY),
        ("x-content-type-options", "nosniff"),
        ("referrer-policy", "same-origin"),
        ("cache-control", "no-store"),
    ];
    for (name, value) in always.into_iter().chain(has_tls.then_some(("strict-transport-security", "max-age=31536000")))
    {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
