//! The fonts of one PDF: which of them draws a character, under which code, and their embedded subsets.

use std::collections::{BTreeSet, HashMap};
use std::io;
use std::path::Path;
use std::sync::Arc;

use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Name, Rect, Ref, Str};
use skrifa::instance::{LocationRef, Size};
use skrifa::string::StringId;
use skrifa::{FontRef, MetadataProvider, Tag};
use subsetter::GlyphRemapper;

use super::cmap::with_character_map;
use super::fallback::{named_font, system_font};
use super::file::File;
use crate::model::page::STANDARD_FONTS;

/// The advance of DejaVu Sans Mono, over its size.
pub const COLUMN_WIDTH: f32 = 0.602;
const IDENTITY: SystemInfo = SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };
const REGULAR: FontId = FontId(0);
const BOLD: FontId = FontId(1);
/// Plain ASCII in the regular face. With one byte for a character, a report is half the size.
const ASCII: FontId = FontId(STANDARD - 1);
/// The number of the first standard font, above that of any embedded one.
const STANDARD: usize = 1000;

#[derive(Clone, Copy, PartialEq)]
pub struct FontId(usize);

impl FontId {
    pub fn name(self) -> String {
        format!("F{}", self.0)
    }

    /// Appends a code as this font takes it.
    #[inline]
    pub fn push(self, code: u16, run: &mut Vec<u8>) {
        if self.0 >= ASCII.0 { run.push(code as u8) } else { run.extend(code.to_be_bytes()) }
    }
}

struct Font {
    data: Data,
    /// PostScript outlines have no table from codes to glyphs, so there a code is the glyph's number in the subset.
    postscript: bool,
    glyphs: GlyphRemapper,
    /// By code, from 1: the character, its glyph in the subset, and its columns.
    used: Vec<(char, u16, u8)>,
}

enum Data {
    BuiltIn(&'static [u8]),
    Loaded(Arc<[u8]>),
}

pub struct Fonts {
    fonts: Vec<Font>,
    has_ascii: bool,
    others: HashMap<(char, u8, bool), (FontId, u16)>,
    missing: BTreeSet<char>,
    standard: BTreeSet<usize>,
}

impl Fonts {
    pub fn new(fallback: Option<&Path>) -> io::Result<Self> {
        let built_in = [dejavu::sans_mono::regular(), dejavu::sans_mono::bold()].map(Data::BuiltIn);
        let fonts = built_in
            .into_iter()
            .chain(fallback.map(named_font).transpose()?.map(Data::Loaded))
            .map(Font::new)
            .collect();
        Ok(Self {
            fonts,
            has_ascii: false,
            others: HashMap::new(),
            missing: BTreeSet::new(),
            standard: BTreeSet::new(),
        })
    }

    /// One of [`STANDARD_FONTS`], which every reader has. Its codes are single bytes of Windows-1252.
    pub fn standard(&mut self, index: usize) -> FontId {
        self.standard.insert(index);
        FontId(STANDARD + index)
    }

    #[inline]
    pub fn code(&mut self, c: char, columns: u8, bold: bool) -> (FontId, u16) {
        if matches!((c, columns, bold), (' '..='~', 1, false)) {
            (self.ascii(), c as u16)
        } else {
            self.find(c, columns, bold)
        }
    }

    /// The font whose codes are printable ASCII itself.
    pub fn ascii(&mut self) -> FontId {
        self.has_ascii = true;
        ASCII
    }

    fn find(&mut self, c: char, columns: u8, bold: bool) -> (FontId, u16) {
        if let Some(&known) = self.others.get(&(c, columns, bold)) {
            return known;
        }
        let built_in =
            |fonts: &Self| [BOLD, REGULAR].into_iter().skip(usize::from(!bold)).find_map(|id| fonts.glyph(id, c));
        // The built-in font's glyphs are all narrow, so it is the second choice for a wide character.
        let found = if columns == 2 {
            self.fallback(c).or_else(|| built_in(self))
        } else {
            built_in(self).or_else(|| self.fallback(c))
        };
        // A character without a glyph shows as a box, and can still be searched for.
        let (id, glyph) =
            found.or_else(|| self.glyph(REGULAR, ' ').filter(|_| c.is_whitespace())).unwrap_or_else(|| {
                self.missing.insert(c);
                (REGULAR, 0)
            });
        let code = self.fonts[id.0].add(c, glyph, columns);
        self.others.insert((c, columns, bold), (id, code));
        (id, code)
    }

