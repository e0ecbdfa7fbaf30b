//! Accepting TCP connections, from allowed networks and up to a number.

use std::io::{self, Write};
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use socket2::{Domain, SockRef, Socket, TcpKeepalive, Type};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use crate::config::{Networks, usual_keepalive};
use crate::model::error::{Context, Result};
use crate::system::proxy;
use crate::system::shutdown::Shutdown;

/// Binds each address. `[::]` takes IPv4 too, unless that has an address of its own on the port.
pub fn bind(addresses: &[SocketAddr]) -> Result<Vec<TcpListener>> {
    let one = |address: &SocketAddr| -> io::Result<TcpListener> {
        let socket = Socket::new(Domain::for_address(*address), Type::STREAM, None)?;
        if address.is_ipv6() {
            socket.set_only_v6(addresses.iter().any(|other| other.is_ipv4() && other.port() == address.port()))?;
        }
        socket.set_reuse_address(true)?;
        socket.set_nonblocking(true)?;
        socket.bind(&(*address).into())?;
        socket.listen(4096)?;
        TcpListener::from_std(socket.into())
    };
    addresses.iter().map(|address| one(address).with_context(|| format!("cannot listen on {address}"))).collect()
}

/// Small answers leave at once, and a peer that vanished is noticed in twice the `keepalive`.
pub fn tune(stream: &TcpStream, keepalive: Duration) -> io::Result<()> {
    let (socket, keepalive) =
        (SockRef::from(stream), keepalive.clamp(Duration::from_secs(1), Duration::from_secs(7200)));
    socket.set_tcp_keepalive(
        &TcpKeepalive::new().with_time(keepalive).with_interval((keepalive / 4).max(Duration::from_secs(1))),
    )?;
    socket.set_tcp_user_timeout(Some(keepalive * 2))?;
    stream.set_nodelay(true)
}

pub struct Gate {
    pub source: &'static str,
    pub allow: Networks,
    pub proxies: Networks,
    pub max_connections: usize,
    /// What the protocol says to a peer that is turned away, given the reason. Without words, it is reset.
    pub refusal: Option<fn(&str) -> Vec<u8>>,
}

pub fn refused(source: &'static str, peer: IpAddr, reason: &str) {
    tracing::warn!(source, %peer, reason, "refused");
    metrics::counter!("spoolgate_refusals_total", "source" => source).increment(1);
}

impl Gate {
    /// Runs `serve` for each connection that may enter, until the service drains.
    pub fn open<F>(
        self,
        listeners: Vec<TcpListener>,
        shutdown: &Shutdown,
        serve: impl Fn(TcpStream, IpAddr) -> F + Send + Sync + 'static,
    ) where
        F: Future<Output = ()> + Send + 'static,
    {
        // Prometheus sees no increase in a counter that first appears as 1.
        for name in ["spoolgate_refusals_total", "spoolgate_jobs_received_total"] {
            metrics::counter!(name, "source" => self.source).increment(0);
        }
        let places = Arc::new(Semaphore::new(self.max_connections.min(Semaphore::MAX_PERMITS)));
        let shared = Arc::new((self, serve));
        for listener in listeners {
            let (shared, places, shutdown) = (shared.clone(), places.clone(), shutdown.clone());
            shutdown.tasks.clone().spawn(async move {
                let gate = &shared.0;
                while let Some(accepted) = shutdown.draining.run_until_cancelled(listener.accept()).await {
                    let (stream, peer) = match accepted {
                        Ok((stream, peer)) => (stream, peer.ip().to_canonical()),
                        Err(error) => {
                            // Most likely there are no file descriptors left; some will come back.
                            tracing::error!(source = gate.source, %error, "cannot accept a connection");
                            tokio::time::sleep(Duration::from_millis(250)).await;
                            continue;
                        }
                    };
                    let Ok(place) = places.clone().try_acquire_owned() else {
                        gate.turn_away(stream, peer, "there are max_connections already");
                        continue;
                    };
                    let (shared, draining) = (shared.clone(), shutdown.draining.clone());
                    shutdown.tasks.spawn(async move {
                        shared.0.admit(stream, peer, &draining, &shared.1).await;
                        drop(place);
                    });
                }
            });
        }
    }

    async fn admit<F: Future>(
        &self,
        mut stream: TcpStream,
        peer: IpAddr,
        draining: &CancellationToken,
        serve: impl Fn(TcpStream, IpAddr) -> F,
    ) {
        match draining.run_until_cancelled(proxy::caller(&mut stream, peer, &self.proxies)).await {
            Some(Ok(caller)) if self.allow.contains(caller) => {
                _ = tune(&stream, usual_keepalive().duration());
                let open = metrics::gauge!("spoolgate_connections", "source" => self.source);
                open.increment(1);
                serve(stream, caller).await;
                open.decrement(1);
            }
            Some(Ok(caller)) if !self.proxies.contains(caller) => {
                self.turn_away(stream, caller, "this address is not in the allow list")
            }
            Some(Err(error)) if error.kind() == io::ErrorKind::Other => {
                self.turn_away(stream, peer, &error.to_string())
            }
            // A balancer is only looking whether anybody listens.
            _ => {}
        }
    }

    fn turn_away(&self, stream: TcpStream, peer: IpAddr, reason: &str) {
        refused(self.source, peer, reason);
        // A new socket has room for these few bytes, so nothing waits for the peer.
        _ = stream.into_std().and_then(|mut stream| match self.refusal {
            Some(refusal) => stream.write_all(&refusal(reason)),
            None => SockRef::from(&stream).set_linger(Some(Duration::ZERO)),
        });
    }
}
