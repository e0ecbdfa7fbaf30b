//! Line data: records, each with an optional carriage control and table reference character before its text.
//!
//! Records are found in the bytes first and translated after, since controls and lengths can look like line ends.

mod detect;
mod find_heading;
mod heading;
#[cfg(test)]
mod heading_tests;
mod mixed;

use std::num::NonZeroU8;

use serde::{Deserialize, Serialize};

use super::carriage::{Carriage, Control, Fcb, Move};
use super::decoder::{Decoder, Step};
use super::heading::Heading;
use super::paper::{MAX_LINES, Paper};
use super::records::{self, Framer, Record, Records};
use crate::model::codepage::{Encoding, SHIFT_IN, SHIFT_OUT, double_byte_runs};
pub(super) use detect::{detect, is_text};
use heading::{Progress, Row};
use mixed::{Effect, Mixed};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    #[serde(rename = "encoding")]
    encoding: Encoding,
    #[serde(rename = "records")]
    records: Records,
    #[serde(rename = "carriage")]
    carriage: Carriage,
    #[serde(rename = "trc")]
    trc: bool,
    #[serde(rename = "fcb")]
    fcb: Fcb,
    #[serde(rename = "page_length")]
    page_length: u16,
    #[serde(rename = "heading", default, skip_serializing_if = "Option::is_none")]
    heading: Option<Heading>,
    #[serde(rename = "heading_line", default, skip_serializing_if = "Option::is_none")]
    heading_line: Option<NonZeroU8>,
    #[serde(rename = "shift_columns")]
    shift_columns: bool,
    /// The first column was left in the text, but could be ASA control.
    #[serde(skip)]
    pub(super) in_doubt: bool,
}

impl Layout {
    /// Between the files comes a page break, so a page length that was assumed for one of them is dropped. Plain ASCII
    /// has one name where all of it was seen, and another where not.
    pub(super) fn common(&self, other: &Self) -> Option<Self> {
        let ascii = [self, other].iter().all(|layout| [Encoding::Ascii, Encoding::UTF_8].contains(&layout.encoding));
        let encoding = if ascii && self.encoding != other.encoding { Encoding::Ascii } else { self.encoding };
        let common = Self {
            encoding,
            page_length: if self.page_length == other.page_length { self.page_length } else { 0 },
            ..self.clone()
        };
        (common
            == Self {
                encoding: if ascii { encoding } else { other.encoding },
                page_length: common.page_length,
                ..other.clone()
            })
        .then_some(common)
    }

    fn lines_above_heading(&self) -> u8 {
        self.heading_line.map_or(0, |line| line.get() - 1)
    }

    /// Whether any printer can take it as it is.
    pub(super) fn is_plain_text(&self) -> bool {
        matches!(self.records, Records::Lines(_))
            && self.carriage == Carriage::None
            && self.encoding.unit() == 1
            && !self.encoding.is_ebcdic()
    }

    pub(super) fn joint(&self, length: u64, page_break: bool) -> Vec<u8> {
        let mut joint = Vec::new();
        if let Records::Fixed(size) = self.records {
            self.records.write(&[], &[], self.encoding, &mut joint);
            joint.truncate((size - (length % size as u64) as usize) % size);
        }
        if page_break {
            self.records.write(&self.encoding.encode("\x0c").unwrap_or_default(), &[], self.encoding, &mut joint);
        }
        joint
    }
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct State {
    /// What is left of the current block of records.
    #[serde(rename = "block")]
    block: usize,
    /// The paper has just skipped here and nothing has printed, so the same skip again does not move it.
    #[serde(rename = "skipped")]
    skipped: bool,
    #[serde(rename = "mixed", default, skip_serializing_if = "Mixed::is_unused")]
    mixed: Mixed,
    #[serde(rename = "heading", default, skip_serializing_if = "Progress::is_unused")]
    heading: Progress,
}

pub struct LineDecoder {
    layout: Layout,
    state: State,
    columns: Vec<char>,
}

const TAB_STOPS: usize = 8;

impl Decoder for LineDecoder {
    fn step(&mut self, input: &[u8], last: bool, paper: &mut Paper) -> Step {
        let mut framer =
            Framer { records: self.layout.records, encoding: self.layout.encoding, block: self.state.block };
        let number = paper.at.record + 1;
        let in_record = |cause| format!("record {number}: {cause}");
        let Some((record, taken)) = framer.next(input, last).map_err(in_record)? else { return Ok(None) };
        let block = framer.block;
        if self.layout.heading.is_some()
            && let Some(record) = &record
        {
            let row = Row::of(record, &self.layout);
            let Some(is_top) = heading::is_top(&row, &self.layout, framer, &input[taken..], last) else {
                return Ok(None);
            };
            self.state.heading.before_record(is_top, &row, &self.layout, paper);
        }
        self.state.block = block;
        if let Some(record) = record {
            paper.at.record = number;
            if record.cut_short {
                paper.remark("the last record is shorter than the others".into());
            }
            self.record(&record, paper).map_err(in_record)?;
        }
        Ok(Some(taken))
    }

