//! A private certificate authority, made with OpenSSL.

use std::net::{SocketAddr, TcpStream};
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{ClientConfig, ClientConnection, RootCertStore, ServerConfig, StreamOwned};
use tempfile::TempDir;

use crate::harness::Run;

pub struct Authority(TempDir);

#[expect(deprecated, reason = "ring is the provider that the product is built with")]
fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

impl Authority {
    pub fn create() -> Self {
        let authority = Self(TempDir::with_prefix("authority-").unwrap());
        authority.request("ca", "-addext keyUsage=keyCertSign");
        authority
    }

    fn request(&self, name: &str, more: &str) {
        let request = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key -out {name}.pem \
             -subj /CN={name} {more}"
        );
        Command::new("openssl").args(request.split(' ')).current_dir(&self.0).run().ok();
    }

    /// Gives the files of the certificate and of its key.
    pub fn issue(&self, name: &str, subject: &str) -> (PathBuf, PathBuf) {
        let leaf = "-CA ca.pem -CAkey ca.key -addext basicConstraints=critical,CA:FALSE";
        self.request(name, &format!("{leaf} -addext subjectAltName={subject}"));
        (self.0.path().join(format!("{name}.pem")), self.0.path().join(format!("{name}.key")))
    }

    /// The key that makes it trusted.
    pub fn trust(&self) -> String {
        format!("ca_file = '{}'\n", self.0.path().join("ca.pem").display())
    }

    /// The keys that give a printer a client certificate.
    pub fn client(&self) -> String {
        let (certificate, key) = self.issue("printer", "DNS:printer.example.com");
        format!("cert_file = '{}'\nkey_file = '{}'\n", certificate.display(), key.display())
    }

    /// A connection to a server on loopback that trusts only this authority.
    pub fn connect(&self, server: SocketAddr) -> StreamOwned<ClientConnection, TcpStream> {
        let builder = ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions().unwrap();
        let config = builder.with_root_certificates(self.roots()).with_no_client_auth();
        let connection = ClientConnection::new(config.into(), server.ip().into()).unwrap();
        StreamOwned::new(connection, TcpStream::connect(server).unwrap())
    }

    fn roots(&self) -> RootCertStore {
        let mut roots = RootCertStore::empty();
        roots.add(CertificateDer::from_pem_file(self.0.path().join("ca.pem")).unwrap()).unwrap();
        roots
    }

    /// A server whose certificate names `subject`, such as `IP:127.0.0.1`.
    pub fn server(&self, subject: &str, demands_a_certificate: bool) -> ServerConfig {
        let (provider, roots) = (provider(), self.roots());
        let clients = match demands_a_certificate {
            true => WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone()).build().unwrap(),
            false => WebPkiClientVerifier::no_client_auth(),
        };
        let (certificate, key) = self.issue("host", subject);
        let chain = vec![CertificateDer::from_pem_file(certificate).unwrap()];
        let builder = ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions().unwrap();
        let key = PrivateKeyDer::from_pem_file(key).unwrap();
        builder.with_client_cert_verifier(clients).with_single_cert(chain, key).unwrap()
    }
}
