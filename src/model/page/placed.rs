//! Text that has a place of its own on the paper, as in a PDF.

/// One character, with where it is on the paper and where it went in the grid.
#[derive(Debug, Clone, Copy)]
pub struct Placed {
    pub character: char,
    /// In points from the top left of the page as displayed.
    pub centre: (f32, f32),
    /// Its advance and the size of its font, in points.
    pub width: f32,
    pub size: f32,
    /// Which way it runs, in degrees clockwise from left to right.
    pub direction: u16,
    pub starts_word: bool,
    pub line: u16,
    pub column: u16,
}

impl Placed {
    /// How far above the baseline a character's centre is, in the font's size.
    pub const CENTRE: f32 = 0.3;

    pub(super) fn is_in(&self, [left, top, right, bottom]: [f32; 4]) -> bool {
        (left..right).contains(&self.centre.0) && (top..bottom).contains(&self.centre.1)
    }
}

/// The characters of `all`, which is in reading order, whose centres lie in a box; and where they start in the grid.
pub(super) fn text_in(all: &[Placed], area: [f32; 4]) -> Option<(usize, usize, String)> {
    let inside = |placed: &Placed| placed.is_in(area);
    let start = all.iter().position(inside)?;
    let (first, mut text, mut apart) = (all[start], String::new(), false);
    // A watermark that crosses the box is no part of the value.
    for placed in all[start..].iter().take_while(|placed| placed.direction == first.direction) {
        apart |= placed.starts_word;
        if inside(placed) {
            if std::mem::take(&mut apart) && !text.is_empty() {
                text.push(' ');
            }
            text.push(placed.character);
        }
    }
    Some((first.line.into(), first.column.into(), text))
}
