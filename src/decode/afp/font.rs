//! AFP's fonts: the nearest of our own faces for a character set, and the characters of a code page.

use std::collections::HashMap;
use std::io::{Read, Seek};

use unicode_normalization::char::compose;

use super::resources::Library;
use crate::decode::structured_field::{Field, Numbers, international, name, pieces, qualified, triplet};
use crate::model::codepage::{Ebcdic, Encoding};
use crate::model::error::Result;
use crate::model::page::{COLUMN, Face, Family};

const CHARACTER_SET: u8 = 0x40;
const CODE_PAGE: u8 = 0x41;
const CODED_FONT: u8 = 0x42;

/// IBM's names of characters other than letters and digits, without their last four zeros.
const SIGNS: &str = "SP01  SP02! SP04\" SM01# SC03$ SM02% SM03& SP05' SP06( SP07) SM04* SA01+ SP08, SP10- SP11. SP12/ SP13: SP14; \
    SA03< SA04= SA05> SP15? SM05@ SM06[ SM07\\ SM08] SD15^ SP09_ SD13` SM11{ SM13| SM14} SD19~ SC02£ SC04¢ SC05¥ SC20€ SM24§ SM19° \
    SM52© SM53® SM66¬ SM65¦ SP30  LS61ß LO61ø LO62Ø LA51æ LA52Æ SP19‘ SP20’ SP21“ SP22” SS68– SM90— SM57• ";
/// The combining marks of letters, from the names that end in 11 and 12.
const MARKS: &str = "\u{301}\u{300}\u{302}\u{308}\u{303}\u{30c}\u{306}\u{30b}\u{30a}\u{307}\u{304}    \u{327}\u{328}";

#[derive(Clone)]
pub struct Font {
    pub face: Face,
    pub size: f32,
    pub encoding: Encoding,
    /// Where a code page in the job says otherwise.
    own: HashMap<u8, char>,
}

pub fn encoding_of(code_page: u32) -> Option<Encoding> {
    match code_page {
        1200 | 13488 | 17584 => Some(Encoding::UTF_16BE),
        1208 => Some(Encoding::UTF_8),
        819 | 1004 | 5348 => Some(Encoding::WINDOWS_1252),
        1250..=1258 => format!("windows-{code_page}").parse().ok(),
        437 | 850 => format!("cp{code_page}").parse().ok(),
        _ => Ebcdic::find(code_page.try_into().ok()?).map(Encoding::Ebcdic),
    }
}

fn face_described(description: &str) -> Face {
    let has = |parts: &[&str]| parts.iter().any(|part| description.to_uppercase().contains(part));
    let family = match () {
        () if has(&["COURIER", "MONO", "GOTHIC", "PRESTIGE", "OCR", "CONSOL", "ORATOR"]) => Family::Mono,
        () if has(&["TIMES", "SERIF", "GEORGIA", "GARAMOND", "CENTURY"]) && !has(&["SANS"]) => Family::Serif,
        () => Family::Sans,
    };
    Face { family, bold: has(&["BOLD"]), italic: has(&["ITALIC", "OBLIQUE"]) }
}

/// The face and the size that IBM's name of a character set or a coded font tells, as `C0H400B0` or `X0GT12` do.
pub fn font_named(name: &str) -> Option<(Face, Option<f32>)> {
    let name = name.to_uppercase();
    let core = |(face, rest): (Family, &[u8])| {
        let (bold, italic) = (matches!(rest[0], b'4' | b'5'), matches!(rest[0], b'3' | b'5'));
        let size = match rest.get(3) {
            Some(b'0') => Some(10),
            Some(digit @ b'6'..=b'9') => Some(digit - b'0'),
            Some(letter @ b'A'..=b'Z') => Some(letter - b'A' + 11),
            _ => None,
        };
        (Face { family: face, bold, italic }, size.map(f32::from))
    };
    match name.as_bytes() {
        [b'C' | b'X', _, family @ (b'H' | b'N' | b'4' | b'5' | b'6' | b'7'), rest @ ..]
            if matches!(rest, [b'2'..=b'5', b'0'..=b'9', _, ..]) =>
        {
            let family = [(b'H', Family::Sans), (b'N', Family::Serif)]
                .iter()
                .find(|known| known.0 == *family)
                .map_or(Family::Mono, |known| known.1);
            Some(core((family, rest)))
        }
        [.., kind @ b'A'..=b'Z', weight @ b'A'..=b'Z', tens @ (b'1' | b'2'), ones @ b'0'..=b'9']
            if b"CGPSLO".contains(kind) =>
        {
            let pitch = f32::from((tens - b'0') * 10 + ones - b'0');
            Some((
                Face { family: Family::Mono, bold: *weight == b'B', italic: *weight == b'I' },
                Some(72.0 / pitch / COLUMN),
            ))
        }
        _ => None,
    }
}

