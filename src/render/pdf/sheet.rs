//! Drawing a [`Sheet`]. Each image, overlay and page of another PDF is written once, however often it is shown.

use std::collections::{BTreeSet, HashMap};
use std::io;

use pdf_writer::types::TextRenderingMode;
use pdf_writer::{Content, Filter, Name, Rect, Ref, Str};

use super::Pdf;
use super::file::{VEIL, object_name, resources};
use super::font::COLUMN_WIDTH;
use crate::model::page::{COLUMN, Colour, Figure, Image, Ink, Matrix, Outline, Pixels, Shape, Sheet, Text, columns_of};

/// How far along its tangents a quarter circle's Bézier handles lie.
const HANDLE: f32 = 0.5523;
const SLANT: f32 = 0.2;
/// PDF's largest page. An overlay is not cut at its own edges.
const REACH: f32 = 14_400.0;

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Image(blake3::Hash),
    Pdf(u64, usize),
    Overlay(u64),
}

/// What the file has already.
#[derive(Default)]
pub struct Shown(HashMap<Key, Ref>);

fn levels(colour: Colour) -> [f32; 3] {
    colour.map(|level| (f32::from(level) / 0.255).round() / 1000.0)
}

fn fill_with(content: &mut Content, colour: Colour) {
    let [red, green, blue] = levels(colour);
    content.set_fill_rgb(red, green, blue);
}

impl Pdf<'_> {
    pub(super) fn sheet(&mut self, sheet: &Sheet) -> io::Result<Ref> {
        let mut content = Content::new();
        content.transform([1.0, 0.0, 0.0, -1.0, 0.0, sheet.size.1]);
        let objects = self.inks(sheet, &mut content)?;
        self.file.is_own = false;
        self.file.page(sheet.size, &content.finish(), &objects)
    }

    /// Gives the objects that the content shows.
    fn inks(&mut self, sheet: &Sheet, content: &mut Content) -> io::Result<BTreeSet<Ref>> {
        let mut objects = BTreeSet::new();
        for Ink(matrix, figure) in &sheet.inks {
            content.save_state().transform(matrix.0);
            let object = match figure {
                Figure::Text(text) => {
                    self.show_text(text, content);
                    None
                }
                Figure::Shape(shape) => {
                    draw(shape, content);
                    None
                }
                Figure::Image(image) => {
                    if let Pixels::Stencil(colour) = image.pixels {
                        fill_with(content, colour);
                    }
                    content.transform([1.0, 0.0, 0.0, -1.0, 0.0, 1.0]);
                    Some(self.once(Key::Image(image.id), |pdf| pdf.image(image))?)
                }
                Figure::Pdf(source, index) => {
                    Some(self.once(Key::Pdf(source.id, *index), |pdf| pdf.copied.form(source, *index, &mut pdf.file))?)
                }
                Figure::Overlay(overlay) => {
                    Some(self.once(Key::Overlay(overlay.id), |pdf| pdf.overlay(&overlay.sheet))?)
                }
            };
            if let Some(object) = object {
                content.x_object(Name(object_name(object).as_bytes()));
                objects.insert(object);
            }
            content.restore_state();
        }
        Ok(objects)
    }

    fn once(&mut self, key: Key, write: impl FnOnce(&mut Self) -> io::Result<Ref>) -> io::Result<Ref> {
        match self.shown.0.get(&key) {
            Some(&known) => Ok(known),
            None => write(self).inspect(|&written| _ = self.shown.0.insert(key, written)),
        }
    }

    fn overlay(&mut self, sheet: &Sheet) -> io::Result<Ref> {
        let mut content = Content::new();
        let objects = self.inks(sheet, &mut content)?;
        self.file.stream(&content.finish(), |stream| {
            stream.pair(Name(b"Subtype"), Name(b"Form")).pair(Name(b"BBox"), Rect::new(-REACH, -REACH, REACH, REACH));
            resources(stream.insert(Name(b"Resources")).dict(), &objects);
        })
    }

    fn image(&mut self, image: &Image) -> io::Result<Ref> {
        let alpha = image.alpha.as_ref().map(|alpha| self.image(alpha)).transpose()?;
        let data = self.file.sealed(&image.data)?;
        let (bits, channels, is_inverted) = match image.pixels {
            Pixels::Stencil(_) => (1, 0, true),
            Pixels::Grey(bits) => (bits, 1, false),
            Pixels::Rgb => (8, 3, false),
            Pixels::Jpeg(channels, is_inverted) => (8, channels, is_inverted),
        };
        self.file.object(|chunk, id| {
            let mut stream = chunk.image_xobject(id, &data);
            stream.width(image.width as i32).height(image.height as i32).bits_per_component(bits.into());
            match channels {
                0 => _ = stream.image_mask(true),
                1 => stream.color_space().device_gray(),
                3 => stream.color_space().device_rgb(),
                _ => stream.color_space().device_cmyk(),
            }
            if is_inverted {
                stream.decode([1.0, 0.0].repeat(channels.max(1).into()));
            }
            alpha.into_iter().for_each(|alpha| _ = stream.s_mask(alpha));
            stream.filter(match image.pixels {
                Pixels::Jpeg(..) => Filter::DctDecode,
                _ if image.is_fax => Filter::CcittFaxDecode,
                _ => Filter::FlateDecode,
            });
            if image.is_fax {
                stream
                    .decode_parms()
                    .k(-1)
                    .columns(image.width as i32)
                    .rows(image.height as i32)
                    .black_is_1(channels == 0);
            }
        })
    }

    fn show_text(&mut self, text: &Text, content: &mut Content) {
        if text.is_veil {
            content.set_parameters(Name(VEIL));
        }
        content.begin_text();
        match text.colour {
            Some(colour) => fill_with(content, colour),
            None => _ = content.set_text_rendering_mode(TextRenderingMode::Invisible),
        }
        let mut font = None;
        for (c, along) in text.characters() {
            let standard = text.face.standard(c);
            let (id, code) = match standard {
                Some((index, code)) => (self.fonts.standard(index), code.into()),
                None => self.fonts.code(c, columns_of(c), text.face.bold),
            };
            if font.replace(id) != Some(id) {
                self.show(content);
                let narrowing = if standard.is_some() { 1.0 } else { COLUMN / COLUMN_WIDTH };
                let slant = if text.face.italic && standard.is_none() { SLANT } else { 0.0 };
                content.set_font(Name(id.name().as_bytes()), text.size).set_char_spacing(text.spacing / narrowing);
                content.set_text_matrix([narrowing, 0.0, slant, -1.0, along, 0.0]);
            }
            id.push(code, &mut self.run);
        }
        content.show(Str(&std::mem::take(&mut self.run))).end_text();
    }
}

