//! One page by itself: what on it could be a label with its value, a heading or a detail line.

use std::collections::{BTreeMap, BTreeSet};

use super::words::{self, has, has_digit, is_wordy};
use crate::model::codepage::WIDE_TAIL;
use crate::model::page::Page;

const MAX_LINES: usize = 200;
const MAX_COLUMNS: usize = 300;
const MAX_LABEL_WORDS: usize = 4;
/// A word further from a label than this belongs to something else.
const NEAR: usize = 16;

#[derive(Clone)]
pub struct Span {
    pub line: usize,
    pub column: usize,
    /// The column after it.
    pub end: usize,
    pub text: String,
}

pub struct Row {
    pub words: Vec<Span>,
    /// Words with single blanks between them.
    pub cells: Vec<Span>,
    /// It is laid out like a line next to it.
    pub is_detail: bool,
}

pub struct Sighting {
    pub label: Span,
    pub value: Span,
}

pub struct Scan<'a> {
    pub page: &'a Page,
    pub rows: Vec<Row>,
    pub sightings: Vec<Sighting>,
    /// The number printed on it.
    pub number: Option<u64>,
    /// It has little in common with the other pages.
    pub is_strange: bool,
    /// It is strange, and so is everything between it and the start or the end.
    pub is_cover: bool,
}

fn joined(words: &[Span]) -> Span {
    let text = words.iter().map(|word| word.text.as_str()).collect::<Vec<_>>().join(" ");
    Span { text, end: words[words.len() - 1].end, ..words[0] }
}

fn adjoin(left: &Span, right: &Span) -> bool {
    right.column <= left.end + 1
}

impl Span {
    pub fn overlaps(&self, other: &Self) -> bool {
        self.column < other.end && other.column < self.end
    }
}

impl Row {
    fn new(line: usize, columns: &[char]) -> Self {
        let (mut words, mut is_open) = (Vec::<Span>::new(), false);
        for (column, &c) in (1..=MAX_COLUMNS).zip(columns) {
            let is_leader = c == '.' && (columns.get(column) == Some(&'.') || column > 1 && columns[column - 2] == '.');
            if c == ' ' || c == '|' || c == '│' || is_leader {
                is_open = false;
                continue;
            }
            if !is_open {
                words.push(Span { line, column, end: column, text: String::new() });
            }
            let last = words.len() - 1;
            let word = &mut words[last];
            word.text.extend((c != WIDE_TAIL).then_some(c));
            word.end = column + 1;
            is_open = !(matches!(c, ':' | '#') && is_wordy(&word.text));
        }
        words.retain(|word| word.text != ".");
        Self { cells: words.chunk_by(adjoin).map(joined).collect(), words, is_detail: false }
    }

    fn is_like(&self, other: &Self) -> bool {
        let is_alike = |own: &Span, other: &Span| {
            (own.column == other.column || own.end.abs_diff(other.end) < 3)
                && has_digit(&own.text) == has_digit(&other.text)
        };
        let alike = self.cells.iter().filter(|own| other.cells.iter().any(|other| is_alike(own, other))).count();
        let is_plain = |row: &Self| {
            row.cells.iter().any(|cell| has_digit(&cell.text)) && !row.words.iter().any(|word| word.text.ends_with(':'))
        };
        alike >= 2 && alike * 4 >= self.cells.len().max(other.cells.len()) * 3 && is_plain(self) && is_plain(other)
    }

    /// Where the label starts that the word at `last` ends, not before `from`.
    fn label_start(&self, from: usize, last: usize) -> usize {
        let belongs = |&at: &usize| {
            let word = &self.words[at];
            is_wordy(&word.text) && !word.text.ends_with(':') && adjoin(word, &self.words[at + 1])
        };
        (from..last).rev().take(MAX_LABEL_WORDS - 1).take_while(belongs).last().unwrap_or(last)
    }

    fn has_colon(&self, at: usize) -> bool {
        is_wordy(&self.words[at].text)
            && (self.words[at].text.ends_with(':') || self.words.get(at + 1).is_some_and(|next| next.text == ":"))
    }

