//! From characters anywhere on the paper to words, lines and columns.

mod overprint;
mod ruling;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::decode::paper::{MAX_COLUMNS, MAX_LINES};
use crate::decode::revision::Revision;
use crate::model::codepage::{WIDE_TAIL, is_mark};
use crate::model::page::{Matrix, Page, Placed, Sheet, Style, Text, columns_of};
use ruling::Ruling;
pub(super) use ruling::is_own;

const MAX_CELLS: usize = 4 << 20;

// In the font's size:
/// Kerning is less than this, and the narrowest blank more.
const WORD_GAP: f32 = 0.15;
/// From here on a gap parts columns, not words.
const COLUMN_GAP: f32 = 0.8;
/// A superscript is still on its line.
const SAME_LINE: f32 = 0.45;

/// A character. Lengths are in points, on the page turned so that it reads from left to right.
#[derive(Clone, Copy)]
pub struct Glyph {
    pub character: char,
    pub direction: u16,
    pub left: f32,
    pub width: f32,
    pub baseline: f32,
    pub size: f32,
    /// On the page as displayed.
    pub centre: (f32, f32),
}

/// The words of one line, from left to right.
pub(super) type Row<'a> = Vec<&'a [Glyph]>;

/// `own_width` is the paper's, if Spoolgate set the page. Text that runs another way than most comes below the rest.
pub(super) fn lay_out(glyphs: Vec<Glyph>, own_width: Option<f32>, revision: Revision) -> Result<Page, String> {
    let mut directions = BTreeMap::<_, Vec<_>>::new();
    glyphs.into_iter().for_each(|glyph| directions.entry(glyph.direction).or_default().push(glyph));
    let mut directions: Vec<_> = directions.into_values().collect();
    if revision >= Revision::UNDERLINES {
        for glyphs in &mut directions {
            overprint::drop_emphasis(glyphs);
        }
    }
    directions.sort_by_key(|glyphs| Reverse(glyphs.len()));

    let (mut page, mut cells) = (Page::default(), 0);
    for glyphs in &directions {
        let rows = rows(glyphs);
        let measured = Ruling::measure(glyphs, &rows);
        let ruling = own_width.and_then(|width| measured.own(glyphs, width)).unwrap_or(measured);
        let (mut line, mut above) = (page.lines().len(), ruling.top - ruling.line_height);
        for row in rows {
            let baseline = row[0][0].baseline;
            line = line.saturating_add((((baseline - above) / ruling.line_height).round() as usize).max(1));
            above = baseline;
            cells += print(&row, line, &ruling, &mut page).filter(|_| cells < MAX_CELLS).ok_or_else(|| {
                format!("is too large for {MAX_LINES} lines, {MAX_COLUMNS} columns or {MAX_CELLS} characters")
            })?;
        }
    }
    Ok(page)
}

pub fn glyphs(text: &Text, matrix: Matrix) -> impl Iterator<Item = Glyph> {
    let [a, b, c, d, ..] = matrix.0;
    let (direction, scale) = (b.atan2(a).to_degrees().round().rem_euclid(360.0), (a.hypot(b), c.hypot(d)));
    let level = Matrix::placing((0.0, 0.0), -direction);
    text.characters().map(move |(character, along)| {
        let ((left, baseline), width) = (level.of(matrix.of((along, 0.0))), text.advance(character));
        let centre = matrix.of((along + width / 2.0, -text.size * Placed::CENTRE));
        Glyph {
            character,
            direction: direction as u16,
            left,
            width: width * scale.0,
            baseline,
            size: text.size * scale.1,
            centre,
        }
    })
}

/// A page with the text of a sheet.
pub(super) fn of_sheet(sheet: &Sheet, revision: Revision) -> Result<Page, String> {
    let mut all = Vec::new();
    sheet.each_text(Matrix::NONE, &mut |text, matrix| {
        all.extend(glyphs(text, matrix).filter(|glyph| !glyph.character.is_whitespace()))
    });
    lay_out(all, None, revision)
}

