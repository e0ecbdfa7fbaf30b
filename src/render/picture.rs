//! A page as a picture for a screen.

use hayro::hayro_interpret::InterpreterSettings;
use hayro::vello_cpu::color::palette::css::WHITE;
use hayro::{PixmapSettings, RenderCache, RenderSettings};
use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder};

use crate::decode::Undecodable;
use crate::decode::pdf::guarded;
use crate::model::error::{Result, ensure, errors_of_kind, failure};

errors_of_kind!(Internal: image::ImageError);

const LONGEST_SIDE: f32 = 2000.0;

/// The first page of a PDF, as PNG.
pub fn picture(pdf: Vec<u8>) -> Result<Vec<u8>> {
    let pdf = hayro::hayro_syntax::Pdf::new(pdf)
        .map_err(|error| failure!(Undecodable, "the PDF cannot be read: {error:?}"))?;
    let draw = || {
        let page = pdf.pages().first().ok_or("there is no page")?;
        let scale = LONGEST_SIDE / page.render_dimensions().0.max(page.render_dimensions().1);
        let settings = PixmapSettings { x_scale: scale, y_scale: scale, bg_color: WHITE };
        Ok(hayro::render(
            page,
            &RenderCache::new(),
            &InterpreterSettings::default(),
            &RenderSettings::default(),
            &settings,
        ))
    };
    let drawn = guarded(draw).map_err(Undecodable)?;
    ensure!(!drawn.data().is_empty(), Undecodable, "the page is too narrow to show");
    let mut png = Vec::new();
    let dots: Vec<u8> = drawn.data().iter().flat_map(|dot| [dot.r, dot.g, dot.b]).collect();
    PngEncoder::new(&mut png).write_image(
        &dots,
        drawn.width().into(),
        drawn.height().into(),
        ExtendedColorType::Rgb8,
    )?;
    Ok(png)
}
