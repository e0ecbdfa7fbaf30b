//! Changing a decoded page: its grid, and with it the records and the placed text that rules also read.

use crate::model::page::{Line, Page, Placed, Style};

/// In points, for text that moves to another line.
const LINE_HEIGHT: f32 = 12.0;

/// Some columns of one line.
#[derive(Clone, Copy)]
pub struct Span {
    pub line: usize,
    pub column: usize,
    pub width: usize,
}

fn columns_of(text: &str) -> Vec<char> {
    let mut line = Line::default();
    line.print(1, text, Style::default());
    line.columns().to_vec()
}

/// Where `text` is the first thing printed from `column` on, in the line that is nearest to `line`.
pub fn locate(page: &Page, text: &str, line: usize, column: usize) -> Option<Span> {
    let wanted = columns_of(text);
    let span_in = |(number, printed): (usize, &Line)| {
        let columns = printed.as_read();
        let rest = columns.get(column.checked_sub(1)?..)?;
        let blanks = rest.iter().position(|&c| c != ' ')?;
        rest[blanks..].starts_with(&wanted).then_some(Span {
            line: number,
            column: column + blanks,
            width: wanted.len(),
        })
    };
    (1..).zip(page.lines()).filter_map(span_in).min_by_key(|span| span.line.abs_diff(line))
}

/// Whether a letter or a digit touches the span.
pub fn is_piece(page: &Page, span: Span) -> bool {
    let columns = page.line(span.line).map_or(&[][..], Line::columns);
    let is_taken = |index: usize| columns.get(index).is_some_and(|c| c.is_alphanumeric());
    span.column > 1 && is_taken(span.column - 2) || is_taken(span.column - 1 + span.width)
}

/// Prints `text` in place of the span. The rest of the line moves only as far as it must to stay apart.
pub fn replace(page: &mut Page, span: Span, text: &str) {
    let new = columns_of(text);
    let line = page.line_mut(span.line);
    let old = line.columns().to_vec();
    let end = (span.column - 1 + span.width).min(old.len());
    let gap = old[end..].iter().take_while(|&&c| c == ' ').count();
    let pushed = new.len().saturating_sub(span.width + gap.saturating_sub(2));

    let mut changed = Line::default();
    changed.record = line.record;
    changed.channel = line.channel;
    changed.strike(1, &old[..(span.column - 1).min(end)], Style::default());
    changed.strike(span.column, &new, Style::default());
    changed.strike(end + 1 + pushed, &old[end..], Style::default());
    *line = changed;

    let records = &page.records;
    page.overprints.retain(|(record, _)| usize::from(records[*record].line) != span.line);
    replace_placed(&mut page.placed, span, &new, pushed);
}

fn replace_placed(all: &mut Vec<Placed>, span: Span, new: &[char], pushed: usize) {
    let columns = span.column..span.column + span.width;
    let is_on_line = |placed: &Placed| usize::from(placed.line) == span.line;
    let is_replaced = |placed: &Placed| is_on_line(placed) && columns.contains(&placed.column.into());
    let Some(start) = all.iter().position(is_replaced) else { return };
    let first = all[start];
    all.retain(|placed| !is_replaced(placed));
    for placed in all[start..].iter_mut().filter(|placed| is_on_line(placed)) {
        placed.column = placed.column.saturating_add(pushed as u16);
        placed.centre.0 += pushed as f32 * first.width;
    }
    let mut inserted = Vec::new();
    for (offset, &character) in new.iter().enumerate().filter(|(_, c)| **c != ' ') {
        inserted.push(Placed {
            character,
            centre: (first.centre.0 + offset as f32 * first.width, first.centre.1),
            starts_word: if offset == 0 { first.starts_word } else { new[offset - 1] == ' ' },
            column: (span.column + offset) as u16,
            ..first
        });
    }
    all.splice(start..start, inserted);
}

/// Prints `lower` below the last line of `upper`.
pub fn append(upper: &mut Page, lower: &Page) {
    let lines = upper.lines().len();
    for (number, line) in (lines + 1..).zip(lower.lines()) {
        *upper.line_mut(number) = line.clone();
    }
    for mut record in lower.records.iter().copied().filter(|record| record.line > 0) {
        record.line += lines as u16;
        // The skip to a new page is what was lost.
        if record.control == Some(b'1') {
            record.control = Some(b' ');
        }
        upper.records.push(record);
    }
    let bottom = upper.placed.iter().map(|placed| placed.centre.1).fold(0.0, f32::max);
    for mut placed in lower.placed.iter().copied() {
        placed.line += lines as u16;
        placed.centre.1 += bottom;
        upper.placed.push(placed);
    }
}

/// Ends the page after so many lines, and gives the rest as a page of its own.
pub fn split_off(page: &mut Page, kept: usize) -> Page {
    let mut rest = page.clone();
    rest.starts_group = false;
    keep_lines(&mut rest, kept, page.lines().len());
    keep_lines(page, 0, kept);
    rest
}

/// Keeps the lines after `skipped` up to `last`, and moves them to the top.
fn keep_lines(page: &mut Page, skipped: usize, last: usize) {
    let kept = skipped + 1..=last;
    let lines = page.lines()[skipped..last].to_vec();
    let places: Vec<usize> = (1..=last).map(|line| line.saturating_sub(skipped)).collect();
    page.replace_lines(lines, &places);
    page.records.retain(|record| record.line > 0);
    page.placed.retain(|placed| kept.contains(&placed.line.into()));
    for placed in &mut page.placed {
        placed.line -= skipped as u16;
        placed.centre.1 -= skipped as f32 * LINE_HEIGHT;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_longer_value_moves_the_rest_of_its_line_only_if_it_must() {
        let replaced = |text: &str| {
            let mut page = Page::of(1, "NO. 123    DATE");
            let span = locate(&page, "123", 1, 4).unwrap();
            replace(&mut page, span, text);
            page.lines()[0].text()
        };
        assert_eq!(replaced(""), "NO.        DATE");
        assert_eq!(replaced("12345"), "NO. 12345  DATE");
        assert_eq!(replaced("123456"), "NO. 123456  DATE");
    }
}
