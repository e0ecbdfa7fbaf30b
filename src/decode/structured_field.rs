//! Structured fields and their triplets (MO:DCA reference, chapters 3 and 6).

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use super::undecodable::Undecodable;
use crate::model::codepage::{Ebcdic, Encoding};
use crate::model::error::{Result, bail};

pub const BEGIN: u8 = 0xa8;
pub const END: u8 = 0xa9;
pub const DOCUMENT: u8 = 0xa8;
pub const INDEX: u8 = 0xa7;
pub const GROUP: u8 = 0xad;
pub const PAGE: u8 = 0xaf;
pub const RESOURCE: u8 = 0xce;
pub const RESOURCE_GROUP: u8 = 0xc6;
pub const MEDIUM_MAP: u8 = 0xcc;
pub const INVOKE_MEDIUM_MAP: (u8, u8) = (0xab, MEDIUM_MAP);

const CONTROL: u8 = 0x5a;
const INTRODUCER: usize = 8;
/// Line ends and padding that a transfer leaves between fields.
const BETWEEN: [u8; 7] = [0x00, 0x0a, 0x0d, 0x15, 0x1a, 0x25, 0x40];

/// Big-endian numbers at places that a short field may lack, and then are 0.
pub trait Numbers {
    fn number(&self, at: usize, length: usize) -> u32;
    fn from(&self, at: usize) -> &[u8];

    fn signed(&self, at: usize, length: usize) -> f32 {
        ((self.number(at, length) << (32 - 8 * length)) as i32 >> (32 - 8 * length)) as f32
    }

    /// Nine bits of degrees, and then minutes.
    fn angle(&self, at: usize) -> f32 {
        (self.number(at, 2) >> 7) as f32
    }

    /// The points in a unit, from a unit base at `base` and the units in that at `at`.
    fn unit(&self, base: usize, at: usize) -> Option<f32> {
        let length = if self.number(base, 1) == 1 { 720.0 / 2.54 } else { 720.0 };
        let units = self.number(at, 2);
        (units > 0).then(|| length / units as f32)
    }

    fn name(&self, at: usize) -> String {
        name(&self.from(at)[..self.from(at).len().min(8)])
    }
}

impl Numbers for [u8] {
    fn number(&self, at: usize, length: usize) -> u32 {
        self.get(at..at + length).map_or(0, |bytes| bytes.iter().fold(0, |number, &byte| number << 8 | u32::from(byte)))
    }

    fn from(&self, at: usize) -> &[u8] {
        self.get(at..).unwrap_or_default()
    }
}

pub fn international() -> Encoding {
    Encoding::Ebcdic(Ebcdic::find(500).unwrap_or(Ebcdic::us()))
}

/// A name is in EBCDIC, or for a font or a file in UTF-16.
pub fn name(bytes: &[u8]) -> String {
    let encoding = if bytes.len() > 1 && bytes[0] == 0 { Encoding::UTF_16BE } else { international() };
    encoding.text(bytes).replace(char::is_control, " ").trim().to_owned()
}

/// Each piece that starts with its own length, which has `size` bytes, without that.
pub fn pieces(mut bytes: &[u8], size: usize) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (piece, rest) =
            bytes.split_at_checked(bytes.number(0, size) as usize).filter(|(piece, _)| piece.len() > size)?;
        bytes = rest;
        Some(&piece[size..])
    })
}

/// The contents of the first triplet of a kind.
pub fn triplet(triplets: &[u8], kind: u8) -> Option<&[u8]> {
    pieces(triplets, 1).find(|triplet| triplet[0] == kind).map(|triplet| &triplet[1..])
}

/// The fully qualified name of a type.
pub fn qualified(triplets: &[u8], kind: u8) -> Option<&[u8]> {
    pieces(triplets, 1).find_map(|triplet| triplet.strip_prefix(&[0x02, kind])?.get(1..))
}

#[derive(Debug, Clone)]
pub struct Field {
    /// Where it starts in the job.
    pub offset: u64,
    /// From its X'5A'.
    pub bytes: Vec<u8>,
}

/// Where the length of a field is, if one starts here: perhaps after a record's length, and perhaps without X'5A'.
fn start(head: &[u8]) -> Option<usize> {
    let after_control =
        |at: usize| matches!(head.get(at..), Some([CONTROL, _, _, 0xd3, 0x8c..=0xff, ..])).then_some(at + 1);
    let bare = matches!(head, [_, _, 0xd3, 0x8c | 0xa0..=0xb6 | 0xee, ..]).then_some(0);
    after_control(0).or(bare).or_else(|| [2, 4, 8].into_iter().find_map(after_control))
}

impl Field {
    /// A field that is a record of line data.
    pub fn of(record: &[u8]) -> Self {
        Self { offset: 0, bytes: record[..record.len().min(record.number(1, 2) as usize + 1)].to_vec() }
    }

    /// The field that ends whatever of this category was begun last.
    pub fn end_of(category: u8) -> Vec<u8> {
        [&[CONTROL, 0, 16, 0xd3, END, category, 0, 0, 0][..], &[0xff; 8]].concat()
    }

