//! Character sets: bytes in, print columns out.
//!
//! Decoded text has one `char` for each column, so that fields line up: a wide character is followed by
//! [`WIDE_TAIL`]. Only controls and combining marks take no column. Bytes that are no character are an error, never a
//! guess, because two customers' names must not become one.

mod ebcdic;
mod guess;

use std::fmt;
use std::str::FromStr;

use encoding_rs::DecoderResult;
use unicode_width::UnicodeWidthChar;

use crate::model::spelled::spelled;
pub use ebcdic::{Ebcdic, graphic_escape};
pub use guess::{double_byte_runs, guess, guess_ebcdic, guess_name};

/// The second column of a wide character.
pub const WIDE_TAIL: char = '\u{ffff}';
pub const NO_BREAK_SPACE: char = '\u{a0}';
pub const SHIFT_OUT: char = '\u{e}';
pub const SHIFT_IN: char = '\u{f}';

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Encoding {
    /// Text that began as plain ASCII. A line beyond ASCII is UTF-8 if it can be, or else Windows-1252.
    Ascii,
    Web(&'static encoding_rs::Encoding),
    Dos437,
    Dos850,
    Ebcdic(&'static Ebcdic),
}

impl Encoding {
    pub const UTF_8: Self = Self::Web(&encoding_rs::UTF_8_INIT);
    pub const UTF_16BE: Self = Self::Web(&encoding_rs::UTF_16BE_INIT);
    pub const UTF_16LE: Self = Self::Web(&encoding_rs::UTF_16LE_INIT);
    pub const WINDOWS_1252: Self = Self::Web(&encoding_rs::WINDOWS_1252_INIT);

    pub fn is_ebcdic(self) -> bool {
        matches!(self, Self::Ebcdic(_))
    }

    pub fn ebcdic(self) -> Option<&'static Ebcdic> {
        if let Self::Ebcdic(page) = self { Some(page) } else { None }
    }

    /// The size of a code unit in bytes.
    pub fn unit(self) -> usize {
        if self == Self::UTF_16LE || self == Self::UTF_16BE { 2 } else { 1 }
    }

    pub fn byte_order_mark(self) -> &'static [u8] {
        match self {
            _ if self == Self::UTF_16LE => b"\xff\xfe",
            _ if self == Self::UTF_16BE => b"\xfe\xff",
            _ if self == Self::UTF_8 || self == Self::Ascii => b"\xef\xbb\xbf",
            _ => b"",
        }
    }

    /// The character that the first code unit of `bytes` is on its own, as far as controls need it.
    pub fn first(self, bytes: &[u8]) -> Option<char> {
        match (self, bytes) {
            (Self::Ebcdic(page), [byte, ..]) => Some(page.single(*byte)),
            (_, [low, high, ..]) if self == Self::UTF_16LE => {
                Some(if *high == 0 { char::from(*low) } else { '\u{fffd}' })
            }
            (_, [high, low, ..]) if self == Self::UTF_16BE => {
                Some(if *high == 0 { char::from(*low) } else { '\u{fffd}' })
            }
            (_, [byte, ..]) if self.unit() == 1 => Some(char::from(*byte)),
            _ => None,
        }
    }

    /// The bytes of `text`, if this set has all of its characters.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        match self {
            _ if self == Self::UTF_16LE => Some(text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
            _ if self == Self::UTF_16BE => Some(text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
            Self::Ascii => Some(text.into()),
            Self::Web(encoding) => {
                let (bytes, _, lossy) = encoding.encode(text);
                (!lossy).then(|| bytes.into_owned())
            }
            Self::Dos437 => yore::code_pages::CP437.encode(text).ok().map(Into::into),
            Self::Dos850 => yore::code_pages::CP850.encode(text).ok().map(Into::into),
            Self::Ebcdic(page) => text.chars().map(|c| page.byte_of(c)).collect(),
        }
    }

    /// Appends the columns of one record to `out`. The error is the offset of bytes that are no character.
    pub fn decode(self, bytes: &[u8], out: &mut Vec<char>) -> Result<(), usize> {
        match self {
            Self::Ebcdic(page) => return page.decode(bytes, out),
            Self::Web(encoding) if !encoding.is_ascii_compatible() || !bytes.is_ascii() => {
                let text = decode_strictly(encoding, bytes)?;
                // The single-byte sets give a control for each byte that they leave unassigned.
                let unassigned = text.chars().position(|c| c.is_control() && c > '\x7f' && c != '\u{85}');
                unassigned.filter(|_| encoding.is_single_byte()).map_or(Ok(()), Err)?;
                push_columns(&text, encoding, out);
            }
            Self::Ascii if !bytes.is_ascii() => {
                return if str::from_utf8(bytes).is_ok() { Self::UTF_8 } else { Self::WINDOWS_1252 }.decode(bytes, out);
            }
            Self::Ascii | Self::Web(_) => out.extend(bytes.iter().map(|&byte| char::from(byte))),
            Self::Dos437 => out.extend(yore::code_pages::CP437.decode(bytes).chars()),
            Self::Dos850 => out.extend(yore::code_pages::CP850.decode(bytes).chars()),
        }
        Ok(())
    }

    /// `bytes` as a string, with U+FFFD from the first that is no character.
    pub fn text(self, bytes: &[u8]) -> String {
        let mut columns = Vec::new();
        if self.decode(bytes, &mut columns).is_err() {
            columns.push('\u{fffd}');
        }
        columns.into_iter().filter(|c| ![WIDE_TAIL, SHIFT_OUT, SHIFT_IN].contains(c)).collect()
    }
}

