//! The 3270 data stream, as printers get it on LU 3 and LU 0.
//!
//! A job is its records as Telnet frames them: X'FF' doubled, and X'FFEF' after each. The buffer prints when a write
//! asks for it, and also before it is erased or the job ends, so that nothing that the host sent is lost.

mod buffer;

use serde::{Deserialize, Serialize};

use super::decoder::{Decoder, Step};
use super::format::Format;
use super::host_setup::HostSetup;
use super::paper::{MAX_LINES, Paper};
use crate::model::codepage::{Ebcdic, Encoding, graphic_escape};
use crate::model::page::Style;
use buffer::{Buffer, Cell, Shown};

pub const END_OF_RECORD: [u8; 2] = [0xff, 0xef];
/// Erase/write, with a control character for unformatted printing at once.
pub const PRINT: [u8; 2] = [0xf5, 0xc8];
const START_PRINT: u8 = 0x08;
const LINE_WIDTH: u8 = 0x30;
pub const WRITE: u8 = 0xf1;
const MAX_RECORD: usize = 2 << 20;
const FORM_FEED: u8 = 0x0c;
const RETURN: u8 = 0x0d;
const NEW_LINE: u8 = 0x15;
const END_OF_MESSAGE: u8 = 0x19;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    #[serde(rename = "encoding")]
    encoding: Encoding,
    #[serde(rename = "width")]
    width: u16,
    #[serde(rename = "page_length")]
    page_length: u16,
    #[serde(rename = "host_setup", default, skip_serializing_if = "HostSetup::is_empty")]
    host_setup: HostSetup,
}

impl Layout {
    pub(super) fn new(stated: &Format, encoding: Encoding) -> Self {
        Self {
            encoding,
            width: stated.width.filter(|&width| width > 0).unwrap_or(132),
            page_length: stated.page_length.unwrap_or(0),
            host_setup: stated.host_setup.clone().unwrap_or_default(),
        }
    }
}

/// Each command has one code for SNA and one for a channel.
#[derive(Debug, PartialEq)]
pub enum Command {
    Write,
    EraseWrite,
    EraseUnprotected,
    StructuredFields,
    Nothing,
}

impl Command {
    pub fn of(code: u8) -> Option<Self> {
        match code {
            0xf1 | 0x01 => Some(Self::Write),
            0xf5 | 0x05 | 0x7e | 0x0d => Some(Self::EraseWrite),
            0x6f | 0x0f => Some(Self::EraseUnprotected),
            0xf3 | 0x11 => Some(Self::StructuredFields),
            0x03 => Some(Self::Nothing),
            _ => None,
        }
    }
}

/// The fields after a write structured field command, each without its length.
pub fn structured_fields(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let length = usize::from(u16::from_be_bytes(*bytes.first_chunk()?));
        bytes.split_off(..if length == 0 { bytes.len() } else { length })?.get(2..)
    })
}

/// Whether a record has anything to print.
pub fn has_text(record: &[u8]) -> bool {
    match (record.first().copied().and_then(Command::of), record) {
        (Some(Command::Write | Command::EraseWrite), [_, _, orders @ ..]) => {
            let mut buffer = Buffer::default();
            buffer.write(orders).is_err() || buffer.has_text()
        }
        (Some(Command::StructuredFields), [_, fields @ ..]) => structured_fields(fields)
            .any(|field| matches!(field, [0x40, _, 0xf1 | 0xf5 | 0x7e, ..] if has_text(&field[2..]))),
        _ => false,
    }
}

/// Follows a session's writes, since a non-display field of one job also hides what the next writes into it.
#[derive(Default)]
pub struct Watch(Buffer);

impl Watch {
    /// `whole` is false for the start of a record whose rest goes to the next job.
    pub fn feed(&mut self, record: &[u8], whole: bool) {
        if let (Some(command @ (Command::Write | Command::EraseWrite)), [_, control, orders @ ..]) =
            (record.first().copied().and_then(Command::of), record)
        {
            if command == Command::EraseWrite {
                self.0 = Buffer::default();
            }
            _ = self.0.write(orders);
            match (whole && control & START_PRINT != 0, control & LINE_WIDTH) {
                (false, _) => {}
                (true, 0) => self.0 = Buffer::default(),
                (true, _) => self.0.printed(),
            }
        }
    }

