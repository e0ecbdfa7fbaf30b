//! CUPS's `ippeveprinter`, with two sides and several trays.

use std::fs;
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use super::unpacked;
use crate::harness::{Daemon, Port, Run, files_in};

pub struct Printer {
    _processes: [Daemon; 2],
    port: Port,
    folder: TempDir,
}

impl Printer {
    pub fn start() -> Self {
        let (folder, port) = (TempDir::with_prefix("ipp-").unwrap(), Port::reserve());
        // It needs a bus, though not Avahi.
        let address = format!("unix:path={}/bus", folder.path().display());
        let mut bus = Daemon::start(Command::new("dbus-daemon").args(["--session", "--nofork", "--address", &address]));
        bus.wait_for("the bus", |_| folder.path().join("bus").exists().then_some(()));
        let request = "req -x509 -newkey rsa:2048 -nodes -keyout localhost.key -out localhost.crt -subj /CN=printer";
        Command::new("openssl").args(request.split(' ')).current_dir(&folder).run().ok();

        let mut command = Command::new(unpacked("cups-ipp-utils", "usr/sbin/ippeveprinter"));
        command.args(
            "-r off -n localhost -2 -s 10 -k -c /bin/true -f application/pdf,application/octet-stream".split(' '),
        );
        command.args(["-p", &port.address().port().to_string()]).env("DBUS_SYSTEM_BUS_ADDRESS", address);
        command.arg("-d").arg(folder.path()).arg("-K").arg(folder.path()).arg("office");
        let mut printer = Daemon::start(&mut command);
        printer.wait_for("the IPP printer's start", |_| TcpStream::connect(port.address()).ok());
        Self { _processes: [printer, bus], port, folder }
    }

    pub fn url(&self, scheme: &str) -> String {
        format!("{scheme}://localhost:{}/ipp/print", self.port.address().port())
    }

    /// It signed this itself, and for another name.
    pub fn certificate(&self) -> PathBuf {
        self.folder.path().join("localhost.crt")
    }

    pub fn printed(&self) -> Vec<Vec<u8>> {
        let files = files_in(&self.folder).into_iter().filter(|file| file.extension().is_some_and(|end| end == "pdf"));
        files.map(|file| fs::read(file).unwrap()).collect()
    }

    /// What `ipptool` shows of a job.
    pub fn attributes(&self, job: u32) -> String {
        let mut command = Command::new(unpacked("cups-ipp-utils", "usr/bin/ipptool"));
        command.args(["-tv", &format!("{}/{job}", self.url("ipp"))]);
        command.arg(unpacked("cups-ipp-utils", "usr/share/cups/ipptool/get-job-attributes.test")).run().ok()
    }
}
