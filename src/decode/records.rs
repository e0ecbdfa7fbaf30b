//! Finding records in bytes, and writing them back the same way.

use std::fmt;
use std::str::FromStr;

use crate::model::codepage::Encoding;
use crate::model::spelled::spelled;
use crate::model::units::Hex;

/// A kind may be stated without its detail, which detection then fills in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Records {
    Lines(LineEnd),
    /// A length of 0 is one still to be detected.
    Fixed(usize),
    /// Each record starts with a word of four bytes that holds its length.
    Rdw,
    /// Such records, in blocks that start with a word of their own.
    Bdw,
    /// Each record starts with two bytes of length, which count themselves or not.
    Prefix {
        inclusive: Option<bool>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum LineEnd {
    /// LF, with or without CR on either side; in EBCDIC also NL.
    Lf,
    Cr,
    /// U+0085, which is what a converter makes of EBCDIC's NL.
    Nel,
}

const NAMES: [(&str, Records); 9] = [
    ("lines", Records::Lines(LineEnd::Lf)),
    ("lines:cr", Records::Lines(LineEnd::Cr)),
    ("lines:nel", Records::Lines(LineEnd::Nel)),
    ("fixed", Records::Fixed(0)),
    ("rdw", Records::Rdw),
    ("bdw", Records::Bdw),
    ("prefix", Records::Prefix { inclusive: None }),
    ("prefix:inclusive", Records::Prefix { inclusive: Some(true) }),
    ("prefix:exclusive", Records::Prefix { inclusive: Some(false) }),
];

const MAX_FIXED: usize = 32_760;
/// In bytes: room for the longest line in the widest encoding.
const MAX_LINE: usize = 128 << 10;
const END_OF_FILE: u8 = 0x1a;

pub struct Record<'a> {
    pub bytes: &'a [u8],
    /// The line end, as it was sent.
    pub end: &'a [u8],
    /// The line end is a form feed.
    pub ends_page: bool,
    pub cut_short: bool,
}

impl<'a> Record<'a> {
    fn of(bytes: &'a [u8]) -> Self {
        Self { bytes, end: &[], ends_page: false, cut_short: false }
    }
}

pub struct Framer {
    pub records: Records,
    pub encoding: Encoding,
    /// What is left of the current block.
    pub block: usize,
}

/// The bytes taken, and the record in them unless they were framing alone. `None` asks for more input.
type Framed<'a> = Result<Option<(Option<Record<'a>>, usize)>, String>;

impl Framer {
    pub fn next<'a>(&mut self, input: &'a [u8], last: bool) -> Framed<'a> {
        match self.records {
            _ if last && input == [END_OF_FILE] => Ok(Some((None, 1))),
            Records::Lines(end) => self.line(input, last, end),
            Records::Fixed(length) if input.len() >= length => Ok(Some((Some(Record::of(&input[..length])), length))),
            Records::Fixed(_) => Ok(last.then(|| (Some(Record { cut_short: true, ..Record::of(input) }), input.len()))),
            Records::Bdw if self.block == 0 => self.block(input, last),
            Records::Rdw | Records::Bdw => self.counted(input, last, 4, 0),
            Records::Prefix { inclusive } => self.counted(input, last, 2, if inclusive == Some(false) { 2 } else { 0 }),
        }
    }

    fn line<'a>(&self, input: &'a [u8], last: bool, line_end: LineEnd) -> Framed<'a> {
        let encoding = self.encoding;
        let unit = encoding.unit();
        let utf_8 = encoding == Encoding::UTF_8 || encoding == Encoding::Ascii;
        let found = match line_end {
            _ if unit == 2 => {
                let end = match line_end {
                    LineEnd::Lf => '\n',
                    LineEnd::Cr => '\r',
                    LineEnd::Nel => '\u{85}',
                };
                input
                    .chunks(2)
                    .position(|unit| encoding.first(unit).is_some_and(|c| c == end || c == '\x0c'))
                    .map(|at| (at * 2, 2))
            }
            LineEnd::Cr => memchr::memchr3(b'\r', b'\n', 0x0c, input).map(|at| (at, 1)),
            // A transfer may give EBCDIC records an ASCII line end.
            _ if encoding.is_ebcdic() => {
                // A structured field says its own length, and may hold any byte.
                let field = if let [0x5a, high, low, 0xd3, ..] = *input {
                    1 + usize::from(u16::from_be_bytes([high, low]))
                } else {
                    0
                };
                let rest = input.get(field..).unwrap_or_default();
                let at = memchr::memchr3(0x15, 0x25, 0x0a, rest);
                let at = memchr::memchr(0x0c, &rest[..at.unwrap_or(rest.len())]).or(at);
                at.filter(|_| last || input.len() > 3 || input[0] != 0x5a).map(|at| (field + at, 1))
            }
            LineEnd::Lf => memchr::memchr2(b'\n', 0x0c, input).map(|at| (at, 1)),
            LineEnd::Nel => memchr::memchr2_iter(0x85, 0x0c, input).find_map(|at| match input[at] {
                0x85 if utf_8 => (at > 0 && input[at - 1] == 0xc2).then(|| (at - 1, 2)),
                _ => Some((at, 1)),
            }),
        };
        let (length, end_length) = match found {
            Some(found) if found.0 <= MAX_LINE => found,
            _ if input.len() > MAX_LINE => {
                return Err(format!("no line end in {MAX_LINE} bytes; state the format's records"));
            }
            _ if last => (input.len() - usize::from(unit == 1 && input.ends_with(&[END_OF_FILE])), 0),
            _ => return Ok(None),
        };
        // A byte-order mark, and a CR on either side of the line, would be taken for the carriage control.
        let is_return = |bytes: &[u8]| line_end != LineEnd::Cr && encoding.first(bytes) == Some('\r');
        let mut bytes = input[..length].strip_prefix(encoding.byte_order_mark()).unwrap_or(&input[..length]);
        let mut end_start = length;
        while is_return(bytes) {
            bytes = &bytes[unit..];
        }
        while bytes.len() >= unit && bytes.len().is_multiple_of(unit) && is_return(&bytes[bytes.len() - unit..]) {
            bytes = &bytes[..bytes.len() - unit];
            end_start -= unit;
        }
        let ends_page = end_length > 0 && encoding.first(&input[length..]) == Some('\x0c');
        if bytes.is_empty() && length >= unit && is_return(&input[length - unit..]) {
            end_start = length - unit;
        }
        let end = &input[end_start..length + end_length];
        let taken = if end_length == 0 { input.len() } else { length + end_length };
        Ok(Some((Some(Record { bytes, end, ends_page, cut_short: false }), taken)))
    }

    fn block<'a>(&mut self, input: &'a [u8], last: bool) -> Framed<'a> {
        let length = match *input {
            [high @ 0x80..=0xff, b, c, d, ..] => u32::from_be_bytes([high & 0x7f, b, c, d]) as usize,
            [high, low, 0, 0, ..] => usize::from(u16::from_be_bytes([high, low])),
            [_, _, _, _, ..] => 0,
            _ => return too_short(last, 4, input),
        };
        self.block = length.checked_sub(4).ok_or_else(|| not_a("block descriptor word", &input[..4]))?;
        Ok(Some((None, 4)))
    }

    /// A record after a `header` whose first two bytes give the length of both, less `uncounted`.
    fn counted<'a>(&mut self, input: &'a [u8], last: bool, header: usize, uncounted: usize) -> Framed<'a> {
        let Some(word) = input.get(..header) else { return too_short(last, header, input) };
        let length = usize::from(u16::from_be_bytes([word[0], word[1]])) + uncounted;
        if matches!(word, [_, _, 1..=3, 0]) {
            return Err(
                "this is a segment of a spanned record, and those are not read; copy the data set to RECFM=VB".into()
            );
        }
        if length < header || word[2..].iter().any(|&byte| byte != 0) {
            return Err(not_a(if header == 4 { "record descriptor word" } else { "record length" }, word));
        }
        let Some(bytes) = input.get(header..length) else { return too_short(last, length, input) };
        if self.records == Records::Bdw {
            let too_long = || format!("its length, {length}, is more than the {} bytes left in its block", self.block);
            self.block = self.block.checked_sub(length).ok_or_else(too_long)?;
        }
        Ok(Some((Some(Record::of(bytes)), length)))
    }
}

