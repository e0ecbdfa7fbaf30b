//! MinIO, an S3-compatible server.

use std::fs;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::{ending_with_us, unpacked};
use crate::harness::{Client, Daemon, Port, Site};

/// It has one bucket, `cold`.
pub struct Server {
    _process: Daemon,
    folder: TempDir,
    port: Port,
}

/// MinIO keeps each object as a folder with a file of this name.
fn objects_below(folder: &Path) -> Vec<PathBuf> {
    if folder.join("xl.meta").exists() {
        return vec![folder.into()];
    }
    folder.read_dir().into_iter().flatten().flatten().flat_map(|entry| objects_below(&entry.path())).collect()
}

impl Server {
    pub fn start() -> Self {
        Self::start_in(&std::env::temp_dir())
    }

    pub fn start_in(parent: &Path) -> Self {
        let (folder, port) = (TempDir::with_prefix_in("minio-", parent).unwrap(), Port::reserve());
        fs::create_dir_all(folder.path().join("data/cold")).unwrap();
        let mut minio = ending_with_us(&[], unpacked("minio", "bin/minio"));
        minio
            .args(["server", "--quiet", "--address", &port.address().to_string(), "--certs-dir", "certs", "data"])
            .current_dir(&folder);
        minio.envs([
            ("MINIO_ROOT_USER", "tester"),
            ("MINIO_ROOT_PASSWORD", "a test secret"),
            ("MINIO_BROWSER", "off"),
            ("MINIO_UPDATE", "off"),
            ("MINIO_CI_CD", "on"),
        ]);
        let mut process = Daemon::start(&mut minio);
        process.wait_for("MinIO's start", |_| std::net::TcpStream::connect(port.address()).ok());
        process.wait_for("MinIO's drive", |_| {
            (Client::of(port.address()).send("GET /minio/health/cluster", "").status == 200).then_some(())
        });
        Self { _process: process, folder, port }
    }

    pub fn address(&self) -> SocketAddr {
        self.port.address()
    }

    pub fn objects(&self) -> Vec<String> {
        let bucket = self.folder.path().join("data/cold");
        let mut names: Vec<_> = objects_below(&bucket)
            .iter()
            .map(|path| path.strip_prefix(&bucket).unwrap().display().to_string())
            .collect();
        names.sort();
        names
    }

    /// Points a site's variables here.
    pub fn serve(&self, site: Site) -> Site {
        reach(site, self.address())
    }
}

/// Points a site's variables at a server, or at a relay in front of one.
pub fn reach(site: Site, server: SocketAddr) -> Site {
    let endpoint = format!("http://{server}");
    [
        ("AWS_ENDPOINT", &*endpoint),
        ("AWS_ENDPOINT_URL_S3", &endpoint),
        ("AWS_ALLOW_HTTP", "true"),
        ("AWS_ACCESS_KEY_ID", "tester"),
        ("AWS_SECRET_ACCESS_KEY", "a test secret"),
        ("NO_PROXY", "127.0.0.1"),
    ]
    .into_iter()
    .fold(site, |site, (name, value)| site.with_variable(name, value))
}
