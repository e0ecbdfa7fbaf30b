//! What decoders print on: the current page, the print position, and the pages that are finished.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::remarks::Remarks;
use crate::model::codepage::is_mark;
use crate::model::page::{Original, Page, Record, Setup, Style};

pub const MAX_COLUMNS: usize = 32_767;
/// A page without a break ends here.
pub const MAX_LINES: usize = 10_000;
/// A bound on both the characters of a page and the data that made it.
const MAX_PAGE_SIZE: usize = 4 << 20;
const MAX_REMARKS: usize = 8;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Position {
    #[serde(rename = "page")]
    pub page: u64,
    /// From 1; 0 is above the first line, where ASA control starts.
    #[serde(rename = "line")]
    pub line: usize,
    #[serde(rename = "column")]
    pub column: usize,
    /// The record being decoded, from 1.
    #[serde(rename = "record")]
    pub record: u64,
    #[serde(rename = "style", with = "StoredStyle")]
    pub style: Style,
    #[serde(rename = "pitch")]
    pub pitch: Option<u16>,
    #[serde(rename = "setup", with = "StoredSetup")]
    pub setup: Setup,
    /// The channel that was skipped to, until a line prints; 0 for none.
    #[serde(rename = "channel")]
    pub channel: u8,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Style")]
struct StoredStyle {
    #[serde(rename = "bold")]
    bold: bool,
    #[serde(rename = "underline")]
    underline: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Setup")]
struct StoredSetup {
    #[serde(rename = "size")]
    size: Option<(u16, u16)>,
    #[serde(rename = "line_height")]
    line_height: Option<u16>,
    #[serde(rename = "landscape")]
    landscape: Option<bool>,
}

pub struct Paper {
    pub at: Position,
    /// The font of the record being decoded.
    pub font: u8,
    pub ended_without_break: bool,
    page: Page,
    page_size: usize,
    too_wide: bool,
    finished: VecDeque<Page>,
    /// The page that was last handed out, whose buffers the next one takes.
    spare: Option<Page>,
    handed_out: bool,
    originals: bool,
    remarks: Remarks,
}

impl Paper {
    pub fn new(originals: bool) -> Self {
        Self {
            at: Position {
                page: 1,
                line: 0,
                column: 1,
                record: 0,
                style: Style::default(),
                pitch: None,
                setup: Setup::default(),
                channel: 0,
            },
            font: 0,
            ended_without_break: false,
            page: Page::default(),
            page_size: 0,
            too_wide: false,
            finished: VecDeque::new(),
            spare: None,
            handed_out: false,
            originals,
            remarks: Remarks::default(),
        }
    }

    /// Prints `text`, which has no controls, and moves right.
    pub fn print(&mut self, text: &[char]) {
        if text.is_empty() {
            return;
        }
        let mut rest = text;
        // Looking for the highest character is far quicker than asking of each whether it is a mark.
        if text.iter().fold(0, |high, &c| high | c as u32) >= 0x300 {
            while let Some(at) = rest.iter().position(|&c| is_mark(c)) {
                self.strike(&rest[..at]);
                self.page.line_mut(self.at.line.max(1)).add_mark(self.at.column - 1, rest[at]);
                rest = &rest[at + 1..];
            }
        }
        self.strike(rest);
    }

    fn strike(&mut self, text: &[char]) {
        self.at.line = self.at.line.max(1);
        if self.at.column + text.len() > MAX_COLUMNS + 1 {
            self.too_wide = true;
            return;
        }
        if self.page.lines().is_empty() {
            self.page.setup = self.at.setup;
        }
        if self.page.records.last().is_some_and(|record| usize::from(record.line) == self.at.line) {
            self.keep_apart(text);
        }
        let line = self.page.line_mut(self.at.line);
        if line.columns().is_empty() {
            (line.record, line.font, line.pitch) = (self.at.record, self.font, self.at.pitch);
            line.channel = line.channel.max(std::mem::take(&mut self.at.channel));
        }
        let before = line.columns().len();
        line.strike(self.at.column, text, self.at.style);
        self.page_size += line.columns().len() - before;
        self.at.column += text.len();
    }

    /// Keeps the own text of a record that overprints and of the one before it, for fields that are found by record.
    fn keep_apart(&mut self, text: &[char]) {
        let record = self.page.records.len();
        let page = &mut self.page;
        if page.overprints.last().is_none_or(|own| own.0 + 1 < record) {
            let under = page.line(self.at.line).cloned().unwrap_or_default();
            self.page_size += under.columns().len();
            page.overprints.push((record - 1, under));
        }
        if page.overprints.last().is_some_and(|own| own.0 < record) {
            page.overprints.push((record, Default::default()));
        }
        if let Some((_, own)) = page.overprints.last_mut() {
            let before = own.columns().len();
            own.strike(self.at.column, text, self.at.style);
            self.page_size += own.columns().len() - before;
        }
    }

    /// Notes that a record has printed on the current line, or has only moved the paper.
    pub fn record(&mut self, printed: bool, control: Option<u8>) {
        self.page_size += 4;
        self.page.records.push(Record { line: if printed { self.at.line as u16 } else { 0 }, control });
    }

    /// Underlines the word that ends at the print position.
    pub fn underline_word(&mut self) {
        let line = self.page.line_mut(self.at.line.clamp(1, MAX_LINES));
        let before = line.columns().get(..self.at.column - 1).unwrap_or_default();
        let length = before.iter().rev().take_while(|&&c| c != ' ').count();
        line.strike(self.at.column - length, &vec![' '; length], Style { bold: false, underline: true });
    }

    /// Finishes the page and moves to `line` of the next.
    pub fn eject(&mut self, line: usize) {
        let mut page = std::mem::replace(&mut self.page, self.spare.take().unwrap_or_default());
        page.number = self.at.page;
        if page.lines().is_empty() {
            page.setup = self.at.setup;
        }
        self.finished.push_back(page);
        self.at.page += 1;
        self.at.line = line;
        self.page_size = 0;
    }

    /// Where the current page's own bytes go, if they were asked for.
    pub fn original(&mut self) -> Option<&mut Original> {
        self.originals.then_some(&mut self.page.original)
    }

    /// Counts something odd, such as "unknown control X'2BD4'".
    pub fn remark(&mut self, what: String) {
        if self.page.remarks.len() < MAX_REMARKS && !self.page.remarks.contains(&what) {
            self.page.remarks.push(what.clone());
        }
        self.remarks.add(what, self.at.page);
    }

    pub(super) fn remarks(&self) -> Vec<String> {
        self.remarks.messages()
    }

    /// The page that is being printed on.
    pub fn page(&mut self) -> &mut Page {
        &mut self.page
    }

    pub(super) fn within_limits(&mut self, taken: usize) -> Result<(), String> {
        self.page_size += taken;
        if self.too_wide {
            Err(format!("a line is longer than {MAX_COLUMNS} columns; check the format's records"))
        } else if self.page_size > 2 * MAX_PAGE_SIZE {
            Err(format!(
                "a page holds more than {MAX_PAGE_SIZE} characters; check the format's records and page_length"
            ))
        } else {
            Ok(())
        }
    }

    /// The data is over. A page break at its very end makes no page.
    pub(super) fn end(&mut self) {
        if !self.page.is_blank() {
            self.eject(0);
            self.ended_without_break = true;
        }
    }

    pub(super) fn position(&self) -> &Position {
        &self.at
    }

    pub(super) fn resume(&mut self, at: Position) {
        *self = Self { at, ..Self::new(self.originals) };
    }

    pub(super) fn finished(&self) -> Option<&Page> {
        self.finished.front()
    }

    pub(super) fn hand_out(&mut self) -> Option<&mut Page> {
        self.handed_out = true;
        self.finished.front_mut()
    }

    pub(super) fn recycle(&mut self) {
        if std::mem::take(&mut self.handed_out) {
            self.spare = self.finished.pop_front();
            if let Some(page) = &mut self.spare {
                page.clear();
            }
        }
    }
}