fn too_short<'a>(last: bool, needed: usize, input: &[u8]) -> Framed<'a> {
    if last { Err(format!("it needs {needed} bytes, but the data ends after {}", input.len())) } else { Ok(None) }
}

fn not_a(what: &str, word: &[u8]) -> String {
    format!("X'{}' is not a {what}; check the format's records", Hex(word.into()))
}

/// The bytes before the first form feed, and those after it if there is one.
pub fn cut_at_form_feed(bytes: &[u8], encoding: Encoding) -> (&[u8], Option<&[u8]>) {
    let at = match encoding.unit() {
        1 => memchr::memchr(0x0c, bytes),
        unit => bytes.chunks(unit).position(|unit| encoding.first(unit) == Some('\x0c')).map(|at| at * unit),
    };
    at.map_or((bytes, None), |at| (&bytes[..at], Some(&bytes[at + encoding.unit()..])))
}

impl Records {
    /// Appends one record. A blocked one gets a block of its own, since its neighbours may be someone else's.
    pub(super) fn write(self, record: &[u8], line_end: &[u8], encoding: Encoding, out: &mut Vec<u8>) {
        let length = |header: usize| ((record.len() + header) as u16).to_be_bytes();
        match self {
            Self::Lines(_) => out.extend([record, line_end].concat()),
            Self::Fixed(length) => {
                let blank = encoding.encode(" ").unwrap_or_default();
                out.extend(record.iter().chain(blank.iter().cycle()).take(length));
            }
            Self::Rdw => out.extend([&length(4), &[0, 0], record].concat()),
            Self::Bdw => out.extend([&length(8), &[0, 0], &length(4), &[0, 0], record].concat()),
            Self::Prefix { inclusive } => {
                out.extend([&length(if inclusive == Some(false) { 0 } else { 2 }), record].concat())
            }
        }
    }
}

impl FromStr for Records {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.to_lowercase();
        let fixed =
            || lower.strip_prefix("fixed:")?.trim().parse().ok().filter(|length| (1..=MAX_FIXED).contains(length));
        let named = NAMES.iter().find(|(name, _)| *name == lower).map(|(_, records)| *records);
        named.or_else(|| fixed().map(Self::Fixed)).ok_or_else(|| {
            format!("unknown kind of records {text:?}: use lines, fixed:N (N up to {MAX_FIXED}), rdw, bdw or prefix")
        })
    }
}

impl fmt::Display for Records {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(length @ 1..) => write!(f, "fixed:{length}"),
            _ => {
                let (name, _) = NAMES.iter().find(|(_, records)| records == self).ok_or(fmt::Error)?;
                f.write_str(name)
            }
        }
    }
}

spelled!(Records);
