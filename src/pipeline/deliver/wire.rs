//! Calling a printer over TCP, with a time limit on each step.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use tokio::net::{TcpSocket, TcpStream};
use tokio::time::timeout;

use super::Failure;
use crate::model::units::Period;

const CONNECT_TIME: Duration = Duration::from_secs(30);

#[derive(Clone, Copy)]
pub struct Wire<'a> {
    pub host: &'a str,
    pub port: u16,
    pub timeout: Period,
}

impl Wire<'_> {
    /// Whatever goes wrong on the wire is worth another try.
    pub async fn step<T>(&self, what: &str, step: impl Future<Output = io::Result<T>>) -> Result<T, Failure> {
        let done = timeout(self.timeout.duration(), step)
            .await
            .unwrap_or_else(|_| Err(io::Error::other(format!("no answer in {}", self.timeout))));
        done.map_err(|error| self.failure(what, &error))
    }

    pub fn failure(&self, what: &str, error: &io::Error) -> Failure {
        Failure::Later(format!("{}:{}, {what}: {error}", self.host, self.port))
    }

    pub async fn connect(&self, reserved_port: bool) -> Result<TcpStream, Failure> {
        self.step("connecting", self.call(reserved_port)).await
    }

    async fn call(&self, reserved_port: bool) -> io::Result<TcpStream> {
        let mut last = io::Error::other("the name has no address");
        for address in tokio::net::lookup_host((self.host, self.port)).await? {
            let connecting = async {
                if reserved_port { from_reserved_port(address).await } else { TcpStream::connect(address).await }
            };
            match timeout(CONNECT_TIME, connecting).await.unwrap_or_else(|_| Err(ErrorKind::TimedOut.into())) {
                Ok(stream) => return stream.set_nodelay(true).map(|()| stream),
                Err(error) => last = error,
            }
        }
        Err(last)
    }
}

/// RFC 1179 allows eleven ports, and each rests for a minute after use. Servers that check take any below 1024.
async fn from_reserved_port(to: SocketAddr) -> io::Result<TcpStream> {
    for port in (721..=731).chain(732..1024) {
        let (socket, from): (_, SocketAddr) = if to.is_ipv4() {
            (TcpSocket::new_v4()?, (Ipv4Addr::UNSPECIFIED, port).into())
        } else {
            (TcpSocket::new_v6()?, (Ipv6Addr::UNSPECIFIED, port).into())
        };
        socket.set_reuseaddr(true)?;
        let connected = match socket.bind(from) {
            Ok(()) => socket.connect(to).await,
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                return Err(io::Error::other("reserved_port needs root or CAP_NET_BIND_SERVICE"));
            }
            Err(error) => Err(error),
        };
        if !connected
            .as_ref()
            .is_err_and(|error| matches!(error.kind(), ErrorKind::AddrInUse | ErrorKind::AddrNotAvailable))
        {
            return connected;
        }
    }
    Err(io::Error::other("every reserved port is in use"))
}
