//! HylaFAX's `hfaxd` and `faxq`. They insist on root, so other users need `sudo`.

use std::fs;
use std::io::Write;
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use super::unpacked;
use crate::harness::{Port, file_names, wait_until};

pub struct Server {
    script: Child,
    port: Port,
    folder: TempDir,
}

impl Server {
    /// Its jobs wait until a modem is plugged in. The user `guarded` has the password `secret`.
    pub fn without_a_modem() -> Self {
        let (folder, port) = (TempDir::with_prefix("hylafax-").unwrap(), Port::reserve());
        let mut command = Command::new(if rustix::process::getuid().is_root() { "env" } else { "sudo" });
        command.args(["bash", concat!(env!("CARGO_MANIFEST_DIR"), "/tests/service/harness/peers/hylafax.sh")]);
        command.arg(unpacked("hylafax-server", "..")).arg(folder.path()).arg(port.address().port().to_string());
        let mut script = command.stdin(Stdio::piped()).spawn().unwrap();
        wait_until("the start of HylaFAX", || {
            assert!(script.try_wait().unwrap().is_none(), "HylaFAX did not start; it needs root or sudo");
            TcpStream::connect(port.address()).is_ok()
        });
        Self { script, port, folder }
    }

    pub fn start() -> Self {
        let mut server = Self::without_a_modem();
        server.plug_in();
        server
    }

    pub fn plug_in(&mut self) {
        self.script.stdin.as_ref().unwrap().write_all(b"\n").unwrap();
    }

    pub fn settings(&self, user: &str) -> String {
        format!("[fax]\nurl = 'hylafax://{user}@{}'\n", self.port.address())
    }

    pub fn set_busy(&self, is_busy: bool) {
        let flag = self.folder.path().join("busy");
        if is_busy { fs::write(flag, "") } else { fs::remove_file(flag) }.unwrap();
    }

    /// How many jobs it has not ended.
    pub fn queued(&self) -> usize {
        file_names(self.folder.path().join("sendq")).iter().filter(|name| name.starts_with('q')).count()
    }

    /// Each fax that got through, named `JOB_NUMBER`.
    pub fn sent(&self) -> Vec<(String, Vec<u8>)> {
        let folder = self.folder.path().join("sent");
        file_names(&folder).into_iter().map(|name| (name.clone(), fs::read(folder.join(name)).unwrap())).collect()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        _ = self.script.wait();
    }
}
