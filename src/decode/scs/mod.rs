//! The SNA character string (LU 1), with the controls that IBM i adds.
//!
//! A line or a page overflows only when something prints beyond it, so a full one followed by the host's own new line
//! or form feed leaves no blank one.

mod settings;
mod token;
mod watch;

use serde::{Deserialize, Serialize};

use super::decoder::{Decoder, Step};
use super::host_setup::HostSetup;
use super::paper::{MAX_LINES, Paper};
use crate::model::codepage::{Ebcdic, graphic_escape};
use crate::model::units::Hex;
pub use settings::Layout;
use settings::{Settings, Shifts};
pub use token::FORM_FEED;
use token::{Token, token};
pub use watch::{Watch, is_scs, is_transformed, unwrap};

const SHIFT_OUT: u8 = 0x0e;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct State {
    #[serde(rename = "setup")]
    setup: HostSetup,
    #[serde(rename = "settings")]
    settings: Settings,
    #[serde(rename = "double")]
    double: bool,
    /// Something has printed on this page.
    #[serde(rename = "printed")]
    printed: bool,
    /// The host chose this line by number, so it may lie below the bottom margin.
    #[serde(rename = "placed")]
    placed: bool,
    /// There has been a form feed.
    #[serde(rename = "fed")]
    fed: bool,
}

pub struct ScsDecoder {
    layout: Layout,
    state: State,
    started: bool,
    columns: Vec<char>,
    /// Those of the code page that was used last, by its number.
    characters: Option<(u16, [char; 256])>,
}

fn characters_of(page: &Ebcdic) -> [char; 256] {
    // Where a page has the required space, it has the other two word-processing characters too.
    let word_processing = page.single(0x41) == '\u{a0}';
    std::array::from_fn(|byte| match byte {
        0x41 | 0xe1 if word_processing => ' ',
        0xca if word_processing => '-',
        _ => page.single(byte as u8),
    })
}

impl Decoder for ScsDecoder {
    fn step(&mut self, input: &[u8], last: bool, paper: &mut Paper) -> Step {
        if !std::mem::replace(&mut self.started, true) {
            let setup = self.layout.host_setup.clone();
            setup.tokens().try_for_each(|(token, bytes)| self.control(token, bytes, paper))?;
            (paper.at.line, paper.at.column) = (self.state.settings.top, self.state.settings.left);
        }
        let Some((token, length)) = token(input, 512) else {
            return Ok(last.then(|| {
                paper.remark("the data ends inside a control".into());
                input.len()
            }));
        };
        paper.at.record = paper.at.record.max(1);
        let Token::Text(text) = token else {
            self.control(token, &input[..length], paper)?;
            return Ok(Some(length));
        };
        if self.state.double && text.len() == 1 && input.len() == 1 && !last {
            return Ok(None);
        }
        let taken = self.text(text, paper)?;
        keep(&text[..taken], paper);
        Ok(Some(taken))
    }
}

fn keep(bytes: &[u8], paper: &mut Paper) {
    if let Some(original) = paper.original() {
        original.bytes.extend_from_slice(bytes);
    }
}