/// By a font's global number, and the width of its blank in 1,440ths of an inch.
fn font_numbered(number: u32, width: f32) -> (Face, f32) {
    let styled = |family, style: u32| Face { family, bold: style & 1 == 1, italic: style & 2 == 2 };
    match number {
        2304..=2307 => (styled(Family::Sans, number - 2304), width * 3.0 / 20.0),
        2308..=2311 => (styled(Family::Serif, number - 2308), width * 3.0 / 20.0),
        416..=428 => (styled(Family::Mono, (number - 416) / 4), width / 20.0 / COLUMN),
        ..750 => (Face::default(), width / 20.0 / COLUMN),
        _ => (styled(Family::Serif, 0), width * 3.0 / 20.0),
    }
}

/// The character that IBM calls `id`.
fn character(id: &str) -> Option<char> {
    match id.as_bytes() {
        [b'U', ..] => char::from_u32(u32::from_str_radix(id.get(4..)?, 16).ok()?),
        [b'N', b'D', _, digit, ..] => Some(char::from(*digit)).filter(char::is_ascii_digit),
        &[b'L', letter, tens @ b'0'..=b'4', ones @ b'0'..=b'9', ..] => {
            let number = usize::from((tens - b'0') * 10 + ones - b'0');
            let letter = char::from(if number % 2 == 1 { letter.to_ascii_lowercase() } else { letter });
            if number <= 2 { Some(letter) } else { compose(letter, MARKS.chars().nth(number.checked_sub(11)? / 2)?) }
        }
        _ => {
            SIGNS
                .split_once(id.get(..4).filter(|start| {
                    start.starts_with(['S', 'L']) && start.chars().all(|c| c.is_ascii_alphanumeric())
                })?)?
                .1
                .chars()
                .next()
        }
    }
}

/// What a map says of one font.
#[derive(Default)]
struct Mapped {
    coded_font: String,
    character_set: String,
    code_page: String,
}

impl Font {
    /// What a printer uses where none is chosen.
    pub fn usual(encoding: Option<Encoding>) -> Self {
        Self { face: Face::default(), size: 10.0, encoding: encoding.unwrap_or(international()), own: HashMap::new() }
    }

    pub fn text(&self, bytes: &[u8]) -> String {
        let text = match self.own.is_empty() {
            true => self.encoding.text(bytes),
            false => bytes
                .iter()
                .map(|byte| self.own.get(byte).map_or_else(|| self.encoding.text(&[*byte]), char::to_string))
                .collect(),
        };
        text.replace(char::is_control, " ")
    }
}

pub struct Mapper<'a, R> {
    pub library: &'a mut Library<R>,
    pub usual: Option<Encoding>,
    pub remarks: &'a mut Vec<String>,
}