    fn finish(&mut self, _: &mut Paper) -> Result<(), String> {
        self.state.mixed.check_tags_are_placed()
    }
}

/// A sequence with parameters, such as ANSI's or PCL's, ends at its final letter; any other after one character.
fn escape_length(text: &[char]) -> usize {
    let is_final = |c: &char| c.is_ascii_uppercase() || *c == '@' || text[1] == '[' && c.is_ascii_lowercase();
    match text.get(1) {
        Some('[' | '&' | '(' | ')' | '*' | '%') => {
            text.iter().skip(2).take(40).position(is_final).map_or(2, |at| at + 3)
        }
        Some(c) if !c.is_control() => 2,
        _ => 1,
    }
}

impl LineDecoder {
    pub fn new(layout: &Layout, state: State) -> Self {
        Self { layout: layout.clone(), state, columns: Vec::new() }
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    fn record(&mut self, record: &Record, paper: &mut Paper) -> Result<(), String> {
        let Layout { encoding, carriage, trc, .. } = self.layout;
        // Its lengths and offsets may look like form feeds.
        if carriage != Carriage::None && encoding.is_ebcdic() && mixed::is_structured_field(record.bytes) {
            return self.structured_field(record, paper);
        }
        // A form feed ends a page wherever it stands, so the record's bytes are shared out at each one.
        let (first, mut rest) = records::cut_at_form_feed(record.bytes, encoding);
        let is_line = |piece: &[u8], rest: Option<_>| {
            let printed = piece.chunks(encoding.unit()).any(|unit| encoding.first(unit) != Some('\r'));
            printed || rest.is_none() && !record.ends_page
        };
        let (control, after_control) = carriage.control(first, encoding)?;
        let (font, text) = match encoding.first(after_control) {
            Some(_) if trc => (
                after_control[..encoding.unit()].iter().fold(0, |all, byte| all | byte) & 0x0f,
                &after_control[encoding.unit()..],
            ),
            _ => (0, after_control),
        };
        paper.font = font;
        let code = match carriage {
            Carriage::None => None,
            Carriage::Asa => encoding.first(first).and_then(|c| c.try_into().ok()),
            Carriage::Machine => first.first().copied(),
        };

        match control {
            _ if !is_line(first, rest) => self.keep(record, first, false, rest.is_some(), paper),
            Control::Only(movement) => {
                self.keep(record, first, false, rest.is_some(), paper);
                self.advance(movement, paper);
                paper.record(false, code);
            }
            Control::Before(movement) | Control::After(movement) => {
                let before = matches!(control, Control::Before(_));
                if before {
                    self.advance(movement, paper);
                }
                self.print(text, record.end, paper)?;
                paper.record(true, code);
                self.keep(record, first, false, rest.is_some(), paper);
                if !before {
                    self.advance(movement, paper);
                }
            }
        }
        while let Some(after_feed) = rest {
            self.form_feed(paper);
            let piece;
            (piece, rest) = records::cut_at_form_feed(after_feed, encoding);
            let padding = matches!(self.layout.records, Records::Fixed(_))
                && piece.chunks(encoding.unit()).all(|unit| encoding.first(unit) == Some(' '));
            if !piece.is_empty() && !padding {
                self.print(piece, record.end, paper)?;
                paper.record(true, None);
                self.keep(record, piece, true, rest.is_some(), paper);
                self.advance(if carriage == Carriage::Asa { Move::Space(0) } else { Move::Space(1) }, paper);
            }
        }
        if record.ends_page {
            self.form_feed(paper);
        }
        Ok(())
    }

    fn structured_field(&mut self, record: &Record, paper: &mut Paper) -> Result<(), String> {
        let last = paper.page().records.iter().map(|record| usize::from(record.line)).max().unwrap_or(0);
        match self.state.mixed.field(record.bytes, last, paper)? {
            Effect::Stays => self.keep(record, record.bytes, false, false, paper),
            Effect::EndsPage if last > 0 => {
                paper.eject(0);
                self.state.skipped = true;
            }
            Effect::EndsPage | Effect::Waits => {}
        }
        Ok(())
    }

    /// Adds a record, or the `piece` of one that lies on this page, to the page's original.
    fn keep(&self, record: &Record, piece: &[u8], after_feed: bool, before_feed: bool, paper: &mut Paper) {
        let Some(original) = paper.original() else { return };
        let Layout { encoding, records, carriage, trc, .. } = self.layout;
        let encoded =
            |text: &str, wanted: bool| if wanted { encoding.encode(text).unwrap_or_default() } else { Vec::new() };
        if encoding.unit() == 2 {
            original.preamble = encoding.byte_order_mark().to_vec();
        }
        let control = match carriage {
            Carriage::Machine if after_feed => vec![0x09],
            _ => encoded("1", after_feed && carriage == Carriage::Asa),
        };
        let mut bytes = [&control[..], &encoded("0", after_feed && trc), piece].concat();
        if before_feed && !matches!(records, Records::Fixed(length) if bytes.len() >= length) {
            bytes.extend(encoded("\x0c", true));
        }
        records.write(&bytes, record.end, encoding, &mut original.bytes);
    }

    fn print(&mut self, text: &[u8], line_end: &[u8], paper: &mut Paper) -> Result<(), String> {
        let encoding = self.layout.encoding;
        self.columns.clear();
        encoding.decode(text, &mut self.columns).map_err(|offset| {
            format!(
                "X'{:02X}' at position {} is no character in {encoding}; state the format's encoding",
                text[offset],
                offset + 1
            )
        })?;
        if encoding.ebcdic().is_some_and(|page| !page.has_double_bytes()) && double_byte_runs(text).next().is_some() {
            return Err(format!("it has double-byte text, which {encoding} has not; state the format's encoding"));
        }
        self.overflow(paper);
        if !self.state.mixed.is_unused()
            && let Some([in_force, waited]) = self.state.mixed.apply(paper.page(), encoding)
            && let Some(original) = paper.original()
        {
            original.preamble.clear();
            in_force
                .iter()
                .for_each(|field| self.layout.records.write(field, line_end, encoding, &mut original.preamble));
            waited.iter().for_each(|field| self.layout.records.write(field, line_end, encoding, &mut original.bytes));
        }
        (paper.at.column, self.state.skipped) = (1, false);
        if self.layout.heading.is_some() && self.columns.iter().any(|c| !c.is_whitespace() && !c.is_control()) {
            self.state.heading.note_text(paper);
        }

        let mut rest = &self.columns[..];
        // Most records have no control, and a search that cannot stop early is the faster one.
        if rest.iter().fold(false, |found, c| found | c.is_control()) {
            while let Some(at) = rest.iter().position(|c| c.is_control()) {
                paper.print(&rest[..at]);
                self.control(rest[at], paper);
                rest = &rest[at + if rest[at] == '\x1b' { escape_length(&rest[at..]) } else { 1 }..];
            }
        }
        paper.print(rest);
        Ok(())
    }

    fn control(&self, control: char, paper: &mut Paper) {
        let from_a_host = self.layout.encoding.is_ebcdic() || !matches!(self.layout.records, Records::Lines(_));
        match control {
            '\r' => paper.at.column = 1,
            '\x08' => paper.at.column = (paper.at.column - 1).max(1),
            '\t' => paper.at.column += TAB_STOPS - (paper.at.column - 1) % TAB_STOPS,
            SHIFT_OUT | SHIFT_IN if self.layout.encoding.ebcdic().is_some_and(|page| page.has_double_bytes()) => {
                paper.at.column += usize::from(self.layout.shift_columns);
            }
            // A host's printer leaves a blank for a byte that it cannot print, such as low-values in a field.
            _ if from_a_host => paper.at.column += 1,
            '\0' if paper.at.column > 1 => paper.at.column += 1,
            '\0' | '\x1a' | '\x07' => {}
            '\x1b' => paper.remark("escape sequence left out".into()),
            _ => paper.remark(format!("control character U+{:04X} left out", control as u32)),
        }
    }

    /// Carries a position beyond the page's length over to the next page. It waits until something prints there, so
    /// that a page break after a full page makes no blank one.
    fn overflow(&self, paper: &mut Paper) {
        let length = match usize::from(self.layout.page_length) {
            0 => MAX_LINES,
            length => length.min(MAX_LINES),
        };
        while paper.at.line > length {
            paper.eject(paper.at.line - length);
        }
        paper.at.line = paper.at.line.max(1);
    }

    fn advance(&mut self, movement: Move, paper: &mut Paper) {
        match movement {
            Move::Space(lines) => {
                // Machine control starts on the first line, and ASA above it.
                let top = usize::from(self.layout.carriage != Carriage::Asa);
                paper.at.line = (paper.at.line.max(top) + usize::from(lines)).min(2 * MAX_LINES);
                self.state.skipped &= lines == 0;
            }
            Move::Channel(channel) => self.skip(channel, paper),
            Move::Unknown(byte) => {
                paper.remark(format!("unknown carriage control X'{byte:02X}' taken as one line"));
                self.advance(Move::Space(1), paper);
            }
        }
    }

    fn skip(&mut self, channel: u8, paper: &mut Paper) {
        paper.at.channel = channel;
        let from = paper.at.line + usize::from(!self.state.skipped);
        let below = self.layout.fcb.stops(channel).find(|&line| line >= from);
        let first = self.layout.fcb.stops(channel).next();
        match (below, first) {
            (Some(line), _) => paper.at.line = line,
            (None, Some(line)) => paper.eject(line),
            (None, None) => {
                paper.remark(format!("skip to channel {channel}, which the format's fcb lacks, taken as one line"));
                return self.advance(Move::Space(1), paper);
            }
        }
        self.state.skipped = true;
    }

    fn form_feed(&mut self, paper: &mut Paper) {
        // A form feed at the very start makes no page, but a second one does.
        if paper.at.page > 1 || paper.at.line > 0 || self.state.skipped {
            paper.eject(0);
        }
        self.state.skipped = true;
    }
}

#[cfg(test)]
mod tests;
