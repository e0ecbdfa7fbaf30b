//! One printed line, and what happens when a column is struck twice.

use std::borrow::Cow;
use std::ops::Range;

use unicode_width::UnicodeWidthChar;

use crate::model::codepage::{NO_BREAK_SPACE, WIDE_TAIL, is_mark};

#[derive(Debug, Default, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Style {
    pub bold: bool,
    pub underline: bool,
}

#[derive(Debug, Default, Clone)]
pub struct Line {
    /// The first record that printed on this line, from 1; 0 if none did.
    pub record: u64,
    /// The font that a table reference character chose.
    pub font: u8,
    /// The channel that the paper skipped to for it; 0 for none.
    pub channel: u8,
    /// The width of a column in 1,440ths of an inch, if the host set it.
    pub pitch: Option<u16>,
    /// Never ends in a plain blank.
    columns: Vec<char>,
    /// As long as it needs to be; the rest is plain.
    styles: Vec<Style>,
    /// What else is in a column, by index: combining marks, and characters that were printed over.
    extras: Vec<(usize, char)>,
    /// How many underscores were struck in each column, beyond one that shows. As long as it needs to be.
    hidden_underscores: Vec<u8>,
    /// Underscores that only underline have been made blanks, so those that are left are text.
    is_settled: bool,
    /// The columns, from 1, whose characters overlap others on the paper, though each has a column of its own here.
    overlaps: Vec<usize>,
}

/// More than any real line has; it bounds a line that is struck without end.
const MAX_EXTRAS: usize = 1024;

impl Line {
    /// One character for each column; a wide one is followed by [`WIDE_TAIL`].
    pub fn columns(&self) -> &[char] {
        &self.columns
    }