    /// Where the value that starts at `first` ends, or `first` if what stands there is the next label.
    fn value_end(&self, first: usize, after_colon: bool) -> usize {
        let words = &self.words;
        let cell_end = first + words[first..].chunk_by(adjoin).next().map_or(0, <[Span]>::len);
        let mut end = cell_end;
        if let Some(colon) = (first..cell_end).find(|&at| self.has_colon(at)) {
            let is_apart = first > 0 && words[first].column > words[first - 1].end + 2;
            end = match self.label_start(first, colon) {
                start if start == first && is_apart || start > first && !is_wordy(&words[start - 1].text) => start,
                // Nothing parts the value from the next label, which is taken to be short.
                _ => colon - usize::from(colon > first + 1 && has(&words[colon].text, words::SUFFIX)),
            };
        }
        let is_number = has_digit(&words[first].text) && !after_colon;
        let stops = |&at: &usize| {
            let text = &words[at].text;
            let is_page = has(text, words::PAGES) && words.get(at + 1).is_some_and(|next| has_digit(&next.text));
            let ends_number = is_number && !has_digit(text) && !has(text, "cr dr db") && !has(text, words::MONTHS);
            is_page || ends_number || has(text, words::CONTINUED)
        };
        end = (first..end).find(stops).unwrap_or(end);
        end - usize::from(end > first + 1 && end < cell_end && words[end - 1].text == "-")
    }

    /// Labels with their values to the right.
    fn beside(&self, found: &mut Vec<Sighting>) {
        let (words, mut from) = (&self.words, 0);
        for at in 0..words.len() {
            let is_filler = |word: &Span| matches!(word.text.as_str(), ":" | "#" | "-" | "=");
            let Some(first) = (at + 1..words.len()).find(|&next| !is_filler(&words[next])) else { break };
            if at < from || !is_wordy(&words[at].text) {
                continue;
            }
            let (label, next) = (joined(&words[self.label_start(from, at)..=at]), &words[first]);
            let starts_date = |at: usize| {
                has(&words[at].text, words::MONTHS) && words.get(at + 1).is_some_and(|day| has_digit(&day.text))
            };
            let is_sure = self.has_colon(at) || has_digit(&next.text) && !starts_date(at) || starts_date(first);
            let is_possible = if adjoin(&words[at], next) {
                let rest = || words[first..].chunk_by(adjoin).next().map(joined);
                has(&label.text, words::GROUP)
                    && !label.text.contains(' ')
                    && !has(&next.text, words::SUFFIX)
                    && rest().is_some_and(|rest| !rest.text.ends_with(':') && !has_digit(&rest.text))
            } else {
                next.column - label.end <= NEAR
            };
            if !is_sure && !is_possible {
                continue;
            }
            let end = self.value_end(first, self.has_colon(at));
            if end == first {
                continue;
            }
            let value = joined(&words[first..end]);
            // "TITLE   ACCOUNT 123" is no value of the title.
            if !is_sure && has_digit(&value.text) {
                continue;
            }
            from = if is_sure { end } else { first };
            found.push(Sighting { label, value });
        }
    }
}

impl<'a> Scan<'a> {
    pub fn new(page: &'a Page) -> Self {
        let lines = (1..=MAX_LINES).zip(page.lines());
        let mut rows: Vec<_> = lines.clone().map(|(number, line)| Row::new(number, line.columns())).collect();
        let printed: Vec<_> = (0..rows.len()).filter(|&at| !rows[at].cells.is_empty()).collect();
        for pair in printed.windows(2) {
            if pair[1] - pair[0] <= 2 && rows[pair[0]].is_like(&rows[pair[1]]) {
                pair.iter().for_each(|&at| rows[at].is_detail = true);
            }
        }
        let mut sightings = Vec::new();
        rows.iter().for_each(|row| row.beside(&mut sightings));
        (0..rows.len()).for_each(|at| above(&rows[at..], &mut sightings));
        let number = lines.into_iter().find_map(|(_, line)| words::PAGE.captures(&line.text())?[1].parse().ok());
        Self { page, rows, sightings, number, is_strange: false, is_cover: false }
    }

