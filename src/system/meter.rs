//! How far a long command has come, on one line of the terminal.

use std::io::{IsTerminal, Write, stderr};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const BETWEEN_SHOWINGS: Duration = Duration::from_millis(250);

static IS_WANTED: AtomicBool = AtomicBool::new(false);

/// A service does the same work, and has only its log.
pub fn show_meters() {
    IS_WANTED.store(stderr().is_terminal(), Ordering::Relaxed);
}

/// Its line is cleared when it is dropped.
pub struct Meter {
    what: &'static str,
    done: usize,
    all: Option<usize>,
    shown: Option<Instant>,
}

fn put(line: &str) {
    // The cursor goes back, so that whatever is printed next covers the line.
    _ = write!(stderr(), "{line}\x1b[K\r");
}

impl Meter {
    /// `what` follows the count, as in "jobs checked".
    pub fn new(what: &'static str, all: impl Into<Option<usize>>) -> Self {
        Self { what, done: 0, all: all.into(), shown: None }
    }

    pub fn add(&mut self, count: usize) {
        self.done += count;
        if IS_WANTED.load(Ordering::Relaxed) && self.shown.is_none_or(|last| last.elapsed() > BETWEEN_SHOWINGS) {
            self.shown = Some(Instant::now());
            let all = self.all.map(|all| format!(" of {all}")).unwrap_or_default();
            put(&format!("{}{all} {}", self.done, self.what));
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if self.shown.is_some() {
            put("");
        }
    }
}
