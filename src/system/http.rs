//! Calling out over HTTP and TLS: the one place that says whom we trust, and with which cryptography.

use std::error::Error;
use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WantsClientCert, WebPkiServerVerifier};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{ClientConfig, ConfigBuilder, DigitallySignedStruct, RootCertStore, SignatureScheme};

use crate::model::error::{Context, Result, errors_of_kind};
pub use crate::model::pem::certificates;

errors_of_kind!(Unavailable: reqwest::Error);
errors_of_kind!(Internal: rustls::Error, rustls::client::VerifierBuilderError, rustls::pki_types::InvalidDnsNameError);

const CONNECT_TIME: Duration = Duration::from_secs(30);

static SYSTEM_ROOTS: LazyLock<Vec<CertificateDer>> = LazyLock::new(|| rustls_native_certs::load_native_certs().certs);

#[expect(deprecated, reason = "ring has no post-quantum key exchange, but is the provider that mail uses too")]
fn provider() -> CryptoProvider {
    rustls::crypto::ring::default_provider()
}

/// For a crate that makes its own client.
pub fn install_provider() {
    drop(provider().install_default());
}

/// TLS that trusts only the certificates in `ca_file`, or without one the system's.
pub fn trusting(ca_file: Option<&Path>) -> Result<ConfigBuilder<ClientConfig, WantsClientCert>> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(ca_file.map_or_else(|| Ok(SYSTEM_ROOTS.clone()), certificates)?);
    let builder = ClientConfig::builder_with_provider(provider().into()).with_safe_default_protocol_versions()?;
    Ok(builder.with_root_certificates(roots))
}

/// For serving HTTPS.
pub fn serving(chain: &Path, key: &Path) -> Result<tokio_rustls::TlsAcceptor> {
    let key = rustls::pki_types::PrivateKeyDer::from_pem_file(key)
        .with_context(|| format!("cannot read a PEM key in {}", key.display()))?;
    let builder =
        rustls::ServerConfig::builder_with_provider(provider().into()).with_safe_default_protocol_versions()?;
    Ok(Arc::new(
        builder
            .with_no_client_auth()
            .with_single_cert(certificates(chain)?, key)
            .context("the key is not the certificate's")?,
    )
    .into())
}

/// A client that follows no redirect, so that nothing goes where no rule or setting points. Only connecting has a
/// time limit so far.
pub fn client(ca_file: Option<&Path>) -> Result<reqwest::ClientBuilder> {
    Ok(client_with(trusting(ca_file)?.with_no_client_auth()))
}

/// The same for a printer, which is called directly, and whose own certificate may stand in `ca_file`.
pub fn printer_client(ca_file: Option<&Path>) -> Result<reqwest::ClientBuilder> {
    let mut tls = trusting(ca_file)?.with_no_client_auth();
    if let Some(file) = ca_file {
        let known = certificates(file)?;
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(known.clone());
        let others = WebPkiServerVerifier::builder_with_provider(roots.into(), provider().into()).build()?;
        tls.dangerous().set_certificate_verifier(Arc::new(Pinned { known, others }));
    }
    Ok(client_with(tls).no_proxy())
}

/// Printers sign their own certificates, with whatever name and dates. One that is known byte for byte needs neither.
#[derive(Debug)]
struct Pinned {
    known: Vec<CertificateDer<'static>>,
    others: Arc<WebPkiServerVerifier>,
}

impl ServerCertVerifier for Pinned {
    fn verify_server_cert(
        &self,
        own: &CertificateDer,
        chain: &[CertificateDer],
        name: &ServerName,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if self.known.iter().any(|known| **known == **own) {
            return Ok(ServerCertVerified::assertion());
        }
        self.others.verify_server_cert(own, chain, name, ocsp, now)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        own: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.others.verify_tls12_signature(message, own, signed)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        own: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.others.verify_tls13_signature(message, own, signed)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.others.supported_verify_schemes()
    }
}

fn client_with(tls: ClientConfig) -> reqwest::ClientBuilder {
    reqwest::Client::builder()
        .tls_backend_preconfigured(tls)
        .user_agent(concat!("spoolgate/", env!("CARGO_PKG_VERSION")))
        .redirect(reqwest::redirect::Policy::none())
        .connect_timeout(CONNECT_TIME)
}

/// Why a request failed. The URL is left out, since it may hold a secret.
pub fn cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    std::iter::successors(Some(&error as &dyn Error), |&error| error.source()).last().unwrap_or(&error).to_string()
}

/// The start of an answer's body, up to `limit` bytes.
pub async fn body(mut response: reqwest::Response, limit: usize) -> reqwest::Result<Vec<u8>> {
    let mut body = Vec::new();
    while body.len() < limit
        && let Some(chunk) = response.chunk().await?
    {
        body.extend_from_slice(&chunk);
    }
    body.truncate(limit);
    Ok(body)
}
