//! Other processes: commands that end, and daemons that go on.

use std::fs;
use std::process::{Child, Command, ExitStatus, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::NamedTempFile;

use super::wait::wait_for;

/// A process that is killed when this is dropped.
pub struct Daemon {
    child: Child,
    call: String,
    // Files, because a pipe that nobody reads would stop the process.
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

impl Daemon {
    #[track_caller]
    pub fn start(command: &mut Command) -> Self {
        let (stdout, stderr) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        let call = format!("{command:?}");
        match command.stdin(Stdio::null()).stdout(stdout.reopen().unwrap()).stderr(stderr.reopen().unwrap()).spawn() {
            Ok(child) => Self { child, call, stdout, stderr },
            Err(error) => panic!("cannot start {call}: {error}\ntests/run installs what the tests need"),
        }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Standard output so far.
    pub fn output(&self) -> String {
        whole_lines(&self.stdout)
    }

    /// Standard error so far.
    pub fn log(&self) -> String {
        whole_lines(&self.stderr)
    }

    /// Like [`wait_for`], but fails at once if the process ends.
    #[track_caller]
    pub fn wait_for<T>(&mut self, what: &str, mut answer: impl FnMut(&Self) -> Option<T>) -> T {
        wait_for(what, || {
            let (ended, answer) = (self.child.try_wait().unwrap(), answer(self));
            assert!(answer.is_some() || ended.is_none(), "{} ended before {what}", self.call);
            answer
        })
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    #[track_caller]
    pub fn wait_for_exit(&mut self) -> ExitStatus {
        wait_for(&format!("the end of {}", self.call), || self.child.try_wait().unwrap())
    }
}

fn whole_lines(file: &NamedTempFile) -> String {
    let mut text = String::from_utf8_lossy(&fs::read(file).unwrap()).into_owned();
    text.truncate(text.rfind('\n').map_or(0, |end| end + 1));
    text
}

impl Drop for Daemon {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<_> = log.lines().collect();
            eprintln!("--- {}\n{}", self.call, lines[lines.len().saturating_sub(40)..].join("\n"));
        }
    }
}

pub trait Run {
    /// Runs to the end, and fails the test rather than hang.
    fn run(&mut self) -> Ended;
}

impl Run for Command {
    #[track_caller]
    fn run(&mut self) -> Ended {
        let mut process = Daemon::start(self);
        let status = process.wait_for_exit();
        Ended { call: process.call.clone(), status, stdout: fs::read(&process.stdout).unwrap(), stderr: process.log() }
    }
}

#[must_use = "say whether it should have succeeded"]
pub struct Ended {
    call: String,
    status: ExitStatus,
    stdout: Vec<u8>,
    stderr: String,
}

impl Ended {
    pub fn succeeded(&self) -> bool {
        self.status.success()
    }

    /// Asserts success, and gives standard output.
    #[track_caller]
    pub fn bytes(self) -> Vec<u8> {
        let (call, status) = (&self.call, self.status);
        assert!(status.success(), "{call}: {status}\n{}{}", String::from_utf8_lossy(&self.stdout), self.stderr);
        self.stdout
    }

    /// Asserts the exit status, and gives standard output.
    #[track_caller]
    pub fn output_at(self, code: i32) -> Vec<u8> {
        assert_eq!(self.status.code(), Some(code), "{}\n{}", self.call, self.stderr);
        self.stdout
    }

    /// Asserts success, and gives standard output as text.
    #[track_caller]
    pub fn ok(self) -> String {
        String::from_utf8(self.bytes()).unwrap()
    }

    /// Asserts success, and gives standard output and standard error.
    #[track_caller]
    pub fn both(self) -> (String, String) {
        let stderr = self.stderr.clone();
        (self.ok(), stderr)
    }

    /// Asserts this exit status, and gives standard error.
    #[track_caller]
    pub fn fails(self, code: i32) -> String {
        assert_eq!(self.status.code(), Some(code), "{}\n{}", self.call, self.stderr);
        self.stderr
    }
}
