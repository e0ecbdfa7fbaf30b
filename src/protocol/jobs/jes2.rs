//! Jobs in the endless stream of a Hercules socket printer, cut at JES2's separator pages.

use std::sync::LazyLock;
use std::time::Duration;

use regex::bytes::Regex;

use super::{Cutter, Step};
use crate::decode::Format;
use crate::model::attributes::Attributes;
use crate::protocol::printer::Event;

/// A trailer's form feed may not come until the next job does.
const AFTER_THE_TRAILER: Duration = Duration::from_secs(2);
/// More than a separator page holds.
const MOST_REMEMBERED: usize = 64 << 10;

static SEPARATOR: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?-u)^\s*\*{4}(\w) +(START|END|CONT) +(?:JOB|STC|TSU) *(\d+) +(\S+).*\*{4}").expect("a valid pattern")
});

pub struct Jes2 {
    format: Format,
    idle: Option<Duration>,
    open: Option<Open>,
}

#[derive(Default)]
struct Open {
    length: u64,
    /// The current page so far, since a separator's line comes below the block letters that belong with it.
    page: Vec<u8>,
    line_start: usize,
    printed_before_page: bool,
    /// What its separators say.
    job: Option<Attributes>,
    started: bool,
    ended: bool,
}

fn has_ink(bytes: &[u8]) -> bool {
    bytes.iter().any(|&byte| byte > b' ')
}

impl Jes2 {
    pub fn new(idle: Option<Duration>, format: Format) -> Self {
        Self { format, idle, open: None }
    }

    fn append(&mut self, bytes: &[u8], steps: &mut Vec<Step>) -> &mut Open {
        let open = self.open.get_or_insert_with(|| {
            steps.push(Step::Begin(Box::new(self.format.clone())));
            Open::default()
        });
        match steps.last_mut() {
            Some(Step::Append(earlier)) => earlier.extend_from_slice(bytes),
            _ => steps.push(Step::Append(bytes.to_vec())),
        }
        open.length += bytes.len() as u64;
        open.page.extend_from_slice(bytes);
        open
    }

    /// Ends the job, with its current page or without. `cut_by` is what broke it off, if something did.
    fn end(&mut self, with_page: bool, cut_by: Option<&str>, steps: &mut Vec<Step>) -> Vec<u8> {
        let Some(open) = self.open.take() else { return Vec::new() };
        let incomplete = match (open.started, open.ended) {
            (true, true) => None,
            (true, false) => Some(cut_by.unwrap_or("its end separator never came")),
            (false, true) => Some("its start separator never came"),
            (false, false) => cut_by,
        };
        let omit = (!with_page).then(|| open.length - open.page.len() as u64..open.length).into_iter().collect();
        let printed = open.printed_before_page || with_page && has_ink(&open.page);
        steps.push(if printed { Step::End { omit, incomplete: incomplete.map(str::to_owned) } } else { Step::Discard });
        open.page
    }

    /// Takes bytes that end with a line, a page or the input.
    fn piece(&mut self, piece: &[u8], steps: &mut Vec<Step>) {
        let open = self.append(piece, steps);
        let Some(&end @ (b'\n' | b'\r' | 0x0c)) = piece.last() else { return open.forget_if_long() };
        let separator = SEPARATOR.captures(&open.page[open.line_start..]).map(|found| {
            let mut job = Attributes::default();
            for (name, group) in [("class", 1), ("number", 3), ("name", 4)] {
                job.set(name, String::from_utf8_lossy(&found[group]));
            }
            (job, found[2].to_vec())
        });
        if let Some((job, word)) = separator {
            let is_this_job = open.job.as_ref() == Some(&job) && (word == b"END" || !open.ended)
                || open.job.is_none() && word == b"END";
            if !is_this_job && (open.printed_before_page || open.job.is_some()) {
                let page = self.end(false, None, steps);
                self.append(&page, steps);
            }
            let open = self.append(&[], steps);
            (open.started, open.ended) = (open.started || word != b"END", word == b"END");
            open.forget();
            if open.job.replace(job.clone()).is_none() {
                steps.push(Step::Describe(job));
            }
        }
        let open = self.append(&[], steps);
        open.line_start = open.page.len();
        match end {
            0x0c if open.ended => drop(self.end(true, None, steps)),
            0x0c => open.forget(),
            _ => open.forget_if_long(),
        }
    }
}

impl Open {
    fn forget(&mut self) {
        self.printed_before_page |= has_ink(&self.page);
        self.page.clear();
        self.line_start = 0;
    }

    fn forget_if_long(&mut self) {
        if self.page.len() > MOST_REMEMBERED {
            self.forget();
        }
    }
}

impl Cutter for Jes2 {
    fn event(&mut self, event: Event, _now: Duration, steps: &mut Vec<Step>) {
        if let Event::Data { bytes, .. } = event {
            bytes
                .split_inclusive(|byte| matches!(byte, b'\n' | b'\r' | 0x0c))
                .for_each(|piece| self.piece(piece, steps));
        }
    }

    fn patience(&self) -> Option<Duration> {
        self.open
            .as_ref()
            .and_then(|open| if open.ended { Some(AFTER_THE_TRAILER) } else { self.idle.filter(|_| !open.started) })
    }

    fn silence(&mut self, steps: &mut Vec<Step>) {
        self.end(true, None, steps);
    }

    fn closed(&mut self, orderly: bool, cause: &str, steps: &mut Vec<Step>) {
        let in_a_job = self.open.as_ref().is_some_and(|open| open.started);
        self.end(true, (!orderly || in_a_job).then_some(cause), steps);
    }
}
