//! PCL 5 that only places text. The cursor is followed on the paper, and rounded to the line and column in force.

mod token;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::decoder::{Decoder, Step};
use super::format::Format;
use super::paper::{MAX_COLUMNS, MAX_LINES, Paper};
use crate::model::codepage::Encoding;
use token::{Command, Token};

/// In decipoints, as all lengths here.
const INCH: f32 = 720.0;
/// HP Roman-8 from X'A0', which is a printer's set until it is told another.
const ROMAN_8: &str =
    " ÀÂÈÊËÎÏ´ˋˆ¨˜ÙÛ₤¯Ýý°ÇçÑñ¡¿¤£¥§ƒ¢âêôûáéóúàèòùäëöüÅîØÆåíøæÄìÖÜÉïßÔÁÃãÐðÍÌÓÒÕõŠšÚŸÿÞþ·µ¶¾—¼½ªº«■»± ";
const SYMBOL_SETS: [(&str, f32, &str); 11] = [
    ("(N", 0.0, "windows-1252"),
    ("(N", 2.0, "iso-8859-2"),
    ("(N", 9.0, "iso-8859-15"),
    ("(N", 10.0, "iso-8859-5"),
    ("(N", 18.0, "utf-8"),
    ("(E", 9.0, "windows-1250"),
    ("(R", 9.0, "windows-1251"),
    ("(U", 9.0, "windows-1252"),
    ("(U", 10.0, "cp437"),
    ("(U", 12.0, "cp850"),
    ("(U", 19.0, "windows-1252"),
];
/// The commands that outlast a page, in an order in which none undoes an earlier one. All symbol sets are `(`.
/// Stored marks name them by index, so none may move.
#[rustfmt::skip]
const SETTINGS: [&str; 26] = [
    "&lA", "&lO", "&lS", "&lH", "&uD", "&lU", "&lZ", "&lD", "&lC", "&lP", "&lE", "&lF", "&lL", "&kG", "(", "(sP", "(sH", "(sV",
    "(sS", "(sB", "(sT", "&kS", "&kH", "&aL", "&aM", "&dD",
];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    /// Until the data chooses a symbol set.
    #[serde(rename = "encoding", default, skip_serializing_if = "Option::is_none")]
    encoding: Option<Encoding>,
    #[serde(rename = "page_length", default, skip_serializing_if = "Option::is_none")]
    page_length: Option<u16>,
}

impl Layout {
    pub fn new(stated: &Format) -> Self {
        Self { encoding: stated.encoding, page_length: stated.page_length }
    }
}