    /// The same begin field without its names and comments. A document keeps the triplet that names its code page.
    pub fn unnamed(&self) -> Self {
        let (kind, category) = self.id();
        let mut data = vec![0x40; 8];
        if category == DOCUMENT {
            data.extend([0, 0]);
            if let Some(set) = triplet(self.data().from(10), 0x01) {
                data.extend([set.len() as u8 + 2, 0x01]);
                data.extend(set);
            }
        }
        let length = ((INTRODUCER + data.len()) as u16).to_be_bytes();
        Self { offset: self.offset, bytes: [&[CONTROL][..], &length, &[0xd3, kind, category, 0, 0, 0], &data].concat() }
    }

    /// Whether a document index can hold it: an index element, a tag, a link or a comment.
    pub fn can_be_in_index(&self) -> bool {
        matches!(self.id(), (0xb2, INDEX) | (0xa0 | 0xb4, 0x90) | (0xee, 0xee))
    }

    /// Its type and its category.
    pub fn id(&self) -> (u8, u8) {
        (self.bytes.number(4, 1) as u8, self.bytes.number(5, 1) as u8)
    }

    /// Without the introducer's extension, and without padding.
    pub fn data(&self) -> &[u8] {
        let flags = self.bytes.number(6, 1);
        let data = self.bytes.from(1 + INTRODUCER);
        let data = data.from(if flags & 0x80 == 0 { 0 } else { data.number(0, 1) as usize });
        let padding = match data {
            _ if flags & 0x08 == 0 => 0,
            &[.., high, low, 0] => u16::from_be_bytes([high, low]).into(),
            _ => data.last().map_or(0, |&length| usize::from(length)),
        };
        &data[..data.len().saturating_sub(padding)]
    }

    /// Of a field that starts with a name, and has triplets from `triplets` on.
    pub fn long_name(&self, triplets: usize) -> String {
        qualified(self.data().from(triplets), 0x01).map_or_else(|| self.data().name(0), name)
    }
}

pub struct Fields<R> {
    source: BufReader<R>,
    pub offset: u64,
}

impl<R: Read + Seek> Fields<R> {
    pub fn new(source: R) -> Self {
        Self { source: BufReader::with_capacity(64 << 10, source), offset: 0 }
    }

    pub fn go_to(&mut self, offset: u64) -> io::Result<()> {
        self.offset = self.source.seek(SeekFrom::Start(offset))?;
        Ok(())
    }

    pub fn next(&mut self) -> Result<Option<Field>> {
        let mut head = Vec::with_capacity(16);
        let at = loop {
            head.clear();
            self.source.by_ref().take(13).read_to_end(&mut head)?;
            let found = start(&head);
            let offset = self.offset;
            let passed = match (found, head.first()) {
                (Some(at), _) => at,
                (None, None) => return Ok(None),
                (None, Some(byte)) if BETWEEN.contains(byte) => 1,
                (None, Some(_)) => {
                    bail!(Undecodable(format!("byte {offset}: no structured field starts here")))
                }
            };
            self.source.seek_relative(passed as i64 - head.len() as i64)?;
            self.offset += passed as u64;
            if let Some(at) = found {
                break at;
            }
        };
        let offset = self.offset - at.min(1) as u64;
        let length = head.number(at, 2) as usize;
        let mut bytes = Vec::with_capacity(length + 1);
        bytes.push(CONTROL);
        if self.source.by_ref().take(length as u64).read_to_end(&mut bytes)? < length.max(INTRODUCER) {
            bail!(Undecodable(format!("byte {offset}: a structured field is cut short")));
        }
        self.offset += length as u64;
        Ok(Some(Field { offset, bytes }))
    }

    /// Calls `visit` with the fields up to the end of what `begin` began, and with that end.
    pub fn through(&mut self, begin: &Field, mut visit: impl FnMut(Field) -> Result<()>) -> Result<()> {
        loop {
            let unended =
                || Undecodable(format!("byte {}: what begins here has no end; the data is cut short", begin.offset));
            let field = self.next()?.ok_or_else(unended)?;
            let is_last = field.id() == (END, begin.id().1);
            visit(field)?;
            if is_last {
                return Ok(());
            }
        }
    }
}

/// Whether data is structured fields alone, and not line data with some among its records.
pub fn is_afp(sample: &[u8]) -> bool {
    if start(sample).is_none() {
        return false;
    }
    let mut fields = Fields::new(io::Cursor::new(sample));
    let mut has_begun = false;
    loop {
        match fields.next() {
            Ok(Some(field)) if field.id() == (BEGIN, PAGE) => return true,
            Ok(Some(field)) => has_begun |= matches!(field.id(), (BEGIN, DOCUMENT | RESOURCE_GROUP | 0xa5)),
            _ => {
                return has_begun
                    && fields.offset as usize + 0x8000 >= sample.len()
                    && sample.from(fields.offset as usize).get(2).is_none_or(|&class| class == 0xd3);
            }
        }
    }
}