    fn glyph(&self, id: FontId, c: char) -> Option<(FontId, u16)> {
        let glyph = FontRef::from_index(self.fonts[id.0].bytes(), 0).ok()?.charmap().map(c)?;
        Some((id, glyph.to_u32().try_into().ok().filter(|&glyph| glyph > 0)?))
    }

    fn fallback(&mut self, c: char) -> Option<(FontId, u16)> {
        (BOLD.0 + 1..self.fonts.len()).find_map(|index| self.glyph(FontId(index), c)).or_else(|| {
            self.fonts.push(Font::new(Data::Loaded(system_font(c)?)));
            self.glyph(FontId(self.fonts.len() - 1), c)
        })
    }

    pub fn embed(&self, file: &mut File) -> io::Result<Vec<(String, Ref)>> {
        let used = self.fonts.iter().enumerate().filter(|(_, font)| !font.used.is_empty());
        let mut all =
            used.map(|(index, font)| Ok((FontId(index).name(), font.embed(file)?))).collect::<io::Result<Vec<_>>>()?;
        all.extend(self.has_ascii.then(|| self.embed_ascii(file)).transpose()?.map(|font| (ASCII.name(), font)));
        for &index in &self.standard {
            let name = Name(STANDARD_FONTS[index].as_bytes());
            let font = file.object(|chunk, id| {
                _ = chunk.type1_font(id).base_font(name).encoding_predefined(Name(b"WinAnsiEncoding"))
            })?;
            all.push((FontId(STANDARD + index).name(), font));
        }
        Ok(all)
    }

    fn embed_ascii(&self, file: &mut File) -> io::Result<Ref> {
        let (mut font, mut to_unicode) =
            (Font::new(Data::BuiltIn(dejavu::sans_mono::regular())), UnicodeCmap::<u8>::new(Name(b"Custom"), IDENTITY));
        let glyphs: Vec<u16> =
            (' '..='~').map(|c| font.glyphs.remap(self.glyph(REGULAR, c).map_or(0, |found| found.1))).collect();
        (b' '..=b'~').for_each(|code| to_unicode.pair(code, code.into()));
        let subset = with_character_map(&font.subset()?, b' '.into(), &glyphs);
        let ((name, descriptor), to_unicode) =
            (font.describe(file, &subset, FontFlags::NON_SYMBOLIC)?, file.stream(&to_unicode.finish(), |_| {})?);
        file.object(|chunk, id| {
            let mut font = chunk.indirect(id).dict();
            let names =
                [("Type", "Font"), ("Subtype", "TrueType"), ("BaseFont", &name), ("Encoding", "WinAnsiEncoding")];
            font.pairs(names.map(|(key, value)| (Name(key.as_bytes()), Name(value.as_bytes()))));
            font.pair(Name(b"FirstChar"), i32::from(b' ')).pair(Name(b"LastChar"), i32::from(b'~'));
            font.pair(Name(b"FontDescriptor"), descriptor).pair(Name(b"ToUnicode"), to_unicode);
            font.insert(Name(b"Widths")).array().items(glyphs.iter().map(|_| (COLUMN_WIDTH * 1000.0).round()));
        })
    }

    pub fn remarks(&self) -> Vec<String> {
        let some: Vec<String> = self.missing.iter().take(8).map(|&c| format!("{c} (U+{:04X})", c as u32)).collect();
        let count = crate::model::units::counted(self.missing.len(), "character");
        (!some.is_empty())
            .then(|| format!("no font has a glyph for {count}, shown as a box: {}", some.join(", ")))
            .into_iter()
            .collect()
    }
}

impl Font {
    fn new(data: Data) -> Self {
        let mut font = Self { data, postscript: false, glyphs: GlyphRemapper::new(), used: Vec::new() };
        font.postscript =
            FontRef::from_index(font.bytes(), 0).is_ok_and(|face| face.table_data(Tag::new(b"CFF ")).is_some());
        font
    }