pub fn has_graphics(mut sample: &[u8]) -> bool {
    while !sample.is_empty()
        && let Some((token, mut length)) = token::next(sample, false, true)
    {
        if let Token::Escape(commands) = token {
            if commands.iter().any(Command::is_graphic) {
                return true;
            }
            length += commands.last().map_or(0, Command::data);
        }
        sample = sample.get(length..).unwrap_or_default();
    }
    false
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct State {
    /// From the left edge, and from the first line's baseline.
    #[serde(rename = "cursor")]
    cursor: (f32, f32),
    /// The width of a column and the height of a line.
    #[serde(rename = "cell")]
    cell: (f32, f32),
    #[serde(rename = "left")]
    left: f32,
    #[serde(rename = "top")]
    top: f32,
    #[serde(rename = "units")]
    units: f32,
    /// The paper's short and long side, and the room for text, where the data has set them.
    #[serde(rename = "paper")]
    paper: Option<(f32, f32)>,
    #[serde(rename = "room")]
    room: Option<f32>,
    #[serde(rename = "is_landscape")]
    is_landscape: bool,
    #[serde(rename = "encoding")]
    encoding: Option<Encoding>,
    #[serde(rename = "stack")]
    stack: Vec<(f32, f32)>,
    /// The last command of each of [`SETTINGS`].
    #[serde(rename = "settings")]
    settings: BTreeMap<usize, String>,
    /// Bytes of data still to pass.
    #[serde(rename = "skip")]
    skip: usize,
    #[serde(rename = "in_job_control")]
    in_job_control: bool,
    /// In HP-GL/2, or in a macro's definition.
    #[serde(rename = "is_muted")]
    is_muted: bool,
    #[serde(rename = "has_printed")]
    has_printed: bool,
    /// Where the last text ended: its line, its place on the paper, and the next column.
    #[serde(rename = "last")]
    last: Option<(usize, f32, usize)>,
}

impl State {
    fn new(layout: &Layout) -> Self {
        Self {
            cursor: (0.0, 0.0),
            cell: (INCH / 10.0, INCH / 6.0),
            left: 0.0,
            top: INCH / 2.0,
            units: 300.0,
            paper: None,
            room: None,
            is_landscape: false,
            encoding: layout.encoding,
            stack: Vec::new(),
            settings: BTreeMap::new(),
            skip: 0,
            in_job_control: false,
            is_muted: false,
            has_printed: false,
            last: None,
        }
    }
}

pub struct PclDecoder {
    layout: Layout,
    state: State,
    columns: Vec<char>,
}

impl PclDecoder {
    pub fn new(layout: &Layout, state: Option<State>) -> Self {
        Self { layout: layout.clone(), state: state.unwrap_or_else(|| State::new(layout)), columns: Vec::new() }
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    fn eject(&mut self, paper: &mut Paper) {
        paper.eject(0);
        (self.state.cursor, self.state.has_printed, self.state.last) = ((self.state.left, 0.0), false, None);
    }

    /// As a reset or a change of paper does, which a printer does not let end a blank page.
    fn end_page(&mut self, paper: &mut Paper) {
        if self.state.has_printed {
            keep(b"\x0c", paper);
            self.eject(paper);
        }
        self.state.cursor = (0.0, 0.0);
    }

    fn lines_of_a_page(&self) -> usize {
        let State { paper, room, top, cell, is_landscape, .. } = self.state;
        let room = room.or(paper.map(|(short, long)| if is_landscape { short } else { long } - top - INCH / 2.0));
        match self.layout.page_length {
            Some(0) => MAX_LINES,
            Some(lines) => usize::from(lines).min(MAX_LINES),
            None => room.map_or(MAX_LINES, |room| ((room / cell.1 + 0.01) as usize).clamp(1, MAX_LINES)),
        }
    }

    /// A line feed past the end takes effect only when something prints, so that a form feed there makes no blank page.
    fn print(&mut self, text: &[u8], paper: &mut Paper) {
        self.columns.clear();
        match self.state.encoding {
            Some(encoding) if encoding.decode(text, &mut self.columns).is_ok() => {}
            _ => {
                let roman =
                    |&byte: &u8| byte.checked_sub(0xa0).map_or(Some(byte.into()), |at| ROMAN_8.chars().nth(at.into()));
                self.columns = text.iter().filter_map(roman).collect();
            }
        }
        self.columns.iter_mut().filter(|c| c.is_control()).for_each(|c| *c = ' ');
        let State { cursor, cell, .. } = self.state;
        paper.at.line = ((cursor.1 / cell.1).round() as usize).min(MAX_LINES - 1) + 1;
        paper.at.column = ((cursor.0 / cell.0).round() as usize).min(MAX_COLUMNS) + 1;
        // After a change of pitch, text that is further right on the paper can round to a column that is taken.
        if let Some((_, _, free)) =
            self.state.last.filter(|&(line, end, _)| line == paper.at.line && cursor.0 >= end - 1.0)
        {
            paper.at.column = paper.at.column.max(free);
        }
        let covered = |paper: &mut Paper, line| paper.page().line(line).map_or(0, |line| line.extras().len());
        let (line, before) = (paper.at.line, covered(paper, paper.at.line));
        paper.print(&self.columns);
        if covered(paper, line) > before {
            paper.remark("text is printed over other text".into());
        }
        self.state.cursor.0 += cell.0 * self.columns.len() as f32;
        self.state.last = Some((line, self.state.cursor.0, paper.at.column));
        self.state.has_printed |= self.columns.iter().any(|&c| c != ' ');
    }

    fn control(&mut self, control: u8, paper: &mut Paper) {
        let State { cursor, cell, left, .. } = &mut self.state;
        match control {
            b'\r' => cursor.0 = *left,
            b'\n' => *cursor = (*left, cursor.1 + cell.1),
            b'\t' => cursor.0 = *left + (((cursor.0 - *left) / cell.0 / 8.0 + 0.01).floor() + 1.0) * 8.0 * cell.0,
            8 => cursor.0 = (cursor.0 - cell.0).max(0.0),
            0x0c if paper.at.page > 1 || self.state.has_printed => self.eject(paper),
            _ => {}
        }
    }

    fn command(&mut self, command: &Command, paper: &mut Paper) {
        let (name, value, is_signed) =
            (command.name.as_str(), command.value.clamp(-32767.0, 32767.0), command.is_signed);
        if command.is_graphic() {
            paper.remark("PCL graphics, macros or fonts left out".into());
        }
        if matches!(name, "E" | "&lA" | "&lO" | "&lP" | "&lH") {
            self.end_page(paper);
        }
        let state = &mut self.state;
        let moved = |now: f32, length: f32, origin: f32| if is_signed { now + length } else { length - origin };
        let (above, dot) = (state.cell.1 * 0.75, INCH / state.units);
        match name {
            "E" => {
                (*state, paper.at.style, paper.at.setup) =
                    (State::new(&self.layout), Default::default(), Default::default())
            }
            "&aC" => state.cursor.0 = moved(state.cursor.0, value * state.cell.0, 0.0),
            "&aH" => state.cursor.0 = moved(state.cursor.0, value, 0.0),
            "*pX" => state.cursor.0 = moved(state.cursor.0, value * dot, 0.0),
            "&aR" => state.cursor.1 = moved(state.cursor.1, value * state.cell.1, 0.0),
            "&aV" => state.cursor.1 = moved(state.cursor.1, value, above),
            "*pY" => state.cursor.1 = moved(state.cursor.1, value * dot, above),
            "=" => state.cursor.1 += state.cell.1 / 2.0,
            "&fS" if value == 0.0 => state.stack.extend((state.stack.len() < 20).then_some(state.cursor)),
            "&fS" => state.cursor = state.stack.pop().unwrap_or(state.cursor),
            "&aL" => (state.left, state.cursor.0) = (value * state.cell.0, state.cursor.0.max(value * state.cell.0)),
            "9" => state.left = 0.0,
            "&uD" if value >= 96.0 => state.units = value,
            "(sH" if value >= 1.0 => state.cell.0 = INCH / value,
            "&kH" if value >= 1.0 => state.cell.0 = value * INCH / 120.0,
            "&kS" => {
                state.cell.0 = INCH
                    / if value == 2.0 {
                        16.67
                    } else if value == 4.0 {
                        12.0
                    } else {
                        10.0
                    }
            }
            "&lD" if value >= 1.0 => state.cell.1 = INCH / value,
            "&lC" if value >= 1.0 => state.cell.1 = value * INCH / 48.0,
            "&lE" => (state.top, state.room) = (value * state.cell.1, None),
            "&lF" if value >= 1.0 => state.room = Some(value * state.cell.1),
            "&lL" if value == 0.0 && state.room.is_none() => state.top -= INCH / 2.0,
            "&lO" => {
                (state.is_landscape, state.room, state.left) = (value % 2.0 == 1.0, None, 0.0);
                paper.at.setup.landscape = Some(state.is_landscape);
            }
            "&lA" => {
                let sizes = [(2.0, (8.5, 11.0)), (3.0, (8.5, 14.0)), (26.0, (8.27, 11.69)), (27.0, (11.69, 16.54))];
                state.paper =
                    sizes.iter().find(|size| size.0 == value).map(|(_, (short, long))| (short * INCH, long * INCH));
            }
            "(sB" => paper.at.style.bold = value > 0.0,
            "&dD" | "&d@" => paper.at.style.underline = name == "&dD",
            "%B" | "%A" => state.is_muted = name == "%B",
            "&fX" if value <= 1.0 => state.is_muted = value == 0.0,
            "(U" if value == 8.0 => state.encoding = None,
            _ => {
                let set = SYMBOL_SETS.iter().find(|set| (set.0, set.1) == (name, value));
                state.encoding = set.and_then(|set| set.2.parse().ok()).or(state.encoding);
            }
        }
        let kind = match name {
            "&d@" => "&dD",
            _ if name.len() == 2 && name.starts_with('(') => "(",
            _ => name,
        };
        if let Some(place) = SETTINGS.iter().position(|&setting| setting == kind) {
            let (start, end) = name.split_at(name.len() - 1);
            state
                .settings
                .retain(|&other, _| !matches!((SETTINGS[other], kind), ("&lC", "&lD") | ("&kH" | "&kS", "(sH")));
            state.settings.insert(place, format!("\x1b{start}{value}{end}"));
        }
    }
}

fn keep(bytes: &[u8], paper: &mut Paper) {
    paper.original().into_iter().for_each(|original| original.bytes.extend(bytes));
}

impl Decoder for PclDecoder {
    fn step(&mut self, input: &[u8], last: bool, paper: &mut Paper) -> Step {
        if self.state.skip > 0 {
            let length = self.state.skip.min(input.len());
            self.state.skip -= length;
            keep(&input[..length], paper);
            return Ok(Some(length));
        }
        let Some((token, length)) = token::next(input, self.state.in_job_control, last) else { return Ok(None) };
        let lines = self.lines_of_a_page();
        if matches!(token, Token::Text(_)) && !self.state.is_muted {
            while (self.state.cursor.1 / self.state.cell.1).round() as usize >= lines {
                let (x, y) = self.state.cursor;
                self.eject(paper);
                self.state.cursor = (x, (y - lines as f32 * self.state.cell.1).min(lines as f32 * self.state.cell.1));
            }
        }
        if let Some(original) = paper.original().filter(|original| original.preamble.is_empty()) {
            original.preamble = ["\x1bE"]
                .into_iter()
                .chain(self.state.settings.values().map(String::as_str))
                .collect::<String>()
                .into();
        }
        let was_in_job_control = std::mem::replace(&mut self.state.in_job_control, token == Token::JobControl);
        match token {
            // It names the job and its user, and is no page's.
            Token::JobControl => {
                self.command(&Command { name: "E".into(), value: 0.0, is_signed: false }, paper);
                self.state.in_job_control = true;
            }
            Token::Control(b'\r' | b'\n') if was_in_job_control => self.state.in_job_control = true,
            Token::Escape(commands) => {
                commands.iter().for_each(|command| self.command(command, paper));
                self.state.skip = commands.last().map_or(0, Command::data);
                keep(&input[..length], paper);
            }
            _ if self.state.is_muted => keep(&input[..length], paper),
            Token::Text(text) => {
                keep(text, paper);
                self.print(text, paper);
            }
            Token::Control(control) => {
                keep(&[control], paper);
                self.control(control, paper);
            }
        }
        Ok(Some(length))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::decode::Data;
    use crate::decode::testing::{decode, decoding, shown, text};

    #[test]
    fn the_cursor_is_followed_in_columns_decipoints_and_dots() {
        let data = b"\x1b%-12345X@PJL JOB\r\n@PJL ENTER LANGUAGE=PCL\r\n\x1bE\x1b&l8D\x1b(s12H\x1b&a2r4CA\x1b&a+120HB\x1b*p50x28YC\x0c\xc5\x1b(10U\x82\x1bE\x1b%-12345X";
        assert_eq!(text(data, ""), "  C//    A  B|éé");
    }

    #[test]
    fn a_wider_pitch_hides_nothing_of_the_text_before_it() {
        assert_eq!(text(b"\x1bE\x1b(s20HCONDENSED \x1b(s10HWIDE", ""), "CONDENSED WIDE");
    }

    #[test]
    fn a_page_ends_where_its_text_length_does() {
        assert_eq!(text(b"\x1bE\x1b&l2Fa\r\nb\r\nc\r\nd\r\n\x0ce", ""), "a/b|c/d|e");
    }

    #[test]
    fn pcl_with_graphics_is_read_only_if_the_format_says_so() {
        let data = b"\x1bEa\x1b*b3W\x0cxyb\x1b%0BPD1,1;\x1b%0Ac";
        assert_eq!(decoding(data, "").data(), Data::Raw);
        let (pages, remarks) = decode(data, "data = 'pcl'").unwrap();
        assert_eq!((&*shown(&pages), remarks.len()), ("abc", 1));
    }

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn each_page_prints_the_same_from_its_own_bytes(body in r"(\x1b&l[68]D|\x1b\(s1[02]H|\x1b&a[0-9][CR]|\x1b\(s[03]B|\x1bE|\r\n|\x0c|[a-c ]{1,3}){0,30}") {
            for page in decode(format!("\x1bE{body}").as_bytes(), "").unwrap().0.iter().filter(|page| !page.is_blank()) {
                let alone = [&page.original.preamble[..], &page.original.bytes].concat();
                prop_assert_eq!(text(&alone, ""), shown(std::slice::from_ref(page)));
            }
        }

        #[test]
        fn no_bytes_crash_it(body in r"(\x1b[&*(%][a-z]?[-+0-9.]{0,7}[@-Za-z]|[\x00-\x7f]){0,40}") {
            _ = decode(body.as_bytes(), "data = 'pcl'");
        }
    }
}
