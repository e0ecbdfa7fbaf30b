//! PostgreSQL.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::process::Signal;
use tempfile::TempDir;

use super::ending_with_us;
use crate::harness::{Daemon, Port, Run, files_in};

pub struct Server {
    process: Option<Daemon>,
    folder: TempDir,
    port: Port,
}

fn program(name: &str) -> PathBuf {
    let versions = files_in("/usr/lib/postgresql").into_iter().filter(|version| version.join("bin/postgres").exists());
    versions.max().expect("tests/run installs PostgreSQL").join("bin").join(name)
}

/// It refuses to run as root.
fn as_a_user(name: &str) -> Command {
    let wrapper: &[&str] =
        if rustix::process::geteuid().is_root() { &["unshare", "--map-user=65534", "--map-group=65534"] } else { &[] };
    ending_with_us(wrapper, program(name))
}

impl Server {
    /// Its collation is a language's, as a user's would be.
    pub fn start_in(parent: &Path) -> Self {
        let mut server = Self {
            process: None,
            folder: TempDir::with_prefix_in("postgres-", parent).unwrap(),
            port: Port::reserve(),
        };
        let options = "--no-sync --username spoolgate --auth trust --encoding UTF8 --locale C.UTF-8 --locale-provider icu --icu-locale en -D";
        as_a_user("initdb").args(options.split(' ')).arg(server.folder.path()).run().ok();
        server.resume();
        server
    }

    pub fn resume(&mut self) {
        let port = self.address().port().to_string();
        let mut postgres = as_a_user("postgres");
        postgres.args(["-h", "127.0.0.1", "-p", &port, "-k", "", "-N", "400", "-D"]).arg(self.folder.path());
        self.process
            .insert(Daemon::start(&mut postgres))
            .wait_for("PostgreSQL's start", |process| process.log().contains("ready to accept").then_some(()));
    }

    /// Without a checkpoint, so that it has to recover.
    pub fn crash(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.signal(Signal::QUIT);
            process.wait_for_exit();
        }
    }

    pub fn address(&self) -> SocketAddr {
        self.port.address()
    }

    pub fn url(&self, schema: &str) -> String {
        format!("postgres://spoolgate@{}/postgres?options=-csearch_path%3D{schema}", self.address())
    }

    pub fn create_schema(&self, name: &str) {
        sql(&self.url(name), &format!("CREATE SCHEMA {name}"));
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.crash();
    }
}

pub fn sql(url: &str, statement: &str) -> String {
    Command::new(program("psql")).args(["-XAtq", "-v", "ON_ERROR_STOP=1", "-c", statement, url]).run().ok()
}

/// Runs a file of statements, such as a dump.
pub fn run_file(url: &str, file: &Path) {
    Command::new(program("psql")).args(["-Xq1", "-v", "ON_ERROR_STOP=1", "-f"]).arg(file).arg(url).run().ok();
}