    /// The columns as rules read them. A no-break space prints as a blank, so it is one.
    pub fn as_read(&self) -> Cow<'_, [char]> {
        if !self.columns.contains(&NO_BREAK_SPACE) {
            return Cow::Borrowed(&self.columns);
        }
        self.columns.iter().map(|&c| if c == NO_BREAK_SPACE { ' ' } else { c }).collect()
    }

    /// The style of `columns()[index]`.
    pub fn style(&self, index: usize) -> Style {
        self.styles.get(index).copied().unwrap_or_default()
    }

    pub fn is_plain(&self) -> bool {
        self.styles.is_empty() && self.extras.is_empty()
    }

    /// Whether every column is printable ASCII. A test that cannot stop early is the faster one.
    pub fn is_ascii(&self) -> bool {
        self.columns.iter().fold(true, |all, c| all & matches!(c, ' '..='~'))
    }

    pub fn extras(&self) -> &[(usize, char)] {
        &self.extras
    }

    /// Whether two different characters, neither a blank nor an underscore, share a place in `columns`, from 1.
    pub fn is_overstruck(&self, columns: Range<usize>) -> bool {
        // What was covered after the limit is not known.
        if self.extras.len() >= MAX_EXTRAS {
            return !columns.is_empty();
        }
        if self.overlaps.iter().any(|column| columns.contains(column)) {
            return true;
        }
        self.extras.iter().any(|&(index, covered)| {
            let is_ink = !is_mark(covered) && covered != NO_BREAK_SPACE;
            let last = index + covered.width().unwrap_or(1);
            is_ink && (index + 1..=last).any(|column| columns.contains(&column))
        })
    }

    /// Notes that the characters in `columns` were drawn over or under different ones.
    pub fn add_overlaps(&mut self, columns: Vec<usize>) {
        self.overlaps.extend(columns);
    }

    /// Makes an underlined blank of each underscore that is part of an underline: a run of them that lies under any
    /// character. It is done when the line is complete, since either the text or the underscores may come first.
    pub(super) fn settle_underlines(&mut self) {
        if self.hidden_underscores.is_empty() {
            return;
        }
        let hidden = |index: usize| self.hidden_underscores.get(index).map_or(0, |&count| usize::from(count));
        let counts: Vec<usize> =
            self.columns.iter().enumerate().map(|(index, &c)| hidden(index) + usize::from(c == '_')).collect();
        self.styles.resize(self.styles.len().max(counts.len()), Style::default());
        let mut start = 0;
        for run in counts.chunk_by(|a, b| (*a == 0) == (*b == 0)) {
            let indexes = start..start + run.len();
            start = indexes.end;
            let under_text = indexes.clone().filter(|&index| self.columns[index] != '_');
            let passes = under_text.map(|index| counts[index]).max().unwrap_or(0);
            if passes == 0 {
                continue;
            }
            for index in indexes {
                self.styles[index].underline = true;
                if self.columns[index] == '_' {
                    self.styles[index].bold = false;
                    // The underscore of an underlined A_B was struck once more than those under its letters.
                    if counts[index] <= passes {
                        self.columns[index] = ' ';
                    }
                }
            }
        }
        self.hidden_underscores.clear();
        self.is_settled = true;
    }

    fn hide_underscore(&mut self, index: usize) {
        self.hidden_underscores.resize(self.hidden_underscores.len().max(index + 1), 0);
        self.hidden_underscores[index] = self.hidden_underscores[index].saturating_add(1);
    }

    /// Prints `text`, which has no controls or marks, from `column` on.
    pub fn strike(&mut self, column: usize, text: &[char], style: Style) {
        let start = column - 1;
        let inked =
            if style.underline { text.len() } else { text.iter().rposition(|&c| c != ' ').map_or(0, |at| at + 1) };
        if inked == 0 {
            return;
        }
        if start >= self.columns.len() && style == Style::default() {
            self.columns.resize(start, ' ');
            self.columns.extend_from_slice(&text[..inked]);
            return;
        }
        self.columns.resize(self.columns.len().max(start + inked), ' ');
        for (offset, &c) in text[..inked].iter().enumerate() {
            if c != WIDE_TAIL {
                self.overprint(start + offset, c, text.get(offset + 1) == Some(&WIDE_TAIL), style);
            }
        }
    }

    /// Prints any text from `column` on.
    pub fn print(&mut self, mut column: usize, text: &str, style: Style) {
        for c in text.chars().map(|c| if c.is_control() { ' ' } else { c }) {
            if is_mark(c) {
                self.add_mark(column - 1, c);
                continue;
            }
            let width = c.width().unwrap_or(1).clamp(1, 2);
            self.strike(column, &[c, WIDE_TAIL][..width], style);
            column += width;
        }
    }

    /// A blank or an underscore never hides a character, and a character struck twice is bold.
    fn overprint(&mut self, index: usize, new: char, wide: bool, mut style: Style) {
        let cells = index..index + 1 + usize::from(wide);
        if new == '_' && self.columns[index] != ' ' {
            self.hide_underscore(index);
        }
        match (self.columns[index], new) {
            (_, ' ') => style.bold = false,
            (old, '\u{3000}') if old != ' ' => style.bold = false,
            (old, new) if old == new => style.bold = true,
            (old, '_') if old != ' ' => style = Style { bold: false, underline: true },
            (old, _) => {
                style.underline |= old == '_';
                cells.clone().for_each(|index| self.cover(index));
                self.columns[cells.clone()].fill(WIDE_TAIL);
                self.columns[index] = new;
            }
        }
        if style != Style::default() {
            self.styles.resize(self.styles.len().max(cells.end), Style::default());
            for old in &mut self.styles[cells] {
                *old = Style { bold: old.bold || style.bold, underline: old.underline || style.underline };
            }
        }
    }

    /// Moves the character that fills a column, or both columns of a wide one, into the background.
    fn cover(&mut self, index: usize) {
        let start = if self.columns[index] == WIDE_TAIL { index - 1 } else { index };
        let old = std::mem::replace(&mut self.columns[start], ' ');
        if let Some(tail @ &mut WIDE_TAIL) = self.columns.get_mut(start + 1) {
            *tail = ' ';
        }
        if old == '_' {
            self.hide_underscore(start);
        }
        if !matches!(old, ' ' | '_' | '\u{3000}') && self.extras.len() < MAX_EXTRAS {
            self.extras.push((start, old));
        }
    }

    /// Adds a combining mark to the character in `column`.
    pub fn add_mark(&mut self, column: usize, mark: char) {
        let Some(mut index) = column.checked_sub(1).filter(|&index| index < self.columns.len()) else { return };
        index -= usize::from(self.columns[index] == WIDE_TAIL);
        match unicode_normalization::char::compose(self.columns[index], mark) {
            Some(composed) => self.columns[index] = composed,
            None if self.extras.len() < MAX_EXTRAS => self.extras.push((index, mark)),
            None => {}
        }
    }

    fn push_columns(&self, range: Range<usize>, out: &mut String) {
        if self.extras.is_empty() {
            out.extend(self.columns[range].iter().filter(|&&c| c != WIDE_TAIL));
            return;
        }
        for index in range.filter(|&index| self.columns[index] != WIDE_TAIL) {
            out.push(self.columns[index]);
            out.extend(self.extras.iter().filter(|&&(at, c)| at == index && is_mark(c)).map(|(_, mark)| mark));
        }
    }

    /// Appends the line as text, without trailing blanks.
    pub fn push_text(&self, out: &mut String) {
        let end = self.columns.iter().rposition(|&c| c != ' ').map_or(0, |at| at + 1);
        if !self.extras.is_empty() || !self.is_ascii() {
            return self.push_columns(0..end, out);
        }
        let mut bytes = [0; 256];
        for chunk in self.columns[..end].chunks(bytes.len()) {
            bytes.iter_mut().zip(chunk).for_each(|(byte, &c)| *byte = c as u8);
            out.push_str(str::from_utf8(&bytes[..chunk.len()]).unwrap_or_default());
        }
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        self.push_text(&mut text);
        text
    }

    /// The trimmed text of `width` columns from `column`. Columns beyond the end are blank.
    pub fn field(&self, column: usize, width: usize) -> String {
        let start = (column - 1).min(self.columns.len());
        let end = start.saturating_add(width).min(self.columns.len());
        let mut text = String::new();
        self.push_columns(start..end, &mut text);
        // The underscores of an underlined value show between its words, but are not part of it.
        if !self.is_settled && (start..end).any(|index| self.style(index).underline) {
            text = text.replace('_', " ");
        }
        text.trim().replace(NO_BREAK_SPACE, " ")
    }

    /// Replaces what is in a column, and whatever was printed under it. A blank stays.
    pub(super) fn mask(&mut self, column: usize) {
        let Some(mut index) = column.checked_sub(1).filter(|&index| index < self.columns.len()) else { return };
        index -= usize::from(self.columns[index] == WIDE_TAIL);
        let end = index + 1 + usize::from(self.columns.get(index + 1) == Some(&WIDE_TAIL));
        self.extras.retain(|(at, _)| !(index..end).contains(at));
        if self.columns[index] != ' ' {
            self.columns[index..end].fill(super::MASK);
        }
    }

    pub(super) fn clear(&mut self) {
        (self.record, self.font, self.channel, self.pitch) = (0, 0, 0, None);
        self.columns.clear();
        self.styles.clear();
        self.extras.clear();
        self.hidden_underscores = Vec::new();
        self.overlaps = Vec::new();
        self.is_settled = false;
        // One very long line must not keep its memory for the rest of the job.
        self.columns.shrink_to(512);
        self.styles.shrink_to(512);
        self.extras.shrink_to(16);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn struck(passes: &[&str]) -> Line {
        let mut line = Line::default();
        for pass in passes {
            let columns: Vec<char> = pass.chars().map(|c| if c == '~' { WIDE_TAIL } else { c }).collect();
            line.strike(1, &columns, Style::default());
        }
        line
    }

    #[test]
    fn a_repeat_is_bold_and_an_underscore_is_an_underline_in_either_order() {
        for passes in [["NET", "N", "  _"], ["  _", "N", "NET"]] {
            let line = struck(&passes);
            assert_eq!(line.text(), "NET");
            assert_eq!(
                [0, 1, 2].map(|index| (line.style(index).bold, line.style(index).underline)),
                [(true, false), (false, false), (false, true)]
            );
        }
    }

    #[test]
    fn underlining_does_not_change_a_field() {
        assert_eq!(struck(&["CHERRY HILL", "_____________"]).field(1, 20), "CHERRY HILL");
        assert_eq!(struck(&["CHERRY_HILL"]).field(1, 20), "CHERRY_HILL");
    }

    #[test]
    fn only_two_different_characters_in_one_place_are_an_overstrike() {
        for passes in [["KEY 1234", "      X"], ["      X", "KEY 1234"]] {
            let line = struck(&passes);
            assert_eq!(
                [1..7, 7..8, 5..9, 8..99].map(|columns| line.is_overstruck(columns)),
                [false, true, true, false]
            );
        }
        assert!(!struck(&["________", "KEY 1234", "KEY 1234", "________"]).is_overstruck(1..9));
        assert!(struck(&["日~", "x"]).is_overstruck(2..3));
    }

    #[test]
    fn an_underscore_between_underlined_words_becomes_an_underlined_blank() {
        for (passes, expected) in [
            (&["OUR REF 1", "_______"][..], "OUR REF 1"),
            (&["_______", "OUR REF 1"], "OUR REF 1"),
            (&["_______", "_______", "OUR REF 1", "OUR REF"], "OUR REF 1"),
            (&["A_B C D_E", "_____"], "A_B C D_E"),
            (&["日~本~ X", "______"], "日本 X"),
        ] {
            let mut line = struck(passes);
            line.settle_underlines();
            assert_eq!((line.text(), line.field(1, 20)), (expected.into(), expected.into()));
            assert!((0..5).all(|index| line.style(index).underline), "{passes:?}");
        }
    }

    #[test]
    fn underscores_that_lie_under_nothing_stay_text() {
        for (passes, expected) in [(["____", "____"], "____"), (["A_B", "A_B"], "A_B"), (["BY", "__ ___"], "BY ___")] {
            let mut line = struck(&passes);
            line.settle_underlines();
            assert_eq!(line.text(), expected);
        }
    }

    #[test]
    fn half_a_wide_character_never_remains() {
        assert_eq!(struck(&["日~本~", " x"]).text(), " x本");
        assert_eq!(struck(&["日~本~", " 語~"]).text(), " 語");
        assert_eq!(struck(&["日~本~", "____"]).text(), "日本");
    }
}
