//! Calling a host, in the clear or over TLS.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{PrivateKeyDer, ServerName};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tokio_util::either::Either;

use crate::config::HostPrinter;
use crate::model::error::{Context, Error, Result};
use crate::system::http::{certificates, trusting};

const CONNECT_TIME: Duration = Duration::from_secs(30);

pub type Stream = Either<TcpStream, TlsStream<TcpStream>>;

#[derive(Clone)]
pub struct Dialler {
    host: String,
    port: u16,
    keepalive: Duration,
    tls: Option<(TlsConnector, ServerName<'static>)>,
}

fn connector(settings: &HostPrinter) -> Result<TlsConnector> {
    let builder = trusting(settings.ca_file.as_deref())?;
    let config = match settings.cert_file.as_ref().zip(settings.key_file.as_ref()) {
        Some((certificate, key)) => {
            let key = PrivateKeyDer::from_pem_file(key)
                .with_context(|| format!("cannot read a PEM key from {}", key.display()))?;
            builder
                .with_client_auth_cert(certificates(certificate)?, key)
                .context("the certificate and its key cannot be used")?
        }
        None => builder.with_no_client_auth(),
    };
    Ok(Arc::new(config).into())
}

fn in_words(error: io::Error) -> io::Error {
    if !error.to_string().contains("CaUsedAsEndEntity") {
        return error;
    }
    io::Error::other("the host's certificate is marked as a CA's; issue it one with basicConstraints CA:FALSE")
}

impl Dialler {
    /// Reads the certificates, so that a mistake in them shows at the start.
    pub fn new(settings: &HostPrinter) -> Result<Self> {
        let host = settings.url().host.clone();
        let tls = settings
            .tls
            .then(|| Ok::<_, Error>((connector(settings)?, ServerName::try_from(host.clone())?)))
            .transpose()?;
        Ok(Self { host, port: settings.port(), keepalive: settings.keepalive.duration(), tls })
    }

    pub(super) async fn dial(&self) -> io::Result<Stream> {
        let connecting = async {
            let stream = TcpStream::connect((self.host.as_str(), self.port)).await?;
            super::listener::tune(&stream, self.keepalive)?;
            match &self.tls {
                Some((connector, name)) => {
                    connector.connect(name.clone(), stream).await.map(Either::Right).map_err(in_words)
                }
                None => Ok(Either::Left(stream)),
            }
        };
        tokio::time::timeout(CONNECT_TIME, connecting).await.map_err(|_| io::Error::from(io::ErrorKind::TimedOut))?
    }
}