fn draw(Shape { outline, fill, stroke }: &Shape, content: &mut Content) {
    fill.iter().for_each(|&colour| fill_with(content, colour));
    if let Some(stroke) = stroke {
        let [red, green, blue] = levels(stroke.colour);
        content
            .set_stroke_rgb(red, green, blue)
            .set_line_width(stroke.width)
            .set_dash_pattern(stroke.dashes.clone(), 0.0);
    }
    match *outline {
        Outline::Line((x, y)) => _ = content.move_to(0.0, 0.0).line_to(x, y),
        Outline::Boxes(ref boxes) => {
            boxes.iter().for_each(|&[x, y, width, height]| _ = content.rect(x, y, width, height))
        }
        Outline::Rounded((width, height), (across, down)) => {
            // Each corner is the top left one, mirrored; every other one is drawn backwards.
            let corner = [(0.0, down), (0.0, down * (1.0 - HANDLE)), (across * (1.0 - HANDLE), 0.0), (across, 0.0)];
            for (index, (x, y)) in [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)].into_iter().enumerate() {
                let mirror = Matrix([1.0 - 2.0 * x, 0.0, 0.0, 1.0 - 2.0 * y, x * width, y * height]);
                let mut points = corner.map(|point| mirror.of(point));
                if index % 2 == 1 {
                    points.reverse();
                }
                let [start, first, second, end] = points;
                if index == 0 {
                    content.move_to(start.0, start.1)
                } else {
                    content.line_to(start.0, start.1)
                };
                content.cubic_to(first.0, first.1, second.0, second.1, end.0, end.1);
            }
            content.close_path();
        }
    }
    match (fill, stroke) {
        (Some(_), Some(_)) => content.fill_nonzero_and_stroke(),
        (Some(_), None) => content.fill_nonzero(),
        (None, Some(_)) => content.stroke(),
        (None, None) => content.end_path(),
    };
}