impl ScsDecoder {
    pub fn new(layout: &Layout, state: Option<State>) -> Self {
        let fresh = || State {
            setup: HostSetup::default(),
            settings: Settings::new(layout),
            double: false,
            printed: false,
            placed: false,
            fed: false,
        };
        Self {
            layout: layout.clone(),
            started: state.is_some(),
            state: state.unwrap_or_else(fresh),
            columns: Vec::new(),
            characters: None,
        }
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    /// Prints as much of `text` as fits the line, and returns how many bytes that was.
    fn text(&mut self, text: &[u8], paper: &mut Paper) -> Result<usize, String> {
        let unit = 1 + usize::from(self.state.double);
        let room = self.make_room(unit, paper);
        let text = &text[..text.len().min(room / unit * unit)];
        self.columns.clear();
        if !self.state.double {
            let number = self.state.settings.code_page;
            let page = || Ebcdic::find(number).unwrap_or(self.layout.page());
            self.characters.take_if(|known| known.0 != number);
            let (_, characters) = self.characters.get_or_insert_with(|| (number, characters_of(page())));
            self.columns.extend(text.iter().map(|&byte| characters[usize::from(byte)]));
            if self.columns.iter().fold(false, |any, &c| any | (c == '\u{fffd}'))
                && let Some(at) = self.columns.iter().position(|&c| c == '\u{fffd}')
            {
                let page = page();
                return Err(format!("X'{:02X}' is no character in {page:?}; state the format's encoding", text[at]));
            }
            paper.print(&self.columns);
            return Ok(text.len());
        }
        let (pairs, _) = text.as_chunks::<2>();
        if pairs.is_empty() {
            return Err("a double-byte character is cut in half".into());
        }
        for &pair in pairs {
            if !self.layout.page().push_double(pair, &mut self.columns) {
                return Err(format!(
                    "X'{}' is no double-byte character in {}; state the format's encoding",
                    Hex(pair.into()),
                    self.layout.encoding
                ));
            }
        }
        paper.print(&self.columns);
        Ok(pairs.len() * 2)
    }

    /// Goes on to the next line or page if `width` columns do not fit here, and returns the columns that are left.
    fn make_room(&mut self, width: usize, paper: &mut Paper) -> usize {
        if paper.at.column + width > self.state.settings.width + 1 && paper.at.column > self.state.settings.left {
            self.new_line(paper);
        }
        let Settings { top, bottom, length, .. } = self.state.settings;
        let last = if self.state.placed { length } else { bottom };
        let last = if last > 1 { last } else { MAX_LINES };
        while paper.at.line > last {
            self.eject(top + (paper.at.line - last - 1), paper);
        }
        self.state.printed = true;
        (self.state.settings.width + 1).saturating_sub(paper.at.column).max(width)
    }

    fn print(&mut self, c: char, paper: &mut Paper) {
        self.make_room(1, paper);
        paper.print(&[c]);
    }

    fn eject(&mut self, line: usize, paper: &mut Paper) {
        paper.eject(line);
        (self.state.printed, self.state.placed) = (false, false);
        let place = [0x34, 0xc4, line.min(255) as u8, 0x34, 0xc0, paper.at.column.min(255) as u8];
        if let Some(original) = paper.original() {
            original.preamble = [self.state.setup.bytes(), &place].concat();
        }
    }

    fn down(&mut self, lines: usize, paper: &mut Paper) {
        // From below the bottom margin, the next line is the first of the next page.
        let from = if self.state.placed && self.state.settings.bottom > 1 {
            paper.at.line.min(self.state.settings.bottom)
        } else {
            paper.at.line
        };
        paper.at.line = (from + lines).min(2 * MAX_LINES);
        paper.at.record += 1;
        self.state.placed = false;
    }

    fn new_line(&mut self, paper: &mut Paper) {
        self.down(1, paper);
        paper.at.column = self.state.settings.left;
    }

    /// Moves down to `line`, which is on the next page if it is above the print position.
    fn go_to_line(&mut self, line: usize, paper: &mut Paper) {
        if line < paper.at.line && (self.state.printed || paper.at.line > self.state.settings.top) {
            self.eject(line, paper);
        }
        paper.at.record += u64::from(line != paper.at.line);
        (paper.at.line, self.state.placed) = (line, true);
    }

    fn channel(&mut self, channel: usize, paper: &mut Paper) {
        let Settings { top, ref channels, .. } = self.state.settings;
        match if channel == 1 { Some(top) } else { channels.get(channel - 2).copied().filter(|&line| line > 0) } {
            None => self.down(1, paper),
            Some(line) if line == paper.at.line && self.state.printed => self.eject(line, paper),
            Some(line) => self.go_to_line(line, paper),
        }
    }

    fn shift(&mut self, out: bool, paper: &mut Paper) {
        self.state.double = out;
        paper.at.column += match (self.state.settings.shifts, out) {
            (Shifts::OneColumnEach, _) => 1,
            (Shifts::TwoColumnsAfter, false) => 2,
            _ => 0,
        };
    }

    fn control(&mut self, token: Token, bytes: &[u8], paper: &mut Paper) -> Result<(), String> {
        // What prints belongs to the page that it prints on, and what ends a page to the page that it ends.
        let prints = match token {
            Token::Short([0x08, _] | [0x1f | 0x3f]) => true,
            Token::Transparent { ascii, bytes } => !ascii && is_text(bytes),
            _ => false,
        };
        if prints {
            self.make_room(1, paper);
        }
        if let (true, Token::Transparent { bytes: mut text, .. }) = (prints, token) {
            while !text.is_empty() {
                let taken = self.text(text, paper)?;
                keep(text.split_off(..taken).unwrap_or_default(), paper);
            }
            return Ok(());
        }
        keep(bytes, paper);
        self.state.setup.note(token, bytes);
        let known = match token {
            Token::Short(control) => self.short(control, paper),
            Token::Long(0xc3, _) if paper.at.column != self.state.settings.left => {
                self.new_line(paper);
                true
            }
            Token::Long(class, parameters) => {
                let known = self.state.settings.set(class, parameters, &self.layout, paper)?;
                if class == 0xc2 && !self.state.printed {
                    paper.at.line = paper.at.line.max(self.state.settings.top);
                }
                known
            }
            Token::Transparent { .. } | Token::Text(_) => {
                paper.remark("transparent data for the printer itself is in the original only".into());
                true
            }
        };
        if !known {
            let name = match token {
                Token::Long(0xd1..=0xd4, [function, ..]) => format!("{} {function:02X}", Hex(bytes[..2].into())),
                _ => Hex(bytes[..bytes.len().min(2)].into()).to_string(),
            };
            paper.remark(format!("unknown control X'{name}' skipped"));
        }
        Ok(())
    }

    /// Returns whether the control is known.
    fn short(&mut self, control: &[u8], paper: &mut Paper) -> bool {
        let Settings { left, top, width, .. } = self.state.settings;
        match *control {
            [0x15 | 0x06 | 0x1c..=0x1e | 0x33] => self.new_line(paper),
            [0x25] => self.down(1, paper),
            [0x0d] => paper.at.column = left,
            [FORM_FEED | 0x3a] => {
                paper.at.column = left;
                paper.at.record += 1;
                // Blank lines and a form feed before anything prints only bring the paper to its start.
                if std::mem::replace(&mut self.state.fed, true) || paper.at.page > 1 || self.state.printed {
                    self.eject(top, paper);
                }
                paper.at.line = top;
            }
            [0x16 | 0x36] => {
                paper.at.column = paper.at.column.saturating_sub(1 + usize::from(self.state.double)).max(1)
            }
            [0x05] => {
                match self.state.settings.tab_after(paper.at.column, &self.layout).filter(|&stop| stop <= width) {
                    Some(stop) => paper.at.column = stop,
                    None => {
                        self.make_room(1, paper);
                        paper.at.column += 1;
                    }
                }
            }
            [0x0b] => {
                let stop = self.state.settings.line_after(paper.at.line, &self.layout);
                self.down(stop.map_or(1, |stop| stop - paper.at.line), paper);
            }
            [0x04, code @ 0x81..=0x89] => self.channel(usize::from(code - 0x80), paper),
            [0x04, code @ 0x7a..=0x7c] => self.channel(usize::from(code - 0x70), paper),
            [0x34, 0xc0, column] => paper.at.column = if column == 0 { paper.at.column } else { column.into() },
            [0x34, 0xc8, columns] => paper.at.column += usize::from(columns),
            [0x34, 0xc4, line @ 1..=255] => self.go_to_line(line.into(), paper),
            [0x34, 0x4c, lines @ 1..=255] => self.down(lines.into(), paper),
            [SHIFT_OUT] => self.shift(true, paper),
            [0x0f] => self.shift(false, paper),
            [0x1f] => self.print(' ', paper),
            [0x3f] => self.print('-', paper),
            [0x08, code] => {
                let c = graphic_escape(code);
                self.print(c.unwrap_or(' '), paper);
                return c.is_some();
            }
            [0x23] => paper.underline_word(),
            [0x28, kind, value] => {
                if matches!(kind, 0x00 | 0x41) {
                    (paper.at.style.underline, paper.at.style.bold) = (value == 0xf4, matches!(value, 0xf2 | 0xf8));
                }
                if matches!(kind, 0x00 | 0x43) {
                    self.state.double = value == 0xf8;
                }
            }
            // Platen selection, a move of nothing, and the controls that a line printer has nothing to do for.
            [0x04, 0xc1 | 0xc2] | [0x34, 0xc4 | 0x4c, 0] => {}
            [
                0x00
                | 0x09
                | 0x0a
                | 0x11..=0x14
                | 0x17
                | 0x1a
                | 0x1b
                | 0x24
                | 0x2a
                | 0x2f
                | 0x32
                | 0x38
                | 0x39
                | 0x3b
                | 0x3c
                | 0xff,
            ] => {}
            _ => return false,
        }
        true
    }
}

/// Transparent data prints if it is all EBCDIC graphics. Most of it is ASCII, with escapes for the printer.
fn is_text(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| (0x40..0xff).contains(byte)) && !bytes.is_ascii()
}

#[cfg(test)]
mod tests;
