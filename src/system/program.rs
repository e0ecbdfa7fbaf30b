//! Running a program that a rule names. The program is trusted; how long it runs and how much it says are not.
//!
//! It gets its arguments as they are, and none of the secrets in our environment. Whatever it starts ends with it.

use std::fs::File;
use std::io::{self, PipeReader, Read};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::fs::{OFlags, fcntl_setfl};
use rustix::process::{Pid, Signal, kill_process_group};

use crate::model::units::{Period, Size};
use crate::rules::Program;

const KEPT_VARIABLES: [&str; 4] = ["PATH", "HOME", "LANG", "TZ"];
const KEPT_WORDS: usize = 500;
const BETWEEN_LOOKS: Duration = Duration::from_millis(5);

#[derive(Default)]
pub struct Streams {
    pub input: Option<File>,
    /// A file for standard output, and the most that it may hold. Without one, standard output counts as words.
    pub output: Option<(File, Size)>,
}

pub struct Ended {
    /// How it exited, or the limit at which it was stopped.
    pub status: Result<ExitStatus, String>,
    /// The start and the end of what it said, on one line.
    pub words: String,
}

/// Dropping this kills the program's process group.
pub struct Running {
    child: Child,
    began: Instant,
    timeout: Period,
    output: Option<(File, Size)>,
    voice: PipeReader,
    said: Vec<u8>,
}

impl Running {
    pub fn start(program: &Program, Streams { input, output }: Streams) -> io::Result<Self> {
        // Only a shell can set a limit between fork and exec without unsafe code. It does not read the arguments.
        let limit = program.memory.map(|memory| format!("ulimit -d {} && exec \"$@\"", memory.0 >> 10));
        let limiter = limit.iter().flat_map(|script| ["/bin/sh", "-c", script, "spoolgate"]);
        let mut words = limiter.chain(program.command.iter().map(String::as_str));
        let (voice, mouth) = io::pipe()?;
        fcntl_setfl(&voice, OFlags::NONBLOCK)?;
        let stdout: Stdio = match &output {
            Some((file, _)) => file.try_clone()?.into(),
            None => mouth.try_clone()?.into(),
        };
        let child = Command::new(words.next().unwrap_or_default())
            .args(words)
            .current_dir(&program.folder)
            .env_clear()
            .envs(std::env::vars_os().filter(|(name, _)| KEPT_VARIABLES.iter().any(|kept| name == kept)))
            .process_group(0)
            .stdin(input.map_or_else(Stdio::null, Stdio::from))
            .stdout(stdout)
            .stderr(mouth)
            .spawn()?;
        Ok(Self { child, began: Instant::now(), timeout: program.timeout, output, voice, said: Vec::new() })
    }

    /// This blocks.
    pub fn wait(mut self) -> io::Result<Ended> {
        loop {
            match self.look()? {
                Some(ended) => return Ok(ended),
                None => std::thread::sleep(BETWEEN_LOOKS),
            }
        }
    }

    pub async fn ended(mut self) -> io::Result<Ended> {
        loop {
            match self.look()? {
                Some(ended) => return Ok(ended),
                None => tokio::time::sleep(BETWEEN_LOOKS).await,
            }
        }
    }

    fn look(&mut self) -> io::Result<Option<Ended>> {
        let exited = self.child.try_wait()?;
        // The error is that there is no more to read for now.
        _ = self.voice.by_ref().take(1 << 20).read_to_end(&mut self.said);
        if self.said.len() > KEPT_WORDS {
            self.said.splice(KEPT_WORDS / 2..self.said.len() - KEPT_WORDS / 2 + 5, *b" ... ");
        }
        let status = match (&self.output, exited) {
            (Some((file, most)), _) if file.metadata()?.len() > most.0 => Err(format!("it wrote more than {most}")),
            (_, Some(status)) => Ok(status),
            _ if self.began.elapsed() < self.timeout.duration() => return Ok(None),
            _ => Err(format!("it ran past its time limit of {}", self.timeout)),
        };
        let words = String::from_utf8_lossy(&self.said).replace(char::is_control, " ").trim().to_owned();
        Ok(Some(Ended { status, words }))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(script: &str, output: Option<(File, Size)>) -> Ended {
        let command = ["sh", "-c", script].map(String::from).into();
        let program = Program { command, folder: "/".into(), timeout: Period::seconds(60), memory: None };
        Running::start(&program, Streams { input: None, output }).unwrap().wait().unwrap()
    }

    #[test]
    fn only_the_ends_of_a_flood_of_words_are_kept() {
        let ended = run("seq 100000; echo last >&2", None);
        assert!(
            ended.words.starts_with("1 2 3") && ended.words.ends_with("100000 last") && ended.words.len() <= KEPT_WORDS,
            "{}",
            ended.words
        );
    }

    #[test]
    fn a_program_that_writes_too_much_is_stopped() {
        let ended = run("seq 1000; sleep 50", Some((tempfile::tempfile().unwrap(), Size(1024))));
        assert!(ended.status.unwrap_err().contains("wrote more than"));
    }
}
