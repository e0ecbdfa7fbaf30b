//! Characters that are drawn in one place: underlines, bold type and overstrikes.

use super::{Glyph, SAME_LINE, WORD_GAP, follows, gap};

/// How many characters to either side, from left to right, may share a place with one.
const NEIGHBOURS: usize = 6;

/// Kerning overlaps by far less.
fn share_a_place(a: &Glyph, b: &Glyph) -> bool {
    let shared = (a.left + a.width).min(b.left + b.width) - a.left.max(b.left);
    let narrower = a.width.min(b.width);
    narrower > 0.0 && shared > narrower * 0.4
}

fn around<T>(row: &[T], at: usize) -> &[T] {
    &row[at.saturating_sub(NEIGHBOURS)..row.len().min(at + NEIGHBOURS + 1)]
}

/// Takes out what only emphasises text: underscores that underline it, and a character that is drawn again at once.
/// `glyphs` run one way, and are in the order of drawing.
pub(super) fn drop_emphasis(glyphs: &mut Vec<Glyph>) {
    if glyphs.iter().any(|glyph| glyph.character == '_') {
        let mut underlines = underlines(glyphs).into_iter();
        glyphs.retain(|_| underlines.next() != Some(true));
    }
    glyphs.dedup_by(|again, first| {
        let distance = (again.left - first.left).hypot(again.baseline - first.baseline);
        again.character == first.character && distance < first.width / 4.0
    });
}

/// For each glyph, whether it is part of an underline.
fn underlines(glyphs: &[Glyph]) -> Vec<bool> {
    let mut found = vec![false; glyphs.len()];
    let mut order: Vec<usize> = (0..glyphs.len()).collect();
    order.sort_by(|&a, &b| glyphs[a].baseline.total_cmp(&glyphs[b].baseline));
    let mut rest = &mut order[..];
    while let Some(&first) = rest.first() {
        let top = &glyphs[first];
        let is_on_the_line = |&index: &usize| glyphs[index].baseline - top.baseline < top.size * SAME_LINE;
        let (row, below) = rest.split_at_mut(rest.partition_point(is_on_the_line).max(1));
        row.sort_by(|&a, &b| glyphs[a].left.total_cmp(&glyphs[b].left));
        find_in_row(glyphs, row, &mut found);
        rest = below;
    }
    found
}

/// A run of underscores is an underline if it lies under any character. `row` has indexes, from left to right.
fn find_in_row(glyphs: &[Glyph], row: &[usize], found: &mut [bool]) {
    let glyph = |at: usize| &glyphs[row[at]];
    let is_under_text = |at: usize| {
        let mut others = around(row, at).iter().map(|&index| &glyphs[index]);
        others.any(|other| other.character != '_' && share_a_place(glyph(at), other))
    };
    let underscores: Vec<usize> = (0..row.len()).filter(|&at| glyph(at).character == '_').collect();
    for run in underscores.chunk_by(|&a, &b| gap(glyph(a), glyph(b)) < WORD_GAP) {
        if run.iter().any(|&at| is_under_text(at)) {
            for &at in run {
                found[row[at]] = is_under_text(at) || !is_within_a_word(glyphs, row[at]);
            }
        }
    }
}

/// As the underscore of `A_B` is, also when the name is underlined.
fn is_within_a_word(glyphs: &[Glyph], index: usize) -> bool {
    let Some([before, own, after]) = index.checked_sub(1).and_then(|start| glyphs.get(start..start + 3)) else {
        return false;
    };
    before.character != '_' && after.character != '_' && follows(before, own) && follows(own, after)
}

/// The columns of those glyphs of a row that share a place with a different character. Each glyph has its column.
pub(super) fn overstruck(mut row: Vec<(&Glyph, usize)>) -> Vec<usize> {
    row.retain(|(glyph, _)| glyph.character != '_');
    row.sort_by(|a, b| a.0.left.total_cmp(&b.0.left));
    let mut columns = Vec::new();
    for (at, &(glyph, column)) in row.iter().enumerate() {
        if around(&row, at).iter().any(|(other, _)| other.character != glyph.character && share_a_place(glyph, other)) {
            columns.push(column);
        }
    }
    columns
}

#[cfg(test)]
mod tests {
    use super::super::lay_out;
    use super::*;
    use crate::decode::Revision;
    use crate::model::page::Line;

    /// Type of ten to the inch, in which a backspace and a CR move back.
    fn drawn(text: &str, revision: Revision) -> Line {
        let mut glyphs = Vec::new();
        let mut left = 0.0;
        for character in text.chars() {
            if character.is_ascii_graphic() {
                let centre = (left + 3.6, 8.0);
                glyphs.push(Glyph { character, direction: 0, left, width: 7.2, baseline: 12.0, size: 12.0, centre });
            }
            left = match character {
                '\r' => 0.0,
                '\x08' => left - 7.2,
                _ => left + 7.2,
            };
        }
        lay_out(glyphs, None, revision).unwrap().lines()[0].clone()
    }

    #[test]
    fn underscores_that_are_drawn_over_text_are_not_text() {
        for (text, expected) in [
            ("OUR REF 12\r_______", "OUR REF 12"),
            ("__________\rOUR REF 12", "OUR REF 12"),
            ("A\x08_B\x08_ \x08_C\x08_", "AB C"),
            ("_\x08A_\x08B_\x08 _\x08C", "AB C"),
            ("A\x08AB\x08B", "AB"),
            ("A_B C\r_____", "A_B C"),
            ("A_B ____", "A_B ____"),
            ("____", "____"),
        ] {
            let line = drawn(text, Revision::CURRENT);
            assert_eq!(line.text(), expected, "{text:?}");
            assert!(!line.is_overstruck(1..99), "{text:?}");
        }
        assert!(drawn("OUR REF\r_______", Revision::FIRST).text().contains("_______"));
    }

    #[test]
    fn a_key_that_is_drawn_over_is_overstruck() {
        let line = drawn("KEY 1234\r      X", Revision::CURRENT);
        assert_eq!([1..7, 7..8, 8..9].map(|columns| line.is_overstruck(columns)), [false, true, false]);
    }
}