fn gap(before: &Glyph, after: &Glyph) -> f32 {
    (after.left - before.left - before.width) / before.size.max(after.size)
}

/// Whether `b` goes on with the word of `a`.
fn follows(a: &Glyph, b: &Glyph) -> bool {
    let near = (-2.0 * WORD_GAP..WORD_GAP).contains(&gap(a, b)) && b.left - a.left >= a.width / 4.0;
    (near || is_mark(b.character)) && (a.baseline - b.baseline).abs() < a.size * WORD_GAP
}

fn rows(glyphs: &[Glyph]) -> Vec<Row<'_>> {
    // Words are made in the order of drawing, so that two texts in one place do not mingle.
    let mut words: Vec<_> = glyphs.chunk_by(follows).collect();
    words.sort_by(|a, b| a[0].baseline.total_cmp(&b[0].baseline));
    let mut rows: Vec<Row> = Vec::new();
    for word in words {
        match rows.last_mut() {
            Some(row) if word[0].baseline - row[0][0].baseline < word[0].size.min(row[0][0].size) * SAME_LINE => {
                row.push(word);
            }
            _ => rows.push(vec![word]),
        }
    }
    for row in &mut rows {
        row.sort_by(|a, b| a[0].left.total_cmp(&b[0].left));
        // Some producers make bold type by drawing a word twice.
        row.dedup_by(|a, b| {
            (a[0].left - b[0].left).abs() < a[0].size * WORD_GAP
                && a.iter().map(|glyph| glyph.character).eq(b.iter().map(|glyph| glyph.character))
        });
    }
    rows
}

/// Gives the columns that the row took, or `None` beyond the limits.
fn print(row: &Row, line: usize, ruling: &Ruling, page: &mut Page) -> Option<usize> {
    let (mut free, mut before) = (1, None);
    let has_overlap = row.windows(2).any(|pair| gap(&pair[0][pair[0].len() - 1], &pair[1][0]) < -WORD_GAP / 2.0);
    let mut overlapping = Vec::new();
    for word in row {
        let ruled = (((word[0].left - ruling.left) / ruling.pitch).round() as usize).saturating_add(1);
        let gap = before.replace(&word[word.len() - 1]).map(|before| gap(before, &word[0]));
        let joined = gap.is_some_and(|gap| gap.abs() < WORD_GAP);
        free = match gap {
            None => ruled,
            Some(_) if joined => free,
            Some(_) if ruling.monospaced => ruled.max(free + 1),
            Some(gap) if gap < COLUMN_GAP => free + 1,
            Some(_) => ruled.max(free + 2),
        };
        for (index, &Glyph { character, centre, width, size, direction, .. }) in word.iter().enumerate() {
            if line > MAX_LINES || free > MAX_COLUMNS {
                return None;
            }
            let starts_word = index == 0 && !joined;
            let placed = Placed {
                character,
                centre,
                width,
                size,
                direction,
                starts_word,
                line: line as u16,
                column: free as u16,
            };
            match usize::from(columns_of(character)) {
                0 => {
                    page.line_mut(line).add_mark(free - 1, character);
                    add_mark(&mut page.placed, placed);
                }
                columns => {
                    page.line_mut(line).strike(free, &[character, WIDE_TAIL][..columns], Style::default());
                    page.placed.push(placed);
                    if has_overlap {
                        overlapping.push((&word[index], free));
                    }
                    free += columns;
                }
            }
        }
    }
    if has_overlap {
        page.line_mut(line).add_overlaps(overprint::overstruck(overlapping));
    }
    Some(free)
}

/// A mark is in a box if its letter is, and joins it as it does in the grid.
fn add_mark(all: &mut Vec<Placed>, mark: Placed) {
    let Some(letter) = all.last_mut().filter(|letter| letter.line == mark.line) else { return };
    match unicode_normalization::char::compose(letter.character, mark.character) {
        Some(composed) => letter.character = composed,
        None => {
            let mark = Placed { character: mark.character, starts_word: false, ..*letter };
            all.push(mark);
        }
    }
}
