//! EBCDIC code pages, single-byte and mixed. `contrib/ebcdic-tables.py` writes the tables.

use std::fmt;
use std::sync::{LazyLock, OnceLock};

use super::{SHIFT_IN, SHIFT_OUT, WIDE_TAIL, is_mark};

const UNASSIGNED: char = '\u{fffd}';
/// The controls that move the print position or shift; they are the same in every page.
const CONTROLS: [(u8, char); 10] = [
    (0x05, '\t'),
    (0x0b, '\x0b'),
    (0x0c, '\x0c'),
    (0x0d, '\r'),
    (0x0e, SHIFT_OUT),
    (0x0f, SHIFT_IN),
    (0x16, '\x08'),
    (0x25, '\n'),
    (0x15, '\u{85}'),
    (0x3f, '\x1a'),
];

pub struct Ebcdic {
    number: u16,
    single: [char; 256],
    double_table: Option<&'static str>,
    double: OnceLock<Double>,
}

struct Double {
    /// By code; NUL where unassigned.
    characters: Vec<char>,
    /// The few codes that are a letter and a mark.
    marks: Vec<(u16, char)>,
}

impl Ebcdic {
    pub fn all() -> &'static [Self] {
        static ALL: LazyLock<Vec<Ebcdic>> =
            LazyLock::new(|| include_str!("tables/single.txt").lines().map(Ebcdic::from_row).collect());
        &ALL
    }

    pub fn find(number: u16) -> Option<&'static Self> {
        Self::all().iter().find(|page| page.number == number)
    }

    /// Code page 37, which hosts use for their own words and which we assume when nothing else is known.
    pub fn us() -> &'static Self {
        &Self::all()[0]
    }

    fn from_row(row: &str) -> Self {
        let (number, graphics) = row.split_once(' ').expect("a number, then characters");
        let number = number.parse().expect("a code page number");
        let mut single = ['\0'; 256];
        for (slot, c) in single[0x40..].iter_mut().zip(graphics.chars()) {
            *slot = c;
        }
        for (byte, c) in CONTROLS {
            single[usize::from(byte)] = c;
        }
        let double_table = match number {
            930 | 939 => Some(include_str!("tables/double-930.txt")),
            933 => Some(include_str!("tables/double-933.txt")),
            935 => Some(include_str!("tables/double-935.txt")),
            937 => Some(include_str!("tables/double-937.txt")),
            1390 | 1399 => Some(include_str!("tables/double-1390.txt")),
            _ => None,
        };
        Self { number, single, double_table, double: OnceLock::new() }
    }

    pub fn number(&self) -> u16 {
        self.number
    }

    pub fn has_double_bytes(&self) -> bool {
        self.double_table.is_some()
    }

    /// The character of one byte: NUL for a control without effect, U+FFFD if the page leaves it unassigned.
    pub fn single(&self, byte: u8) -> char {
        self.single[usize::from(byte)]
    }

    pub fn byte_of(&self, c: char) -> Option<u8> {
        self.single.iter().position(|&known| known == c && c != UNASSIGNED).map(|byte| byte as u8)
    }

    /// Appends the two columns of a double-byte character, or returns false if the page has no such character.
    pub fn push_double(&self, pair: [u8; 2], out: &mut Vec<char>) -> bool {
        let Some(table) = self.double_table else { return false };
        let double = self.double.get_or_init(|| Double::parse(table));
        let code = u16::from_be_bytes(pair);
        match double.characters[usize::from(code)] {
            '\0' => return false,
            mark if is_mark(mark) => out.extend(['\u{3000}', WIDE_TAIL, mark]),
            c => out.extend([c, WIDE_TAIL]),
        }
        out.extend(double.marks.iter().find(|(known, _)| *known == code).map(|(_, mark)| mark));
        true
    }

    pub(super) fn decode(&self, bytes: &[u8], out: &mut Vec<char>) -> Result<(), usize> {
        if !self.has_double_bytes() {
            out.extend(bytes.iter().map(|&byte| self.single(byte)));
            return Ok(());
        }
        let (mut at, mut shifted) = (0, false);
        while let Some(&byte) = bytes.get(at) {
            if shifted && byte >= 0x40 {
                match bytes.get(at + 1) {
                    Some(&second) if self.push_double([byte, second], out) => at += 1,
                    // Padding may follow a record that was cut before its shift-in.
                    None if byte == 0x40 => {}
                    _ => return Err(at),
                }
            } else {
                let c = self.single(byte);
                match c {
                    SHIFT_OUT | SHIFT_IN => shifted = c == SHIFT_OUT,
                    UNASSIGNED => return Err(at),
                    _ => {}
                }
                out.push(c);
            }
            at += 1;
        }
        Ok(())
    }
}

/// The box lines and signs of the set that a graphic escape reaches, code page 310.
pub fn graphic_escape(byte: u8) -> Option<char> {
    let codes = b"\x40\x85\xa2\xc5\xd5\xc4\xd4\xc6\xd6\xd7\xc7\xd3\xad\xbd\x8c\xae\xbe\x9e\xa1\xa3";
    " │─┌┐└┘├┤┬┴┼[]≤≥≠±°•".chars().nth(codes.iter().position(|&code| code == byte)?)
}

impl Double {
    fn parse(table: &str) -> Self {
        let mut double = Self { characters: vec!['\0'; 1 << 16], marks: Vec::new() };
        for row in table.lines() {
            let code = u16::from_str_radix(&row[..4], 16).expect("a code in hex");
            let mut characters: Vec<char> = row[5..].chars().collect();
            if &row[4..5] == "+" {
                double.marks.extend(characters.pop().map(|mark| (code, mark)));
            }
            double.characters[usize::from(code)..][..characters.len()].copy_from_slice(&characters);
        }
        double
    }
}

impl PartialEq for Ebcdic {
    fn eq(&self, other: &Self) -> bool {
        self.number == other.number
    }
}

impl fmt::Debug for Ebcdic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cp{:03}", self.number)
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;
    use crate::model::codepage::Encoding;

    /// What iconv makes of each of `items`; an empty string for one that it refuses.
    fn iconv(page: &Ebcdic, items: &[Vec<u8>]) -> Vec<String> {
        let input = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&input, items.join(&0x25)).unwrap();
        let from = format!("IBM{:03}", page.number);
        let output = Command::new("iconv").args(["-c", "-f", &from, "-t", "UTF-8"]).arg(input.path()).output().unwrap();
        String::from_utf8(output.stdout).unwrap().split('\n').map(|text| text.replace('\x1a', "")).collect()
    }

    #[test]
    fn every_character_of_every_page_agrees_with_iconv() {
        assert_eq!(Ebcdic::all().len(), 28);
        for page in Ebcdic::all() {
            let mut items: Vec<Vec<u8>> = (0x40..0xff).map(|byte| vec![byte]).collect();
            if page.has_double_bytes() {
                items.extend((0x41..0xff).flat_map(|high| (0x41..0xff).map(move |low| vec![0x0e, high, low, 0x0f])));
            }
            let expected = iconv(page, &items);
            assert_eq!(expected.len(), items.len());
            for (item, expected) in items.iter().zip(expected) {
                let ours = Encoding::Ebcdic(page).text(item).replace(UNASSIGNED, "");
                let lone_mark = expected.starts_with(is_mark);
                assert_eq!(if lone_mark { ours.trim_start() } else { &ours }, expected, "{page:?} {item:02x?}");
            }
        }
    }
}
