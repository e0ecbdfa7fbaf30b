//! Calling out over HTTP and TLS: the one place that says whom we trust, and with which cryptography.

use std::error::Error;
use std::path::Path;
use std::sync::LazyLock;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rustls::client::WantsClientCert;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, ConfigBuilder, RootCertStore};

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

pub fn certificates(file: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let found = CertificateDer::pem_file_iter(file)
        .and_then(Iterator::collect::<Result<Vec<_>, _>>)
        .with_context(|| format!("cannot read {}", file.display()))?;
    ensure!(!found.is_empty(), "{} holds no PEM certificate", file.display());
    Ok(found)
}

/// TLS that trusts only the certificates in `ca_file`, or without one the system's.
pub fn trusting(ca_file: Option<&Path>) -> Result<ConfigBuilder<ClientConfig, WantsClientCert>> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(ca_file.map_or_else(|| Ok(SYSTEM_ROOTS.clone()), certificates)?);
    let builder = ClientConfig::builder_with_provider(provider().into()).with_safe_default_protocol_versions()?;
    Ok(builder.with_root_certificates(roots))
}

/// A client that follows no redirect, so that nothing goes where no rule or setting points. Only connecting has a
/// time limit so far.
pub fn client(ca_file: Option<&Path>) -> Result<reqwest::ClientBuilder> {
    Ok(reqwest::Client::builder()
        .tls_backend_preconfigured(trusting(ca_file)?.with_no_client_auth())
        .user_agent(concat!("spoolgate/", env!("CARGO_PKG_VERSION")))
        .redirect(reqwest::redirect::Policy::none())
        .connect_timeout(CONNECT_TIME))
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
