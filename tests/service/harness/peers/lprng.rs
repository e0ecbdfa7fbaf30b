//! LPRng's `lpr` and `lpd`.
//!
//! They read only `/etc/lprng`, so each runs in namespaces where a private folder is `/etc` and the caller is the user
//! `daemon`. That needs no root, and leaves the machine as it was.

use std::fs;
use std::net::{SocketAddr, TcpStream};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use super::unpacked;
use crate::harness::{Daemon, Port, Run};

/// The user whom LPRng's programs take themselves for.
pub const USER: &str = "daemon";

fn folder_with_etc() -> TempDir {
    let folder = TempDir::with_prefix("lprng-").unwrap();
    let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
    let home = folder.path().display();
    fs::create_dir_all(folder.path().join("etc/lprng")).unwrap();
    for (name, text) in [
        ("passwd", format!("{USER}:x:1:1::{home}:/bin/sh\n")),
        ("group", format!("{USER}:x:1:\n")),
        ("hosts", format!("127.0.0.1 localhost {host}\n")),
        ("nsswitch.conf", "hosts: files\n".into()),
        ("printcap", format!("lp:sd={home}/spool:lp={home}/paper:sh:mx=0:mc=9\n")),
        ("lprng/lpd.perms", "DEFAULT ACCEPT\n".into()),
        (
            "lprng/lpd.conf",
            format!(
                "printcap_path=/etc/printcap\nlockfile={home}/lock\nunix_socket_path=off\nuser={USER}\ngroup={USER}\n"
            ),
        ),
    ] {
        fs::write(folder.path().join("etc").join(name), text).unwrap();
    }
    folder
}

fn confined(folder: &Path, program: &str) -> Command {
    let mut command = Command::new("unshare");
    // With process ids of their own, the children of `lpd` end with it.
    command.args(["--map-root-user", "--mount", "--pid", "--kill-child", "sh", "-c"]);
    command.arg(r#"mount --bind "$0" /etc && exec setsid unshare --map-user=1 --map-group=1 "$@""#);
    command.arg(folder.join("etc")).arg(unpacked("lprng", program));
    command
}

/// Runs `lpr`, and asserts that it succeeds.
pub fn lpr(server: SocketAddr, queue: &str, arguments: &[&str], files: &[&Path]) {
    let (folder, printer) = (folder_with_etc(), format!("-P{queue}@{}%{}", server.ip(), server.port()));
    confined(folder.path(), "usr/bin/lpr").args(["-Y", &printer]).args(arguments).args(files).run().ok();
}

/// An `lpd` with one queue, which prints to a file.
pub struct Server {
    _lpd: Daemon,
    port: Port,
    folder: TempDir,
}

impl Server {
    pub fn start() -> Self {
        Self::with_control("")
    }

    /// It spools, and does not print.
    #[allow(dead_code, reason = "for the benchmarks")]
    pub fn stopped() -> Self {
        Self::with_control("printing_disabled 1\n")
    }

    /// The data files in its queue.
    #[allow(dead_code, reason = "for the benchmarks")]
    pub fn spooled(&self) -> Vec<Vec<u8>> {
        let is_data = |file: &&std::path::PathBuf| {
            ["df", "temp"].iter().any(|start| file.file_name().unwrap().to_string_lossy().starts_with(start))
        };
        crate::harness::files_in(self.folder.path().join("spool"))
            .iter()
            .filter(is_data)
            .map(|file| fs::read(file).unwrap())
            .collect()
    }

    pub fn address(&self) -> SocketAddr {
        self.port.address()
    }

    fn with_control(control: &str) -> Self {
        let (folder, port) = (folder_with_etc(), Port::reserve());
        fs::DirBuilder::new().mode(0o700).create(folder.path().join("spool")).unwrap();
        fs::write(folder.path().join("paper"), "").unwrap();
        confined(folder.path(), "usr/sbin/checkpc").arg("-f").run().ok();
        fs::write(folder.path().join("spool/control.pr"), control).unwrap();
        let listen = format!("127.0.0.1%{}", port.address().port());
        let mut lpd = Daemon::start(confined(folder.path(), "usr/sbin/lpd").args(["-F", "-p", &listen]));
        lpd.wait_for("LPRng's start", |_| TcpStream::connect(port.address()).ok());
        Self { _lpd: lpd, port, folder }
    }

    pub fn url(&self) -> String {
        format!("lpd://{}/lp", self.address())
    }

    /// All that it has printed.
    pub fn paper(&self) -> Vec<u8> {
        fs::read(self.folder.path().join("paper")).unwrap()
    }

    /// Its accounting file, with the user and the name of each job.
    pub fn accounts(&self) -> String {
        fs::read_to_string(self.folder.path().join("spool/acct")).unwrap()
    }
}