fn decode_strictly(encoding: &'static encoding_rs::Encoding, bytes: &[u8]) -> Result<String, usize> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text =
        String::with_capacity(decoder.max_utf8_buffer_length_without_replacement(bytes.len()).ok_or(0usize)?);
    match decoder.decode_to_string_without_replacement(bytes, &mut text, true) {
        (DecoderResult::Malformed(length, after), read) => Err(read.saturating_sub(usize::from(length + after))),
        _ => Ok(text),
    }
}

fn push_columns(text: &str, encoding: &'static encoding_rs::Encoding, out: &mut Vec<char>) {
    // In the East Asian sets even Greek letters and box lines are double-byte, and so wide.
    let east_asian = !encoding.is_single_byte() && encoding.output_encoding() != encoding_rs::UTF_8;
    for c in text.chars().filter(|c| !['\u{feff}', WIDE_TAIL].contains(c)) {
        out.push(c);
        let wide =
            if east_asian { c > '\u{a5}' && !('\u{ff61}'..='\u{ff9f}').contains(&c) } else { c.width() == Some(2) };
        if wide && !is_mark(c) {
            out.push(WIDE_TAIL);
        }
    }
}

/// Whether `c` belongs in the column of the character before it.
pub fn is_mark(c: char) -> bool {
    // Half-width kana voicing marks have a column of their own on a printer.
    c >= '\u{300}' && c.width() == Some(0) && !matches!(c, '\u{ff9e}' | '\u{ff9f}' | '\u{ffa0}' | '\u{3164}')
}

/// A file as an editor saves it: UTF-8, or UTF-16 with its mark. The error is the offset of a bad byte.
pub fn saved_text(bytes: &[u8]) -> Result<String, usize> {
    let (encoding, mark) = encoding_rs::Encoding::for_bom(bytes).unwrap_or((encoding_rs::UTF_8, 0));
    decode_strictly(encoding, &bytes[mark..]).map_err(|offset| offset + mark)
}

/// A file of values in whatever set it seems to be in. A blank that was pasted from a web page is a plain one.
pub fn any_text(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mut columns) = (guess(bytes, true), Vec::new());
    encoding.decode(bytes, &mut columns).map_err(|offset| {
        format!(
            "line {} has bytes that are not {encoding}; save the file as UTF-8",
            bytes[..offset].split(|&byte| byte == b'\n').count()
        )
    })?;
    Ok(encoding.text(bytes).replace(NO_BREAK_SPACE, " "))
}

impl FromStr for Encoding {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let lower = name.trim().to_lowercase();
        let number = ["cp", "ibm", "ccsid", "ebcdic", "dos", ""]
            .iter()
            .find_map(|prefix| lower.strip_prefix(prefix)?.trim_start_matches(['-', '_', ' ']).parse::<u16>().ok());
        let web = |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).map(Self::Web);
        match (lower.as_str(), number) {
            ("ascii", _) => Some(Self::Ascii),
            (_, Some(437)) => Some(Self::Dos437),
            (_, Some(850)) => Some(Self::Dos850),
            (_, Some(932)) => web("shift_jis"),
            (_, Some(number)) => Ebcdic::find(number).map(Self::Ebcdic).or_else(|| web(&lower)),
            _ => web(&lower).or_else(|| web(&lower.replace(['-', '_'], ""))),
        }
        .ok_or_else(|| {
            let ebcdic: Vec<_> = Ebcdic::all().iter().map(|page| Self::Ebcdic(page).to_string()).collect();
            format!(
                "unknown encoding {name:?}: use utf-8, utf-16, a web name such as windows-1252 or shift_jis, cp437, cp850, or one of {}",
                ebcdic.join(", ")
            )
        })
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ascii => f.write_str("ascii"),
            Self::Web(encoding) => f.write_str(&encoding.name().to_lowercase()),
            Self::Dos437 => f.write_str("cp437"),
            Self::Dos850 => f.write_str("cp850"),
            Self::Ebcdic(page) => write!(f, "cp{:03}", page.number()),
        }
    }
}

spelled!(Encoding);

#[cfg(test)]
mod tests {
    use super::*;

    fn columns(name: &str, bytes: &[u8]) -> Result<String, usize> {
        let mut out = Vec::new();
        name.parse::<Encoding>().unwrap().decode(bytes, &mut out)?;
        Ok(out.into_iter().map(|c| if c == WIDE_TAIL { '~' } else { c }).collect())
    }

    #[test]
    fn names_are_taken_as_people_spell_them() {
        for (spelt, name) in [
            ("IBM-1047", "cp1047"),
            ("37", "cp037"),
            ("Latin-1", "windows-1252"),
            ("cp1250", "windows-1250"),
            ("UTF8", "utf-8"),
        ] {
            assert_eq!(spelt.parse::<Encoding>().unwrap().to_string(), name);
        }
        assert!("cp038".parse::<Encoding>().unwrap_err().contains("cp037"));
    }

    #[test]
    fn a_wide_character_takes_two_columns() {
        assert_eq!(columns("utf-8", "a日αb".as_bytes()).unwrap(), "a日~αb");
        assert_eq!(columns("shift_jis", b"\x93\xfa\x83\xbf\xb6\xde").unwrap(), "日~α~ｶﾞ");
    }

    #[test]
    fn dos_pages_differ_where_they_should() {
        assert_eq!(columns("cp437", b"\x81\x9b\xc9\x0c").unwrap(), "ü¢╔\x0c");
        assert_eq!(columns("cp850", b"\x81\x9b\xc9").unwrap(), "üø╔");
    }

    #[test]
    fn bytes_that_are_no_character_are_an_error_with_their_offset() {
        assert_eq!(columns("utf-8", b"M\xdcLLER"), Err(1));
        assert_eq!(columns("ascii", b"M\xdcLLER").unwrap(), "MÜLLER");
    }
}
