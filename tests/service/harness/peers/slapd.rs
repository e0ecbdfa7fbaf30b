//! OpenLDAP's server, which takes passwords only over TLS.

use std::fs;
use std::net::TcpStream;
use std::process::Command;

use tempfile::TempDir;

use super::authority::Authority;
use super::unpacked;
use crate::harness::{Daemon, Port, Run};

pub const BASE: &str = "dc=example,dc=com";

pub struct Directory {
    _process: Daemon,
    _folder: TempDir,
    pub port: Port,
}

impl Directory {
    /// `entries` is LDIF below [`BASE`].
    pub fn start(authority: &Authority, entries: &str) -> Self {
        let (folder, port, (certificate, key)) =
            (TempDir::with_prefix("slapd-").unwrap(), Port::reserve(), authority.issue("ldap", "IP:127.0.0.1"));
        let [program, schemas, modules] =
            ["usr/sbin/slapd", "etc/ldap/schema", "usr/lib/ldap"].map(|file| unpacked("slapd", file));
        let [schemas, modules, certificate, key, data] =
            [&*schemas, &modules, &certificate, &key, folder.path()].map(|path| path.display());
        let settings = format!(
            "include {schemas}/core.schema\ninclude {schemas}/cosine.schema\nmodulepath {modules}\nmoduleload back_mdb\n\
             TLSCertificateFile {certificate}\nTLSCertificateKeyFile {key}\nsecurity tls=1\n\
             database mdb\nsuffix {BASE}\ndirectory {data}\naccess to attrs=userPassword by * auth\naccess to * by users read by * auth\n"
        );
        fs::write(folder.path().join("slapd.conf"), settings).unwrap();
        fs::write(folder.path().join("all.ldif"), format!("dn: {BASE}\nobjectClass: domain\ndc: example\n\n{entries}"))
            .unwrap();
        let slapd = |arguments: &[&str]| {
            let mut command = Command::new(&program);
            let libraries = unpacked("slapd", &format!("usr/lib/{}-linux-gnu", std::env::consts::ARCH));
            command.args(arguments).args(["-f", "slapd.conf"]).env("LD_LIBRARY_PATH", libraries).current_dir(&folder);
            command
        };
        slapd(&["-T", "add", "-l", "all.ldif"]).run().ok();
        let mut process = Daemon::start(&mut slapd(&["-d", "none", "-h", &format!("ldap://{}", port.address())]));
        process.wait_for("slapd's start", |_| TcpStream::connect(port.address()).ok());
        Self { _process: process, _folder: folder, port }
    }
}
