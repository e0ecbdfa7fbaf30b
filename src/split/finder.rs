//! Finding text on a page. Triggers, fields and table columns are all found this way.

use regex::Regex;

use crate::model::codepage::{Encoding, NO_BREAK_SPACE, WIDE_TAIL};
use crate::model::page::{Line, Page};

/// The first and the last of some lines, records or columns.
pub type Between = (i64, i64);

#[derive(Debug, Clone, Copy)]
pub enum Rows {
    Lines(Between),
    /// Lines from the anchor's.
    Down(Between),
    /// Records from the anchor's, or of the page if there is no anchor.
    Records(Between),
}

/// Where the text may start.
#[derive(Debug, Clone, Copy)]
pub enum Columns {
    At(Between),
    /// Columns from the anchor's first.
    Right(Between),
    AfterAnchor,
    /// In the anchor's columns, or reaching into them.
    UnderAnchor,
}

#[derive(Debug, Clone)]
pub enum Test {
    Text(Vec<char>),
    /// Text in the job's encoding.
    Bytes(Vec<u8>),
    Pattern(Regex),
    Mask(Vec<char>),
}

#[derive(Debug, Clone)]
pub struct Finder {
    pub rows: Rows,
    pub columns: Columns,
    pub width: Option<usize>,
    pub test: Option<Test>,
    /// The carriage control that the record must have.
    pub control: Option<u8>,
}

#[derive(Debug, Default, Clone)]
pub struct Hit {
    /// 0 for a value that is not on the page.
    pub line: usize,
    pub column: usize,
    /// The column after it.
    pub end: usize,
    /// The record's place on the page, from 1, if it was found by that.
    pub record: Option<usize>,
    pub text: String,
}

impl Hit {
    /// Takes in the rest of an amount that the place has cut through, and a `CR` that stands apart.
    pub fn complete_amount(&mut self, page: &Page) {
        let Some(line) = page.line_of(self.line, self.record) else { return };
        let columns = line.as_read();
        let at = |column: usize| column.checked_sub(1).and_then(|index| columns.get(index)).copied().unwrap_or(' ');
        // Digits without a separator may be packed side by side.
        if !self.text.contains(['.', ',']) {
            return;
        }
        let is_part = |c: char| c.is_ascii_digit() || matches!(c, '.' | ',');
        let (mut first, mut end) = (self.column, self.end);
        while is_part(at(first)) && is_part(at(first - 1)) {
            first -= 1;
        }
        first -=
            usize::from(is_part(at(first)) && matches!(at(first - 1), '-' | '(') && at(first.saturating_sub(2)) == ' ');
        while is_part(at(end - 1)) && (at(end).is_ascii_digit() || is_part(at(end)) && at(end + 1).is_ascii_digit()) {
            end += 1;
        }
        let last = (first..end).rfind(|&column| at(column) != ' ').unwrap_or(first);
        if at(last).is_ascii_digit() {
            let is_credit = |column: &usize| [at(*column), at(column + 1)] == ['C', 'R'] && at(column + 2) == ' ';
            let credit = (last + 1..last + 4).find(|&column| at(column) != ' ').filter(is_credit);
            let is_signed = (at(last + 1) == '-' || at(last + 1) == ')' && at(first) == '(') && at(last + 2) == ' ';
            end = end.max(credit.map_or(last + 1 + usize::from(is_signed), |column| column + 2));
        }
        if (first, end) != (self.column, self.end) {
            self.text = line.field(first, end - first);
            (self.column, self.end) = (first, end);
        }
    }
}

impl Test {
    pub fn text(text: &str) -> Self {
        Self::in_encoding(text.as_bytes(), Encoding::UTF_8)
    }

    /// Bytes that are no text match nothing.
    pub fn in_encoding(bytes: &[u8], encoding: Encoding) -> Self {
        let mut columns = Vec::new();
        let sound = encoding.decode(bytes, &mut columns).is_ok();
        columns.iter_mut().filter(|c| c.is_control() || **c == NO_BREAK_SPACE).for_each(|c| *c = ' ');
        Self::Text(if sound { columns } else { vec!['\0'] })
    }
}

