//! A page that is a picture, with its text unseen on top so that it can be searched.

use std::io;

use pdf_writer::types::TextRenderingMode;
use pdf_writer::{Content, Name, Ref, Str};

use super::Pdf;
use super::font::COLUMN_WIDTH;
use crate::page::{Picture, Placed};

impl Pdf<'_> {
    pub(super) fn picture(&mut self, picture: &Picture, text: &[Placed]) -> io::Result<Ref> {
        let is_grey = picture.rgb.chunks_exact(3).all(|pixel| pixel[0] == pixel[1] && pixel[1] == pixel[2]);
        let grey: Option<Vec<u8>> = is_grey.then(|| picture.rgb.iter().step_by(3).copied().collect());
        let image = self.file.stream(grey.as_ref().unwrap_or(&picture.rgb), |stream| {
            stream
                .pair(Name(b"Subtype"), Name(b"Image"))
                .pair(Name(b"Width"), picture.width as i32)
                .pair(Name(b"Height"), picture.height as i32)
                .pair(Name(b"BitsPerComponent"), 8)
                .pair(Name(b"ColorSpace"), Name(if is_grey { b"DeviceGray" } else { b"DeviceRGB" }));
        })?;
        let (mut content, (width, height), mut current) = (Content::new(), picture.paper, None);
        content.save_state().transform([width, 0.0, 0.0, height, 0.0, 0.0]).x_object(Name(b"Picture")).restore_state();
        content.begin_text().set_text_rendering_mode(TextRenderingMode::Invisible);
        for placed in text {
            let (font, code) = self.fonts.code(placed.character, 1, false);
            if current.replace(font) != Some(font) {
                content.set_font(Name(font.name().as_bytes()), 1.0);
            }
            let (sine, cosine) = (-f32::from(placed.direction)).to_radians().sin_cos();
            let (along, up) = (placed.width.max(0.01) / COLUMN_WIDTH, placed.size);
            let (back, down) = (placed.width / 2.0, placed.size * Placed::CENTRE);
            let x = placed.centre.0 - back * cosine + down * sine;
            let y = height - placed.centre.1 - back * sine - down * cosine;
            content.set_text_matrix([along * cosine, along * sine, -up * sine, up * cosine, x, y]);
            content.show(Str(&code.to_be_bytes()));
        }
        content.end_text();
        self.file.is_own = false;
        self.file.page(picture.paper, &content.finish(), Some(image))
    }
}
