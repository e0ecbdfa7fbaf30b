//! The typefaces of a sheet, and how wide their characters are.

use std::sync::LazyLock;

use hayro_font::FontCache;
use hayro_interpret::InterpreterSettings;
use hayro_interpret::hayro_syntax::object::{Dict, FromBytes};
use serde::{Deserialize, Serialize};
use unicode_width::UnicodeWidthChar;

use crate::model::codepage::is_mark;

/// The advance of a column, over the font's size.
pub const COLUMN: f32 = 0.6;

/// PDF's standard fonts, in the order of [`Face::standard`].
#[rustfmt::skip]
pub const STANDARD_FONTS: [&str; 8] = [
    "Helvetica", "Helvetica-Bold", "Helvetica-Oblique", "Helvetica-BoldOblique",
    "Times-Roman", "Times-Bold", "Times-Italic", "Times-BoldItalic",
];

#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Family {
    #[default]
    Mono,
    Sans,
    Serif,
}

#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub struct Face {
    pub family: Family,
    pub bold: bool,
    pub italic: bool,
}

static WIDTHS: LazyLock<[[f32; 256]; 8]> = LazyLock::new(|| {
    STANDARD_FONTS.map(|name| {
        let text = format!("<</Type/Font/Subtype/Type1/BaseFont/{name}/Encoding/WinAnsiEncoding>>");
        let (dict, settings) =
            (Dict::from_bytes(text.as_bytes()).expect("it is a dictionary"), InterpreterSettings::default());
        let font =
            FontCache::new().font(&dict, &settings.font_resolver, &settings.cmap_resolver).expect("it is built in");
        std::array::from_fn(|code| font.code_advance(code as u32).x as f32 / 1000.0)
    })
});

fn in_windows_1252(c: char) -> Option<u8> {
    match c {
        ' '..='~' | '\u{a1}'..='\u{ff}' => Some(c as u8),
        '\u{a0}' => Some(b' '),
        _ if c.is_control() => None,
        _ => match encoding_rs::WINDOWS_1252.encode(c.encode_utf8(&mut [0; 4])) {
            (bytes, _, false) => bytes.first().copied(),
            _ => None,
        },
    }
}

impl Face {
    /// Which of the standard fonts draws `c`, and under which code. Any other character is drawn monospaced.
    pub fn standard(self, c: char) -> Option<(usize, u8)> {
        let first = match self.family {
            Family::Mono => return None,
            Family::Sans => 0,
            Family::Serif => 4,
        };
        Some((first + usize::from(self.bold) + 2 * usize::from(self.italic), in_windows_1252(c)?))
    }

    /// Over the font's size.
    pub fn width(self, c: char) -> f32 {
        match self.standard(c) {
            Some((font, code)) => WIDTHS[font][usize::from(code)],
            None => f32::from(columns_of(c)) * COLUMN,
        }
    }
}

pub fn columns_of(c: char) -> u8 {
    if is_mark(c) { 0 } else { c.width().unwrap_or(1).clamp(1, 2) as u8 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn widths_are_those_of_adobes_metrics() {
        let (sans, serif) = (
            Face { family: Family::Sans, ..Face::default() },
            Face { family: Family::Serif, bold: true, italic: false },
        );
        assert_eq!([' ', 'W', 'é', '€'].map(|c| sans.width(c)), [0.278, 0.944, 0.556, 0.556]);
        assert_eq!([' ', 'W', '語'].map(|c| serif.width(c)), [0.25, 1.0, 1.2]);
    }
}
