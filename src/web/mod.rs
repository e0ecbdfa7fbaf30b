//! HTTP: the API, the pages that use it, signing in, health and metrics.
//!
//! Nothing in a request is trusted. Every route of the API is a line in [`api`] that names an operation, and its input
//! is read only once the caller has the role that the operation asks for. The pages are static, and have no data of
//! their own.

mod api;
#[cfg(test)]
mod browser_types;
mod failure;
mod health;
mod pages;
mod request;
mod server;
mod sign_in;

use std::sync::Arc;

use axum::Router;
use axum::http::HeaderValue;
use axum::middleware::map_response;
use axum::response::Response;
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;

use crate::config::{Networks, Settings, Web};
use crate::model::error::Result;
use crate::ops::Site;
use crate::ops::sign_in::SignIn;
use crate::system::shutdown::Shutdown;

const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; form-action 'self'; base-uri 'self'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";

/// A web server that has not started. Making one finds all that can be wrong with its settings.
pub struct WebServer {
    settings: Web,
    proxies: Networks,
    sign_in: SignIn,
    tls: Option<TlsAcceptor>,
}

/// What every request can use.
struct App {
    server: WebServer,
    site: Arc<Site>,
    shutdown: Shutdown,
}

impl WebServer {
    pub fn new(all: &Settings, web: &Web) -> Result<Self> {
        let callback = match &web.url {
            Some(url) => format!("{}{}", url.as_str().trim_end_matches('/'), sign_in::CALLBACK),
            None => String::new(),
        };
        let sign_in = SignIn::new(web, callback)?;
        let tls = match (&web.cert_file, &web.key_file) {
            (Some(chain), Some(key)) => Some(crate::system::http::serving(chain, key)?),
            _ => None,
        };
        Ok(Self { settings: web.clone(), proxies: all.proxies.clone(), sign_in, tls })
    }

    /// Serves until the process ends, so that health is answered while the service drains.
    pub fn start(self, listener: TcpListener, site: Arc<Site>, shutdown: &Shutdown) -> Result<()> {
        let proxies = self.proxies.clone();
        let tls = self.tls.clone();
        let has_tls = tls.is_some();
        let router = Router::new()
            .merge(health::routes()?)
            .merge(sign_in::routes())
            .merge(api::router())
            .fallback(pages::page)
            .layer(map_response(move |response| async move { with_security_headers(response, has_tls) }))
            .with_state(Arc::new(App { server: self, site, shutdown: shutdown.clone() }));
        tokio::spawn(server::serve(listener, proxies, tls, router));
        Ok(())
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
}

fn with_security_headers(mut response: Response, has_tls: bool) -> Response {
    let headers = response.headers_mut();
    headers.insert("content-security-policy", HeaderValue::from_static(CONTENT_SECURITY_POLICY));
    headers.insert("x-content-type-options", HeaderValue::from_static("nosniff"));
    headers.insert("referrer-policy", HeaderValue::from_static("same-origin"));
    headers.insert("cache-control", HeaderValue::from_static("no-store"));
    if has_tls {
        headers.insert("strict-transport-security", HeaderValue::from_static("max-age=31536000"));
    }
    response
}