fn fits_mask(symbol: char, c: char) -> bool {
    match symbol {
        '#' => c.is_ascii_digit(),
        '@' => c.is_alphabetic(),
        '=' => true,
        '^' | '¬' => c != ' ',
        '%' => c == ' ' || c.is_ascii_digit(),
        literal => c == literal,
    }
}

/// Those of `first..=last`, moved by `base`, that lie from 1 to `most`.
fn within((first, last): Between, base: usize, most: usize) -> std::ops::RangeInclusive<usize> {
    let place = |offset: i64| (base as i64 + offset).max(0) as usize;
    place(first).max(1)..=place(last).min(most)
}

impl Finder {
    /// Adds the hits from the top down to `hits`, but stops at the first unless `all`.
    pub fn find(&self, page: &Page, anchor: Option<&Hit>, all: bool, hits: &mut Vec<Hit>) {
        let lines = match self.rows {
            Rows::Lines(lines) => within(lines, 0, page.lines().len()),
            Rows::Down(lines) => within(lines, anchor.map_or(0, |anchor| anchor.line), page.lines().len()),
            Rows::Records(records) => return self.find_in_records(page, anchor, records, all, hits),
        };
        for line in lines {
            let record = self.control.map(|control| {
                page.records
                    .iter()
                    .position(|record| usize::from(record.line) == line && record.control == Some(control))
            });
            if record != Some(None)
                && self.find_in_line(page, line, record.flatten().map(|index| index + 1), anchor, all, hits)
                && !all
            {
                return;
            }
        }
    }

    /// What follows `label` on its line, if that is where this looks and it has a test that the text could fail.
    pub fn misfit(&self, page: &Page, label: &Hit) -> Option<Hit> {
        let mut hits = Vec::new();
        if self.test.is_some() && matches!(self.columns, Columns::AfterAnchor) {
            Self { test: None, width: None, control: None, ..*self }.find(page, Some(label), false, &mut hits);
        }
        hits.pop()
    }

    /// In data without records, each line is one.
    fn find_in_records(&self, page: &Page, anchor: Option<&Hit>, records: Between, all: bool, hits: &mut Vec<Hit>) {
        let record_of = |line| {
            page.records.iter().position(|record| usize::from(record.line) == line).map_or(line, |index| index + 1)
        };
        let base = anchor.map_or(0, |anchor| anchor.record.unwrap_or_else(|| record_of(anchor.line)));
        for place in
            within(records, base, if page.records.is_empty() { page.lines().len() } else { page.records.len() })
        {
            let (line, control) =
                page.records.get(place - 1).map_or((place, None), |record| (record.line.into(), record.control));
            if (self.control.is_none() || self.control == control)
                && self.find_in_line(page, line, Some(place), anchor, all, hits)
                && !all
            {
                return;
            }
        }
    }