    pub fn row(&self, span: &Span) -> &Row {
        &self.rows[span.line - 1]
    }

    /// The word after `span`.
    pub fn after(&self, span: &Span) -> Option<&Span> {
        self.row(span).words.iter().find(|word| word.column >= span.end)
    }

    /// The runs of words without digits, outside detail lines.
    pub fn phrases(&self) -> impl Iterator<Item = Span> {
        let together = |a: &Span, b: &Span| b.column == a.end + 1 && is_wordy(&a.text) && is_wordy(&b.text);
        let runs = self.rows.iter().filter(|row| !row.is_detail).flat_map(move |row| row.words.chunk_by(together));
        runs.map(joined).filter(|phrase| is_wordy(&phrase.text) && phrase.text.len() > 2)
    }
}

/// Labels in the first of `rows` with their values below.
fn above(rows: &[Row], found: &mut Vec<Sighting>) {
    let is_rule =
        |row: &&Row| !row.cells.is_empty() && !row.cells.iter().any(|c| c.text.contains(char::is_alphanumeric));
    let Some(below) = rows[1..].iter().take(2).find(|row| !is_rule(row)) else { return };
    let is_all_labels = rows[0].cells.len() > 1 && rows[0].cells.iter().all(|cell| is_wordy(&cell.text));
    for label in rows[0].cells.iter().filter(|cell| is_wordy(&cell.text)) {
        let value = below.cells.iter().find(|cell| cell.overlaps(label)).filter(|cell| !cell.text.contains(':'));
        let is_label = is_all_labels || words::is_known(&label.text) || label.text.ends_with(':');
        if let Some(value) = value.filter(|_| is_label && label.text.split(' ').count() <= MAX_LABEL_WORDS) {
            found.push(Sighting { label: label.clone(), value: value.clone() });
        }
    }
}

/// Marks the pages that lack most of what the others have, as banners do.
pub fn find_strangers(scans: &mut [Scan]) {
    let phrases: Vec<BTreeSet<_>> = scans.iter().map(|scan| scan.phrases().map(|span| span.text).collect()).collect();
    let mut common = BTreeMap::<&String, usize>::new();
    phrases.iter().flatten().for_each(|phrase| *common.entry(phrase).or_default() += 1);
    common.retain(|_, pages| *pages > 1 && *pages * 2 >= scans.len());
    // A first page is unlike the further pages, but has its labels where other first pages have them.
    let labels = |scan: &Scan| -> BTreeSet<_> {
        let known = scan
            .sightings
            .iter()
            .filter(|seen| has(&seen.label.text, words::IDENTITY) || has(&seen.label.text, words::GROUP));
        known.map(|seen| (seen.label.text.clone(), seen.label.column)).collect()
    };
    let mut pages_with = BTreeMap::<_, Vec<usize>>::new();
    for (page, scan) in scans.iter().enumerate().take(scans.len().saturating_sub(1)).skip(1) {
        labels(scan).into_iter().for_each(|label| pages_with.entry(label).or_default().push(page));
    }
    for (page, (scan, own)) in scans.iter_mut().zip(&phrases).enumerate() {
        if labels(scan).iter().filter_map(|label| pages_with.get(label)).flatten().any(|other| *other != page) {
            continue;
        }
        let shared = own.iter().filter(|phrase| common.contains_key(phrase)).count();
        let has_key = scan.sightings.iter().any(|seen| has(&seen.label.text, words::IDENTITY));
        let is_banner = own.iter().any(|phrase| has(phrase, words::BANNER));
        scan.is_strange = shared * 3 < common.len() && (is_banner || !has_key && scan.number.is_none());
    }
    scans.iter_mut().take_while(|scan| scan.is_strange).for_each(|scan| scan.is_cover = true);
    scans.iter_mut().rev().take_while(|scan| scan.is_strange).for_each(|scan| scan.is_cover = true);
}
