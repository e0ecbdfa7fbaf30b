//! A page as pixels, without some of its characters.
//!
//! A value can lie in a PDF as text, outlines, a scan, a form field or a link. None of that passes into a picture, and
//! the pixels that showed it are replaced.

use hayro::vello_cpu::color::palette::css::WHITE;
use hayro::{PixmapSettings, RenderCache, RenderSettings};
use hayro_interpret::{InterpreterSettings, RenderContent};

use super::{guarded, in_page};
use crate::decode::undecodable::Undecodable;
use crate::model::page::{COLUMN, Figure, Image, Ink, Matrix, Pixels, Placed, Sheet, SourcePdf, Text};

const PIXELS_IN_A_POINT: f32 = 200.0 / 72.0;
const LONGEST_SIDE: f32 = 5000.0;
/// How far ink may lie beside a character's advance, and above or below its centre, in the font's size.
const REACH: (f32, f32) = (0.14, 0.64);
const SHADE: u8 = 0x60;

/// Red, green and blue, row by row from the top.
struct Picture {
    width: usize,
    height: usize,
    rgb: Vec<u8>,
}

/// The characters that are `kept` lie unseen on top, so that they can be searched.
pub fn picture(source: &SourcePdf, index: usize, without: &[Placed], kept: &[Placed]) -> Result<Sheet, Undecodable> {
    let has_text = without.len() + kept.len() > 0;
    let draw = || {
        let page = source.pdf.pages().get(index).ok_or("is missing")?;
        let paper = page.render_dimensions();
        let scale = PIXELS_IN_A_POINT.min(LONGEST_SIDE / paper.0.max(paper.1));
        // The text of annotations is not read, so it could not be masked.
        let settings = InterpreterSettings { render_content: RenderContent::PAGE, ..InterpreterSettings::default() };
        let size = PixmapSettings { x_scale: scale, y_scale: scale, bg_color: WHITE };
        let pixmap = hayro::render(page, &RenderCache::new(), &settings, &RenderSettings::default(), &size);
        let rgb: Vec<u8> = pixmap.data().iter().flat_map(|pixel| [pixel.r, pixel.g, pixel.b]).collect();
        if rgb.is_empty() || !has_text && rgb.iter().any(|&level| level != u8::MAX) {
            return Err("has no text, so what it shows cannot be told".into());
        }
        let mut picture = Picture { width: pixmap.width().into(), height: pixmap.height().into(), rgb };
        without.iter().for_each(|placed| blot(&mut picture, placed, scale));
        let is_grey = picture.rgb.chunks_exact(3).all(|pixel| pixel[0] == pixel[1] && pixel[1] == pixel[2]);
        let (pixels, bytes) = if is_grey {
            (Pixels::Grey(8), picture.rgb.into_iter().step_by(3).collect())
        } else {
            (Pixels::Rgb, picture.rgb)
        };
        let image = Image::new(picture.width as u32, picture.height as u32, pixels, &bytes, None)?;
        let image = Ink(Matrix::scaling(paper.0, paper.1), Figure::Image(image.into()));
        Ok(Sheet { inks: [image].into_iter().chain(kept.iter().map(unseen)).collect(), ..Sheet::blank(paper) })
    };
    guarded(draw).map_err(|cause| in_page(index as u64 + 1, &cause))
}

fn unseen(placed: &Placed) -> Ink {
    let text = Text { text: placed.character.into(), size: placed.size.max(0.01), ..Text::default() };
    let stretch = placed.width.max(0.01) / text.width().max(text.size * COLUMN);
    let from_centre = Matrix([stretch, 0.0, 0.0, 1.0, -placed.width / 2.0, placed.size * Placed::CENTRE]);
    Ink(from_centre.then(Matrix::placing(placed.centre, placed.direction.into())), Figure::Text(text))
}

fn blot(picture: &mut Picture, placed: &Placed, scale: f32) {
    let (along, up) = (placed.width.abs() / 2.0 + placed.size * REACH.0, placed.size * REACH.1);
    let (sine, cosine) = f32::from(placed.direction).to_radians().sin_cos();
    let pixels = |centre: f32, reach: f32, most: usize| {
        (((centre - reach) * scale) as usize).min(most)..(((centre + reach) * scale).ceil() as usize).min(most)
    };
    let columns = pixels(placed.centre.0, along * cosine.abs() + up * sine.abs(), picture.width);
    for row in pixels(placed.centre.1, along * sine.abs() + up * cosine.abs(), picture.height) {
        picture.rgb[(row * picture.width + columns.start) * 3..(row * picture.width + columns.end) * 3].fill(SHADE);
    }
}
