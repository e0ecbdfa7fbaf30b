//! The PROXY protocol, versions 1 and 2, by which a load balancer says who is calling.

use std::io;
use std::net::IpAddr;
use std::time::Duration;

use ppp::{HeaderResult, v1, v2};
use tokio::io::{AsyncRead, AsyncReadExt};

use crate::config::Networks;

const PATIENCE: Duration = Duration::from_secs(10);
const LONGEST_LINE: usize = 107;

/// Who is at the other end. Only `proxies` are believed, and they must say it. Nothing after the header is read.
pub async fn caller(stream: &mut (impl AsyncRead + Unpin), peer: IpAddr, proxies: &Networks) -> io::Result<IpAddr> {
    if !proxies.contains(peer) {
        return Ok(peer);
    }
    let header = tokio::time::timeout(PATIENCE, header(stream)).await??;
    let named: Option<IpAddr> = match HeaderResult::parse(&header) {
        HeaderResult::V1(Ok(header)) => match header.addresses {
            v1::Addresses::Tcp4(ends) => Some(ends.source_address.into()),
            v1::Addresses::Tcp6(ends) => Some(ends.source_address.into()),
            v1::Addresses::Unknown => None,
        },
        HeaderResult::V2(Ok(header)) => match (header.command, header.addresses) {
            (v2::Command::Proxy, v2::Addresses::IPv4(ends)) => Some(ends.source_address.into()),
            (v2::Command::Proxy, v2::Addresses::IPv6(ends)) => Some(ends.source_address.into()),
            _ => None,
        },
        _ => return Err(no_header()),
    };
    // Without an address, it is the balancer's own health check.
    Ok(named.map_or(peer, |named| named.to_canonical()))
}

fn no_header() -> io::Error {
    io::Error::other("this address is in proxies, and sent no PROXY header")
}

async fn header(stream: &mut (impl AsyncRead + Unpin)) -> io::Result<Vec<u8>> {
    let mut header = vec![stream.read_u8().await?];
    match header[0] {
        b'P' => {
            while !header.ends_with(b"\n") && header.len() < LONGEST_LINE {
                header.push(stream.read_u8().await?);
            }
        }
        b'\r' => {
            header.resize(16, 0);
            stream.read_exact(&mut header[1..]).await?;
            header.resize(16 + usize::from(u16::from_be_bytes([header[14], header[15]])), 0);
            stream.read_exact(&mut header[16..]).await?;
        }
        _ => return Err(no_header()),
    }
    Ok(header)
}
