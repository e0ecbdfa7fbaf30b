//! Connections: so many at a time, each with a limit on how long it may say nothing.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio_rustls::TlsAcceptor;

use crate::config::Networks;
use crate::system::proxy;

const MOST_CONNECTIONS: usize = 4096;
pub const PATIENCE: Duration = Duration::from_secs(30);

/// The address that a request came from.
#[derive(Clone, Copy)]
pub struct Peer(pub IpAddr);

/// On a request that came through one of the `proxies`.
#[derive(Clone, Copy)]
pub struct Proxied;

pub async fn serve(listener: TcpListener, proxies: Networks, tls: Option<TlsAcceptor>, router: Router) {
    let places = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    while let Ok(place) = places.clone().acquire_owned().await {
        let Ok((mut stream, from)) = listener.accept().await else {
            // Out of file descriptors, most likely.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let tls = tls.clone();
        let router = router.clone();
        let proxies = proxies.clone();
        _ = stream.set_nodelay(true);
        tokio::spawn(async move {
            let Ok(peer) = proxy::caller(&mut stream, from.ip().to_canonical(), &proxies).await.map(Peer) else {
                return;
            };
            let proxied = proxies.contains(from.ip().to_canonical()).then_some(Proxied);
            match tls {
                None => serve_connection(stream, peer, proxied, router).await,
                Some(tls) => {
                    if let Ok(Ok(stream)) = tokio::time::timeout(PATIENCE, tls.accept(stream)).await {
                        serve_connection(stream, peer, proxied, router).await;
                    }
                }
            }
            drop(place);
        });
    }
}

async fn serve_connection(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    peer: Peer,
    proxied: Option<Proxied>,
    router: Router,
) {
    let router = TowerToHyperService::new(router);
    let service = service_fn(move |mut request: hyper::Request<hyper::body::Incoming>| {
        request.extensions_mut().insert(peer);
        if let Some(proxied) = proxied {
            request.extensions_mut().insert(proxied);
        }
        router.call(request)
    });
    let mut server = http1::Builder::new();
    _ = server
        .timer(TokioTimer::new())
        .header_read_timeout(PATIENCE)
        .serve_connection(TokioIo::new(stream), service)
        .await;
}
