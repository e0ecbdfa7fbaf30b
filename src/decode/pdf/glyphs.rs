//! The characters that a page draws, and where.

use hayro_interpret::font::{Glyph as Drawn, GlyphRun};
use hayro_interpret::hayro_cmap::BfString;
use hayro_interpret::hayro_syntax::content::TypedIter;
use hayro_interpret::hayro_syntax::object::{self, Dict};
use hayro_interpret::hayro_syntax::page::Page;
use hayro_interpret::kurbo::{Affine, BezPath, Point, Rect, Vec2};
use hayro_interpret::{
    BlendMode, CacheKey, ClipPath, Context, Device, DrawMode, DrawProps, Image, ImageDrawProps, InterpreterCache,
    InterpreterSettings, SoftMask, TransformExt, interpret,
};
use unicode_normalization::UnicodeNormalization;

use super::content::used_by_page;
use crate::decode::grid::Glyph;

const MAX_CHARACTERS: usize = 1 << 20;
/// The units of a glyph in one of the font's size.
const EM: f64 = 1000.0;
const CENTRE: f64 = crate::model::page::Placed::CENTRE as f64;
/// Directions are rounded to this many degrees, since recognised text is never quite level.
const DIRECTION_STEP: f64 = 15.0;
const PRIVATE_USE: std::ops::Range<u32> = 0xf_0000..0xf_fffe;

const NO_TEXT: &str = "no text; a scanned page needs text recognition first";
const UNKNOWN: &str = "glyphs whose font does not say which characters they are";
const OUTSIDE: &str = "text outside the visible page, which is not read but stays in that page's PDF";

/// A page's visible characters in the order of drawing, without blanks, and what was odd.
pub(super) fn read<'a>(
    page: &Page<'a>,
    cache: &InterpreterCache<'a>,
) -> Result<(Vec<Glyph>, Vec<&'static str>), String> {
    let (_, content) = used_by_page(page)?;
    let (width, height) = page.render_dimensions();
    let (paper, upright) = (Rect::new(0.0, 0.0, width.into(), height.into()), page.initial_transform(true).to_kurbo());
    let mut context = Context::new(upright, paper, cache, page.xref(), InterpreterSettings::default());
    let mut reader = Reader::default();
    interpret(TypedIter::new(&content), page.resources(), &mut context, &mut reader);

    let mut glyphs = reader.glyphs;
    if glyphs.len() > MAX_CHARACTERS {
        return Err(format!("has more than {MAX_CHARACTERS} characters"));
    }
    glyphs.retain(|glyph| !glyph.character.is_whitespace() && !glyph.character.is_control());
    let drawn = glyphs.len();
    glyphs.retain(|glyph| (0.0..=width).contains(&glyph.centre.0) && (0.0..=height).contains(&glyph.centre.1));
    let unknown = glyphs.iter().any(|glyph| is_unknown(glyph.character));
    let remarks = [(glyphs.is_empty(), NO_TEXT), (unknown, UNKNOWN), (glyphs.len() < drawn, OUTSIDE)];
    Ok((glyphs, remarks.into_iter().filter_map(|(applies, remark)| applies.then_some(remark)).collect()))
}

#[derive(Default)]
struct Reader {
    glyphs: Vec<Glyph>,
    /// For each open span of marked content, its first glyph and the text that it stands for.
    spans: Vec<Option<(usize, String)>>,
}

impl Reader {
    /// Adds `text`, which shares the `advance` of one glyph.
    fn add(&mut self, text: &str, transform: Affine, advance: f64) {
        let [a, b, c, d, ..] = transform.as_coeffs();
        let (along, up) = (Vec2::new(a, b), Vec2::new(c, d));
        let size = along.cross(up).abs() / along.hypot() * EM;
        if !(transform.is_finite() && advance.is_finite() && size.is_normal()) {
            return;
        }
        let direction = ((along.atan2().to_degrees() / DIRECTION_STEP).round() * DIRECTION_STEP).rem_euclid(360.0);
        let level = Affine::rotate(-direction.to_radians()) * transform;
        let share = advance / text.chars().count() as f64;
        for (index, character) in text.chars().enumerate().take(MAX_CHARACTERS + 1 - self.glyphs.len()) {
            let start = level * Point::new(share * index as f64, 0.0);
            let centre = transform * Point::new(share * (index as f64 + 0.5), CENTRE * EM);
            self.glyphs.push(Glyph {
                character,
                direction: direction as u16,
                left: start.x as f32,
                width: (share * along.hypot()) as f32,
                baseline: start.y as f32,
                size: size as f32,
                centre: (centre.x as f32, centre.y as f32),
            });
        }
    }

