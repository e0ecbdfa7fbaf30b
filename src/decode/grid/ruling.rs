//! Where a page's grid starts, and the size of its cells.

use super::{Glyph, Row};
use crate::model::codepage::is_mark;
use crate::model::page::columns_of;

/// The margin of Spoolgate's own PDF, and the columns that it makes room for.
const OWN_MARGIN: f32 = 28.0;
const OWN_COLUMNS: [f32; 2] = [132.0, 80.0];

/// In points.
#[derive(Clone, Copy)]
pub(super) struct Ruling {
    pub left: f32,
    /// The baseline of the first line.
    pub top: f32,
    pub pitch: f32,
    pub line_height: f32,
    pub monospaced: bool,
    font_size: f32,
}

/// Whether a file has the first and last lines that Spoolgate writes.
pub fn is_own(pdf: &[u8]) -> bool {
    let tail = &pdf[pdf.len().saturating_sub(64)..];
    pdf.starts_with(b"%PDF-1.7\n%\x80\x80\x80\x80\n")
        && memchr::memmem::find(tail, b"/Root 1 0 R>>\nstartxref").is_some()
}

fn median(values: impl Iterator<Item = f32>) -> Option<f32> {
    let mut values: Vec<_> = values.collect();
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f32::total_cmp).1)
}

fn is_whole(cells: f32) -> bool {
    cells > -0.5 && (cells - cells.round()).abs() < 0.02
}

impl Ruling {
    /// Starts at the topmost and the leftmost text, with cells that suit the commonest type. There must be some text.
    pub fn measure(glyphs: &[Glyph], rows: &[Row]) -> Self {
        let font_size = median(glyphs.iter().map(|glyph| glyph.size)).unwrap_or_default().max(1.0);
        let spaced = glyphs.iter().filter(|glyph| !is_mark(glyph.character));
        let widths = spaced.map(|glyph| glyph.width / f32::from(columns_of(glyph.character)));
        let usual = median(widths.clone()).unwrap_or_default().max(0.5);
        let monospaced = widths.filter(|width| (width / usual - 1.0).abs() > 0.01).count() * 10 <= glyphs.len();
        let steps = rows.windows(2).map(|pair| pair[1][0][0].baseline - pair[0][0][0].baseline);
        Self {
            left: glyphs.iter().map(|glyph| glyph.left).fold(f32::MAX, f32::min),
            top: rows[0][0][0].baseline,
            pitch: if monospaced { usual } else { font_size / 2.0 },
            line_height: median(steps.filter(|step| (0.8..1.8).contains(&(step / font_size))))
                .unwrap_or(font_size * 1.2),
            monospaced,
            font_size,
        }
    }

    /// The grid on which Spoolgate would have set this text, so that blank lines and columns before it come back.
    pub fn own(self, glyphs: &[Glyph], paper_width: f32) -> Option<Self> {
        let top = |line_height: f32| OWN_MARGIN + line_height / 2.0 + self.font_size * 0.3;
        let fits = |&height: &f32| glyphs.iter().all(|glyph| is_whole((glyph.baseline - top(height)) / height));
        // Unless the host set it, it is whole hundredths of a point, from 1.06 to 1.16 of the font's size.
        let hundredths = (self.font_size * 105.0) as u16..=(self.font_size * 116.01) as u16;
        let heights = hundredths.rev().take(500).map(|height| f32::from(height) / 100.0);
        let line_height = heights.chain([self.line_height]).find(fits)?;

        // The columns are centred on the paper.
        let right = glyphs.iter().map(|glyph| glyph.left + glyph.width).fold(0.0, f32::max);
        let lefts = OWN_COLUMNS.map(|columns| ((paper_width - self.pitch * columns) / 2.0).min(paper_width - right));
        let left = lefts.into_iter().find(|&left| left > OWN_MARGIN - 0.5 && is_whole((self.left - left) / self.pitch));
        Some(Self { left: left.unwrap_or(self.left), top: top(line_height), line_height, ..self })
    }
}