    /// Returns whether it found anything.
    fn find_in_line(
        &self,
        page: &Page,
        number: usize,
        record: Option<usize>,
        anchor: Option<&Hit>,
        all: bool,
        hits: &mut Vec<Hit>,
    ) -> bool {
        let blank = Line::default();
        let (line, before) = (page.line_of(number, record).unwrap_or(&blank), hits.len());
        let (columns, anchor) = (&*line.as_read(), anchor.map_or((0, 0), |anchor| (anchor.column, anchor.end)));
        let (starts, is_exact) = match self.columns {
            Columns::At(between) => (within(between, 0, usize::MAX), between.0 == between.1),
            Columns::Right(between) => (within(between, anchor.0, usize::MAX), between.0 == between.1),
            Columns::AfterAnchor => (anchor.1.max(1)..=usize::MAX, false),
            Columns::UnderAnchor => (anchor.0.max(1)..=anchor.1.saturating_sub(1).max(anchor.0), self.width.is_some()),
        };
        let (mut start, last) = (*starts.start(), (*starts.end()).min(columns.len().max(*starts.start())));
        while start <= last && (all || hits.len() == before) {
            let found = match &self.test {
                Some(Test::Pattern(pattern)) => self.pattern(pattern, columns, start, last, is_exact),
                Some(Test::Text(wanted) | Test::Mask(wanted)) => {
                    let is_mask = matches!(self.test, Some(Test::Mask(_)));
                    let fits = |(&wanted, &c): (&char, &char)| if is_mask { fits_mask(wanted, c) } else { wanted == c };
                    let at = |column: &usize| {
                        wanted
                            .iter()
                            .zip(columns.get(column - 1..).unwrap_or_default().iter().chain(std::iter::repeat(&' ')))
                            .all(fits)
                    };
                    // A mask that floats would otherwise take a piece of a longer number, which two customers can share.
                    let goes_on = |symbol: Option<&char>, beside: Option<&char>| {
                        symbol
                            .zip(beside)
                            .is_some_and(|(&symbol, &c)| matches!(symbol, '#' | '@') && fits_mask(symbol, c))
                    };
                    let is_piece = |column: &usize| {
                        is_mask
                            && !is_exact
                            && self.width.is_none()
                            && (*column > anchor.1
                                && goes_on(
                                    wanted.first(),
                                    column.checked_sub(2).and_then(|before| columns.get(before)),
                                )
                                || goes_on(wanted.last(), columns.get(column - 1 + wanted.len())))
                    };
                    (start..=last)
                        .filter(at)
                        .find(|column| !is_piece(column))
                        .map(|column| (column, column + self.width.unwrap_or(wanted.len())))
                }
                _ if self.control.is_some() && self.width.is_none() => Some((start, start)),
                _ => self.unconditional(columns, start, last, is_exact),
            };
            let Some((column, end)) = found else { break };
            let text = line.field(column, end - column);
            if !text.is_empty() || self.control.is_some() || matches!(self.test, Some(Test::Text(_))) {
                hits.push(Hit { line: number, column, end, record, text });
            }
            if self.test.is_none() || is_exact {
                break;
            }
            start = end.max(start + 1);
        }
        hits.len() > before
    }

    /// So many columns, or else the words up to a gap of two blanks.
    fn unconditional(&self, columns: &[char], start: usize, last: usize, is_exact: bool) -> Option<(usize, usize)> {
        let after_label = matches!(self.columns, Columns::AfterAnchor);
        let is_filler = |column: usize| columns.get(column - 1).is_none_or(|&c| c == ' ' || after_label && c == ':');
        let mut start = if is_exact { start } else { (start..=last).find(|&column| !is_filler(column))? };
        while matches!(self.columns, Columns::UnderAnchor) && !is_exact && start > 1 && !is_filler(start - 1) {
            start -= 1;
        }
        let rest = columns.get(start - 1..).unwrap_or_default();
        Some((
            start,
            start
                + self
                    .width
                    .unwrap_or_else(|| rest.windows(2).position(|pair| pair == [' ', ' ']).unwrap_or(rest.len())),
        ))
    }

    /// With a width, the pattern is looked for within it. Without, the match must start in the columns given.
    fn pattern(
        &self,
        pattern: &Regex,
        columns: &[char],
        start: usize,
        last: usize,
        is_exact: bool,
    ) -> Option<(usize, usize)> {
        let end = self.width.map_or(columns.len(), |width| (last - 1 + width).min(columns.len()));
        let window = columns.get(start - 1..end)?;
        let text: String = window.iter().filter(|&&c| c != WIDE_TAIL).collect();
        let found = pattern.captures(&text)?;
        let column_of = |offset: usize| {
            let characters = text[..offset].chars().count();
            start
                + window
                    .iter()
                    .enumerate()
                    .filter(|(_, c)| **c != WIDE_TAIL)
                    .nth(characters)
                    .map_or(window.len(), |(index, _)| index)
        };
        let (whole, value) = (found.get(0)?, found.get(1).or(found.get(0))?);
        let in_place = self.width.is_some() || column_of(whole.start()) <= if is_exact { start } else { last };
        in_place.then(|| (column_of(value.start()), column_of(value.end())))
    }
}