impl<R: Read + Seek> Mapper<'_, R> {
    /// The fonts of a Map Coded Font or a Map Data Resource, by their local numbers.
    pub fn fonts(&mut self, map: &Field) -> Result<Vec<(u8, Font)>> {
        let (data, mut fonts) = (map.data(), Vec::new());
        if map.id().0 == 0xb1 {
            for group in data.from(4).chunks((data.number(0, 1) as usize).max(28)) {
                let [coded_font, code_page, character_set] =
                    [4, 12, 20].map(|at| if group.number(at, 1) == 0xff { String::new() } else { group.name(at) });
                fonts.push((group[0], self.font(Mapped { coded_font, character_set, code_page }, &[])?));
            }
            return Ok(fonts);
        }
        for group in pieces(data, 2) {
            let named = |kind| qualified(group, kind).map(name).unwrap_or_default();
            let number = triplet(group, 0x24)
                .map(|local| local.number(1, 1))
                .or(qualified(group, 0xbe).map(|local| local.number(0, 1)));
            let mapped = Mapped { coded_font: named(0x8e), character_set: named(0x86), code_page: named(0x85) };
            if let Some(number) = number {
                fonts.push((number as u8, self.font(mapped, group)?));
            }
        }
        Ok(fonts)
    }

    fn font(&mut self, mut mapped: Mapped, triplets: &[u8]) -> Result<Font> {
        let coded = self.library.find(&mapped.coded_font, &[CODED_FONT])?;
        if let Some(index) = coded.iter().flat_map(|coded| &coded.fields).find(|field| field.id() == (0x8c, 0x8a)) {
            (mapped.character_set, mapped.code_page) = (index.data().name(0), index.data().name(8));
        }
        let (mut font, set) = (Font::usual(self.usual), self.library.find(&mapped.character_set, &[CHARACTER_SET])?);
        let descriptor =
            set.iter().flat_map(|set| &set.fields).find(|field| field.id() == (0xa6, 0x89)).map(Field::data);
        let named = font_named(&mapped.character_set).or_else(|| font_named(&mapped.coded_font));
        let (face, size) = match (descriptor, triplet(triplets, 0x8b), named) {
            (Some(own), ..) if own.len() > 64 => {
                let face =
                    Face { bold: own[32] >= 7, italic: own[64] & 0x80 != 0, ..face_described(&name(&own[..32])) };
                (face, Some(own.number(36, 2) as f32 / 10.0).filter(|&size| size < 500.0))
            }
            (_, Some(true_type), ..) => {
                font.encoding = Encoding::UTF_16BE;
                (
                    face_described(&name(qualified(triplets, 0xde).unwrap_or_default())),
                    Some(true_type.number(2, 2) as f32 / 20.0),
                )
            }
            (.., Some(named)) => named,
            _ if let Some(global) = qualified(triplets, 0x84) => {
                font.encoding = encoding_of(global.number(2, 2)).unwrap_or(font.encoding);
                let (face, size) = font_numbered(global.number(4, 2), global.number(6, 2) as f32);
                (face, Some(size))
            }
            _ => {
                self.remarks.push(format!(
                    "the font {}{} is not known, and is drawn monospaced",
                    mapped.coded_font, mapped.character_set
                ));
                (font.face, None)
            }
        };
        font.encoding = triplet(triplets, 0x20).and_then(|set| encoding_of(set.number(2, 2))).unwrap_or(font.encoding);
        let scaled = triplet(triplets, 0x1f).map(|descriptor| descriptor.number(2, 2) as f32 / 20.0);
        (font.face, font.size) =
            (face, [scaled, size].into_iter().flatten().find(|&size| size > 0.0).unwrap_or(font.size));
        self.code_page(&mapped.code_page, &mut font).map(|()| font)
    }

    fn code_page(&mut self, name: &str, font: &mut Font) -> Result<()> {
        let own = self.library.find(name, &[CODE_PAGE])?;
        let data_of =
            |id| own.iter().flat_map(|own| &own.fields).filter(move |field| field.id() == id).map(Field::data);
        let in_name = name.get(name.len().saturating_sub(4)..).and_then(|number| number.parse().ok());
        let known =
            data_of((0xa6, 0x87)).map(|descriptor| descriptor.number(40, 2)).chain(in_name).find_map(encoding_of);
        // Each entry is a name, flags and one byte, unless the page is double-byte or has more to say.
        if data_of((0xa7, 0x87)).next().is_some_and(|control| control.number(9, 1) == 10) {
            let entries = data_of((0x8c, 0x87)).flat_map(|index| index.chunks_exact(10));
            font.own.extend(entries.filter_map(|entry| Some((entry[9], character(&entry.name(0))?))));
        }
        match known {
            Some(encoding) => font.encoding = encoding,
            None if name.is_empty() || !font.own.is_empty() || self.usual.is_some() => {}
            None => self.remarks.push(format!("the code page {name} is not known, and is read as {}", font.encoding)),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_of_fonts_and_of_characters_are_read() {
        let face = |family, bold, italic| Face { family, bold, italic };
        assert_eq!(font_named("C0H400H0"), Some((face(Family::Sans, true, false), Some(18.0))));
        assert_eq!(font_named("C0N30090"), Some((face(Family::Serif, false, true), Some(9.0))));
        assert_eq!(font_named("X0GB15").map(|(face, size)| (face.bold, size.map(f32::round))), Some((true, Some(8.0))));
        assert_eq!(font_named("C0LOGO"), None);
        let ids = [
            "LA010000", "LZ020000", "LE110000", "LU180000", "LC410000", "ND100000", "SC200000", "SP010000", "U000263A",
        ];
        assert_eq!(ids.map(|id| character(id).unwrap()), ['a', 'Z', 'é', 'Ü', 'ç', '0', '€', ' ', '☺']);
    }
}