    /// Spreads `text` over the place of the glyphs from `start` on, if they are on one line.
    fn replace(&mut self, start: usize, text: &str) {
        let (Some(&first), Some(&last)) = (self.glyphs.get(start), self.glyphs.last()) else { return };
        let count = text.chars().count();
        if self.glyphs.len().max(start + count) > MAX_CHARACTERS
            || count > 0 && (first.baseline - last.baseline).abs() > first.size / 2.0
        {
            return;
        }
        self.glyphs.truncate(start);
        let width = (last.left + last.width - first.left) / count as f32;
        let (sine, cosine) = f32::from(first.direction).to_radians().sin_cos();
        self.glyphs.extend(text.chars().enumerate().map(|(index, character)| {
            let moved = width * (index as f32 + 0.5) - first.width / 2.0;
            let centre = (first.centre.0 + moved * cosine, first.centre.1 + moved * sine);
            Glyph { character, left: first.left + width * index as f32, width, centre, ..first }
        }));
    }
}

/// Whether it stands in for a glyph whose font does not say which character that is.
pub fn is_unknown(character: char) -> bool {
    PRIVATE_USE.contains(&character.into())
}

fn text_of(glyph: &Drawn) -> String {
    match glyph.as_unicode() {
        Some(BfString::Char(ligature @ '\u{fb00}'..='\u{fb06}')) => ligature.nfkc().collect(),
        Some(BfString::Char(c)) if !matches!(c, '\0' | '\u{fffd}' | '\u{ffff}') => c.into(),
        Some(BfString::String(text)) => text.replace('\u{ffff}', ""),
        _ => stand_in(glyph).into(),
    }
}

/// A character for a glyph that has none. It goes by the shape, so that two customers' names do not become one.
fn stand_in(glyph: &Drawn) -> char {
    let shape = match glyph {
        Drawn::Outline(glyph) => glyph.outline().to_svg(),
        Drawn::Type3(glyph) => glyph.cache_key().to_string(),
    };
    let [a, b, c, d, ..] = *blake3::hash(shape.as_bytes()).as_bytes();
    let code = PRIVATE_USE.start + u32::from_le_bytes([a, b, c, d]) % PRIVATE_USE.len() as u32;
    char::from_u32(code).filter(|_| !shape.is_empty()).unwrap_or(' ')
}

impl<'a> Device<'a> for Reader {
    fn draw_glyph_run(&mut self, run: &GlyphRun<'_, 'a>, props: DrawProps<'a>, _: &DrawMode) {
        for glyph in run.glyphs() {
            let advance = match &**glyph {
                Drawn::Outline(glyph) => glyph.advance_width(),
                Drawn::Type3(glyph) => glyph.advance_width(),
            };
            self.add(&text_of(glyph), props.transform * glyph.transform(), advance.map_or(EM / 2.0, f64::from));
        }
    }

    fn begin_marked_content(&mut self, _: &[u8], properties: Option<&Dict<'_>>) {
        let actual = properties.and_then(|properties| properties.get::<object::String>("ActualText"));
        // A byte-order mark overrides the set.
        let text = actual.map(|bytes| encoding_rs::WINDOWS_1252.decode(&bytes).0.replace('\u{ffff}', ""));
        self.spans.push(text.map(|text| (self.glyphs.len(), text)));
    }

    fn end_marked_content(&mut self) {
        if let Some((start, text)) = self.spans.pop().flatten() {
            self.replace(start, &text);
        }
    }

    fn draw_path(&mut self, _: &BezPath, _: DrawProps<'a>, _: &DrawMode) {}
    fn draw_image(&mut self, _: Image<'a, '_>, _: ImageDrawProps<'a>) {}
    fn push_clip_path(&mut self, _: &ClipPath) {}
    fn pop_clip(&mut self) {}
    fn push_transparency_group(&mut self, _: f32, _: Option<SoftMask<'a>>, _: BlendMode) {}
    fn pop_transparency_group(&mut self) {}
}