    pub fn setup(&self) -> HostSetup {
        HostSetup::new(self.0.hiding_orders())
    }
}

pub fn is_3270(sample: &[u8]) -> bool {
    let first_end = memchr::memmem::find(sample, &END_OF_RECORD);
    matches!(sample, [0xf1 | 0xf5 | 0x7e | 0x01 | 0x05 | 0x0d | 0xf3, ..]) && first_end.is_some()
        || matches!(sample, [0xf5 | 0x7e, 0xc8 | 0xd8 | 0xe8 | 0xf8, .., END_OF_MESSAGE])
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct State {
    #[serde(rename = "buffer")]
    buffer: Buffer,
    /// The last write's control character, if the buffer has not printed since.
    #[serde(rename = "unprinted")]
    unprinted: Option<u8>,
    /// Something has moved the paper.
    #[serde(rename = "begun")]
    begun: bool,
}

pub struct Lu3Decoder {
    layout: Layout,
    state: State,
}

impl Decoder for Lu3Decoder {
    fn step(&mut self, input: &[u8], last: bool, paper: &mut Paper) -> Step {
        let (mut record, mut rest) = (Vec::new(), input);
        loop {
            let plain = memchr::memchr(0xff, rest).unwrap_or(rest.len());
            record.extend_from_slice(rest.split_off(..plain).unwrap_or_default());
            match rest {
                _ if record.len() > MAX_RECORD => {
                    return Err(format!("a 3270 record is longer than {MAX_RECORD} bytes"));
                }
                [] | [_] if !last => return Ok(None),
                [] | [_] | [_, 0xef, ..] => break,
                [_, second, ..] => {
                    record.push(0xff);
                    rest = &rest[1 + usize::from(*second == 0xff)..];
                }
            }
        }
        paper.at.line = paper.at.line.max(1);
        self.command(&record, paper)?;
        Ok(Some(input.len() - rest.len().saturating_sub(2)))
    }

    fn finish(&mut self, paper: &mut Paper) -> Result<(), String> {
        self.print(paper)
    }
}

impl Lu3Decoder {
    pub fn new(layout: &Layout, state: Option<State>) -> Self {
        let state = state.unwrap_or_else(|| {
            let mut state = State::default();
            _ = state.buffer.write(layout.host_setup.bytes());
            state
        });
        Self { layout: layout.clone(), state }
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    fn erase(&mut self, paper: &mut Paper) -> Result<(), String> {
        self.print(paper)?;
        self.state.buffer = Buffer::default();
        Ok(())
    }

    fn command(&mut self, record: &[u8], paper: &mut Paper) -> Result<(), String> {
        let Some((&code, rest)) = record.split_first() else { return Ok(()) };
        match Command::of(code) {
            Some(command @ (Command::Write | Command::EraseWrite)) => {
                if command == Command::EraseWrite {
                    self.erase(paper)?;
                }
                let Some((&control, orders)) = rest.split_first() else { return Ok(()) };
                if let Err(order) = self.state.buffer.write(orders) {
                    paper.remark(format!("order X'{order:02X}' is cut off by the end of its record"));
                }
                self.state.unprinted = Some(control);
                if control & START_PRINT != 0 {
                    self.print(paper)?;
                }
            }
            Some(Command::EraseUnprotected) => {
                self.print(paper)?;
                self.state.buffer.erase_unprotected(0..1 << 16);
            }
            Some(Command::StructuredFields) => {
                for field in structured_fields(rest) {
                    match field {
                        [0x40, _, 0xf1 | 0xf5 | 0x7e | 0x6f, ..] => self.command(&field[2..], paper)?,
                        [0x03, ..] => self.erase(paper)?,
                        [0x01, ..] | [] => {}
                        [id, ..] => paper.remark(format!("unknown structured field X'{id:02X}' skipped")),
                    }
                }
            }
            Some(Command::Nothing) => {}
            None => return Err(format!("X'{code:02X}' is not a 3270 write command; check the format's data")),
        }
        Ok(())
    }

    fn print(&mut self, paper: &mut Paper) -> Result<(), String> {
        let Some(control) = self.state.unprinted.take() else { return Ok(()) };
        let shown = self.state.buffer.shown();
        let width = [0, 40, 64, 80][usize::from((control & LINE_WIDTH) >> 4)];
        if width == 0 {
            // What an unformatted write leaves behind is never meant to print again.
            self.state.buffer = Buffer::default();
            return self.unformatted(&shown, paper);
        }
        self.state.buffer.printed();
        for row in shown.chunks(width) {
            if row.iter().any(|shown| matches!(shown.cell, Cell::Byte(FORM_FEED, _))) {
                self.form_feed(paper);
            }
            // A row of nulls and attributes takes no line.
            if row.iter().any(|shown| matches!(shown.cell, Cell::Byte(0x1c | 0x1e | 0x40.., _) | Cell::Escaped(_))) {
                self.line(row, true, paper)?;
            }
        }
        Ok(())
    }

    fn unformatted(&mut self, mut shown: &[Shown], paper: &mut Paper) -> Result<(), String> {
        let width = usize::from(self.layout.width);
        let control = |shown: &Shown| match shown.cell {
            Cell::Byte(control @ (NEW_LINE | RETURN | FORM_FEED | END_OF_MESSAGE), _) => Some(control),
            _ => None,
        };
        while !shown.is_empty() {
            let length = shown.iter().take(width).take_while(|shown| control(shown).is_none()).count();
            let (text, end) = (&shown[..length], shown.get(length).and_then(control));
            let advances = match end {
                Some(RETURN | FORM_FEED) => false,
                Some(END_OF_MESSAGE) => length > 0,
                _ => true,
            };
            if advances || length > 0 {
                self.line(text, advances, paper)?;
            }
            match end {
                Some(END_OF_MESSAGE) => break,
                Some(FORM_FEED) => self.form_feed(paper),
                _ => {}
            }
            shown = &shown[length + usize::from(end.is_some())..];
        }
        Ok(())
    }

    fn form_feed(&mut self, paper: &mut Paper) {
        keep(&[FORM_FEED], paper);
        if std::mem::replace(&mut self.state.begun, true) {
            paper.eject(1);
        }
    }

    fn line(&mut self, row: &[Shown], advances: bool, paper: &mut Paper) -> Result<(), String> {
        let length = Some(usize::from(self.layout.page_length))
            .filter(|length| (1..MAX_LINES).contains(length))
            .unwrap_or(MAX_LINES);
        if paper.at.line > length {
            paper.eject(1);
        }
        (paper.at.column, self.state.begun) = (1, true);
        paper.at.record += 1;
        let (page, mut double) = (self.layout.encoding.ebcdic().unwrap_or(Ebcdic::us()), false);
        let (mut cells, mut bytes, mut columns) = (row.iter(), Vec::new(), Vec::new());
        while let Some(shown) = cells.next() {
            columns.clear();
            match shown.cell {
                _ if shown.hidden => bytes.push(0x40),
                Cell::Byte(shift @ (0x0e | 0x0f), _) if page.has_double_bytes() => {
                    double = shift == 0x0e;
                    bytes.push(shift);
                }
                Cell::Byte(first @ 0x40..=0xfe, _) if double => {
                    let second =
                        if let Some(Cell::Byte(second, _)) = cells.next().map(|shown| shown.cell) { second } else { 0 };
                    if !page.push_double([first, second], &mut columns) {
                        return Err(format!(
                            "X'{first:02X}{second:02X}' is no double-byte character in {page:?}; state the format's encoding"
                        ));
                    }
                    bytes.extend([first, second]);
                }
                Cell::Byte(byte @ (0x1c | 0x1e | 0x40..=0xfe), _) => {
                    columns.push(match (byte, page.single(byte)) {
                        (0x1c, _) => '*',
                        (0x1e, _) => ';',
                        (_, '\u{fffd}') => {
                            return Err(format!(
                                "X'{byte:02X}' is no character in {page:?}; state the format's encoding"
                            ));
                        }
                        (_, c) => c,
                    });
                    bytes.push(byte);
                }
                Cell::Escaped(byte @ ..=0xfe) => {
                    columns.extend(graphic_escape(byte));
                    bytes.extend([0x08, byte]);
                }
                _ => bytes.push(0x40),
            }
            paper.at.style = if columns.is_empty() { Style::default() } else { shown.style };
            paper.print(if columns.is_empty() { &[' '] } else { &columns });
        }
        bytes.push(if advances { NEW_LINE } else { RETURN });
        keep(&bytes, paper);
        paper.at.line += usize::from(advances);
        Ok(())
    }
}

/// One write can hold several pages and fields that must not print, so a page's original is written anew.
fn keep(bytes: &[u8], paper: &mut Paper) {
    if let Some(original) = paper.original() {
        original.bytes.extend([&PRINT, bytes, &[END_OF_MESSAGE], &END_OF_RECORD].concat());
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::decode::testing::{assert_archivable, decode, decoding, host_data, text};

    const LU3: &str = "data = '3270'";

    #[test]
    fn writes_and_orders_print_what_a_3287_prints() {
        for (script, expected) in [
            ("<F5C8>A<15 15>B<0D> C<0C>D<19>never", "A//BC|D"),
            ("<05C8 0C>A<19 FFEF 0DC8>B<15 FFEF 7EC8>C<0D 19 FFEF F1C8> D", "A/B/CD"),
            ("<F5D8>A<11 40E8>B<11 0078 40 11 00A1>C", "A/B// C"),
            ("<F5E8 11 40FF>AB<15>C", &format!("{}A/B C", " ".repeat(63))),
            ("<F5F8 1D60>PIN<1D4C>1234<1D60>END<29 01 C0 0C>secret<29 00>!", " PIN      END        !"),
            ("<F5C8>PIN<1D4C>12<15>34<1D40>END", "PIN/   END"),
            ("<F5D8 3C 0003 5C 3C 0005 08A2 08D5 1C 1E 13>", "***──┐*;"),
            ("<F5D0 1D60>A<1D40>BBB<1D60>C<1D40>DD<FFEF F1D8 11 0000 05>X<05>Y", " A X   C YD"),
            ("<F5D0 1D60>A<1D40>BBB<1D60>C<11 0000 12 0008 11 0006 2C 01 C0 4C FFEF F1D8>", " A"),
            ("<F5D8 1D60>NAME<1D40>ELM<FFEF 6F FFEF F1D8 11 0006>FIR", " NAME ELM/ NAME FIR"),
            ("<F5C0>A<FFEF F1C0>B<15 FFEF F5C0>C<FFEF>", "AB/C"),
            ("<F3 0007 40 00 F5C8 C1 0000 40 00 F5C8 C2>", "A/B"),
            ("<F5C3 FFEF>", ""),
        ] {
            assert_eq!(text(&host_data(script), LU3), expected, "{script}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn any_orders_give_pages_or_an_error(orders in prop::collection::vec(prop_oneof![any::<u8>(), 0u8..0x40], 0..200), command in 0xf1u8..0xf6) {
            drop(decode(&[&[command][..], &orders].concat(), LU3));
        }

        #[test]
        fn marks_and_originals_agree_with_the_pages(script in "(<F[15][CD][08]>([A-Z]{1,9}|<15>|<0C>|<0D>|<1D4[0C]>|<11 00[0-9][0-9]>){0,12}<FFEF>){0,6}") {
            let data = host_data(&script);
            assert_archivable(&data, &decoding(&data, LU3));
        }
    }
}