    fn bytes(&self) -> &[u8] {
        match &self.data {
            Data::BuiltIn(bytes) => bytes,
            Data::Loaded(bytes) => bytes,
        }
    }

    /// Returns the character's code.
    fn add(&mut self, c: char, glyph: u16, columns: u8) -> u16 {
        match self.glyphs.get(glyph) {
            Some(shared) if self.postscript => shared,
            _ if self.used.len() == usize::from(u16::MAX) => 0,
            _ => {
                self.used.push((c, self.glyphs.remap(glyph), columns));
                self.used.len() as u16
            }
        }
    }

    fn subset(&self) -> io::Result<Vec<u8>> {
        subsetter::subset(self.bytes(), 0, &self.glyphs).map_err(io::Error::other)
    }

    /// Writes a subset and its descriptor, and gives its name.
    fn describe(&self, file: &mut File, subset: &[u8], flags: FontFlags) -> io::Result<(String, Ref)> {
        let face = FontRef::from_index(self.bytes(), 0).map_err(io::Error::other)?;
        // A subset's name starts with six capitals that tell it from other subsets of its font.
        let tag: String =
            blake3::hash(subset).as_bytes()[..6].iter().map(|byte| char::from(b'A' + byte % 26)).collect();
        let own_name =
            face.localized_strings(StringId::POSTSCRIPT_NAME).english_or_first().map(|name| name.to_string());
        let name = format!("{tag}+{}", own_name.unwrap_or_default());
        let metrics = face.metrics(Size::new(1000.0), LocationRef::default());
        let bounds = metrics.bounds.unwrap_or_default();

        let program = file.stream(subset, |stream| match self.postscript {
            true => _ = stream.pair(Name(b"Subtype"), Name(b"OpenType")),
            false => _ = stream.pair(Name(b"Length1"), subset.len() as i32),
        })?;
        let descriptor = file.object(|chunk, id| {
            chunk
                .font_descriptor(id)
                .name(Name(name.as_bytes()))
                .flags(FontFlags::FIXED_PITCH | flags)
                .bbox(Rect::new(bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max))
                .italic_angle(0.0)
                .ascent(760.0)
                .descent(-240.0)
                .cap_height(metrics.cap_height.unwrap_or(729.0))
                .stem_v(80.0)
                .pair(Name(if self.postscript { b"FontFile3" } else { b"FontFile2" }), program);
        })?;
        Ok((name, descriptor))
    }

    fn embed(&self, file: &mut File) -> io::Result<Ref> {
        let (mut to_unicode, mut glyph_of_code) = (UnicodeCmap::new(Name(b"Custom"), IDENTITY), vec![0, 0]);
        for (code, &(c, glyph, _)) in (1u16..=u16::MAX).zip(&self.used) {
            glyph_of_code.extend(glyph.to_be_bytes());
            to_unicode.pair(code, c);
        }
        let (name, descriptor) = self.describe(file, &self.subset()?, FontFlags::SYMBOLIC)?;
        let name = Name(name.as_bytes());
        let glyph_of_code = (!self.postscript).then(|| file.stream(&glyph_of_code, |_| {})).transpose()?;
        let to_unicode = file.stream(&to_unicode.finish(), |_| {})?;
        let (registry, ordering) = (file.sealed(IDENTITY.registry.0)?, file.sealed(IDENTITY.ordering.0)?);
        let descendant = file.object(|chunk, id| {
            let mut font = chunk.cid_font(id);
            font.subtype(if self.postscript { CidFontType::Type0 } else { CidFontType::Type2 })
                .base_font(name)
                .system_info(SystemInfo { registry: Str(&registry), ordering: Str(&ordering), supplement: 0 })
                .font_descriptor(descriptor);
            glyph_of_code.iter().for_each(|&table| _ = font.cid_to_gid_map_stream(table));
            font.widths().consecutive(
                1,
                self.used.iter().map(|&(_, _, columns)| f32::from(columns) * (COLUMN_WIDTH * 1000.0).round()),
            );
        })?;
        file.object(|chunk, id| {
            chunk
                .type0_font(id)
                .base_font(name)
                .encoding_predefined(Name(b"Identity-H"))
                .descendant_font(descendant)
                .to_unicode(to_unicode);
        })
    }
}
