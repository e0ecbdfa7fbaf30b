//! The text that says where a value stands on a page: its label, or the page's heading.

use std::ops::{Range, RangeInclusive};

use super::words::{self, at, before, columns_of, is_letter, is_of_a_word};
use crate::model::page::Page;

/// A line that has slipped is at most so many columns or lines from its place.
const SLIP: usize = 2;

#[derive(Debug, Clone)]
pub struct Landmark {
    pub text: Vec<char>,
    /// The lines that it was seen on.
    pub lines: RangeInclusive<usize>,
    /// The places that it was seen to start at.
    starts: RangeInclusive<usize>,
    /// The value is so many lines below it, or more if it floats,
    pub down: usize,
    /// and so many columns from its start.
    right: isize,
    width: usize,
    /// It surely belongs to the value, and is not just the nearest text.
    pub is_close: bool,
}

/// One place where a page has a landmark.
pub struct Occurrence {
    /// Of the landmark.
    pub line: usize,
    pub is_at_its_usual_line: bool,
    /// The first few words where the value should be. The first of them starts `slip` columns from its place.
    pub words: Vec<String>,
    pub slip: usize,
}

impl Occurrence {
    pub fn first_word(&self) -> &str {
        self.words.first().map_or("", String::as_str)
    }
}

impl Landmark {
    fn new(page: &Page, line: usize, places: Range<usize>, value_line: usize, value: &Range<usize>) -> Option<Self> {
        let text = columns_of(page, line).get(places.clone())?.to_vec();
        text.iter().any(|&c| is_letter(c)).then(|| Self {
            text,
            lines: line..=line,
            starts: places.start..=places.start,
            down: value_line - line,
            right: value.start as isize - places.start as isize,
            width: value.len(),
            is_close: false,
        })
    }

    /// What may be the label of a value: the last word before it, the last two and so on, or else the words above it.
    /// `anchor` is the line of what the rule measures it from.
    pub fn labels_of(page: &Page, line: usize, value: &Range<usize>, anchor: Option<usize>) -> Vec<Self> {
        let columns = columns_of(page, line);
        let phrase = words::phrase_before(columns, value.start);
        let is_under_its_anchor = anchor.is_some_and(|anchor| anchor < line && line - anchor <= 2);
        let mut labels = Vec::new();
        if let Some(last) = phrase.first() {
            let has_colon = matches!(columns[last.end - 1], ':' | '#' | '=' | '.' | '：');
            let is_close = has_colon || value.start - last.end <= 3 || anchor == Some(line);
            if is_close || !is_under_its_anchor {
                for word in &phrase {
                    labels.extend(
                        Self::new(page, line, word.start..last.end, line, value)
                            .map(|label| Self { is_close, ..label }),
                    );
                }
            }
        }
        if labels.is_empty() {
            let above = (line.saturating_sub(2)..line).rev().find_map(|above| Self::above(page, above, line, value));
            labels.extend(above.map(|label| Self { is_close: anchor == Some(*label.lines.start()), ..label }));
        }
        labels
    }

    fn above(page: &Page, above: usize, line: usize, value: &Range<usize>) -> Option<Self> {
        let columns = columns_of(page, above);
        let word = words::tokens(columns, 0).find(|word| word.end > value.start && word.start < value.end)?;
        let phrase = words::phrase_before(columns, word.end);
        Self::new(page, above, phrase.last()?.start..word.end, line, value)
    }

    /// The first words on the page, if they are above the value.
    pub fn heading_of(page: &Page, line: usize, value: &Range<usize>) -> Option<Self> {
        let top = (1..line).find(|&top| columns_of(page, top).iter().any(|&c| is_letter(c)))?;
        let columns = columns_of(page, top);
        let is_word = |token: &Range<usize>| !columns[token.clone()].iter().any(|c| c.is_numeric());
        let mut tokens =
            words::tokens(columns, 0).skip_while(|token| !is_word(token) || !is_letter(columns[token.start]));
        let mut phrase = tokens.next()?;
        for next in tokens {
            if next.start > phrase.end + 1 || !is_word(&next) {
                break;
            }
            phrase.end = next.end;
        }
        Self::new(page, top, phrase, line, value).filter(|heading| heading.text.len() >= 4)
    }

    pub fn is_like(&self, other: &Self) -> bool {
        self.text == other.text && (self.down == 0) == (other.down == 0)
    }

    /// Takes in where another page has it.
    pub fn widen(&mut self, other: &Self) {
        let hull = |one: &RangeInclusive<usize>, other: &RangeInclusive<usize>| {
            *one.start().min(other.start())..=*one.end().max(other.end())
        };
        self.lines = hull(&self.lines, &other.lines);
        self.starts = hull(&self.starts, &other.starts);
        self.down = self.down.min(other.down);
        self.width = self.width.max(other.width);
        self.is_close |= other.is_close;
    }

    pub fn name(&self) -> String {
        words::text(&self.text, 0..self.text.len())
    }

    fn stands_at(&self, columns: &[char], start: usize) -> bool {
        let end = start + self.text.len();
        columns.get(start..end) == Some(&self.text)
            && !is_of_a_word(before(columns, start))
            && !(is_letter(columns[end - 1]) && is_letter(at(columns, end)))
    }

    /// Wherever the page has it in its columns, and further along on its own lines, as pages printed side by side do.
    pub fn occurrences(&self, page: &Page) -> Vec<Occurrence> {
        let mut found = Vec::new();
        for (line, printed) in (1..).zip(page.lines()) {
            let columns = printed.columns();
            let last =
                if self.lines.contains(&line) && self.is_close { columns.len() } else { self.starts.end() + SLIP };
            for start in self.starts.start().saturating_sub(SLIP)..=last {
                if columns.get(start) == self.text.first() && self.stands_at(columns, start) {
                    let is_in_its_columns = start <= self.starts.end() + SLIP;
                    let starts_a_phrase = before(columns, start.saturating_sub(1)).is_whitespace();
                    if (is_in_its_columns || starts_a_phrase) && !words::refers_to_another(columns, start) {
                        found.push(self.occurrence(page, line, start));
                    }
                }
            }
        }
        found
    }

    /// What follows a word on its usual lines that is nearly its last one, as when a letter is lost or wrong.
    pub fn after_a_likeness(&self, page: &Page) -> Option<(usize, String)> {
        let name = self.name().to_uppercase();
        let last = name
            .split_whitespace()
            .next_back()
            .filter(|last| last.chars().count() >= 5 && self.is_close && self.down == 0)?;
        self.lines.clone().find_map(|line| {
            let columns = columns_of(page, line);
            let is_like = |token: &Range<usize>| {
                let word = words::text(columns, token.clone()).to_uppercase();
                let is_first_of_its_phrase = name != last
                    || words::phrase_before(columns, token.start).first().is_none_or(|word| word.end + 1 < token.start);
                word.ends_with(':') == last.ends_with(':')
                    && strsim::levenshtein(&word, last) <= 1
                    && is_first_of_its_phrase
            };
            let label = words::tokens(columns, 0).find(is_like)?;
            let value = words::tokens(columns, label.end).next()?;
            (!words::refers_to_another(columns, label.start)).then(|| (line, words::text(columns, value)))
        })
    }

    pub fn has_colon(&self) -> bool {
        self.text.last() == Some(&':')
    }

    fn occurrence(&self, page: &Page, line: usize, start: usize) -> Occurrence {
        let columns = columns_of(page, line + self.down);
        let place = start.saturating_add_signed(self.right);
        let mut from = 0;
        if self.down == 0 {
            from = start + self.text.len();
            while matches!(at(columns, from), ':' | '.' | ' ') && from < columns.len() {
                from += 1;
            }
        }
        let tokens: Vec<_> =
            words::tokens(columns, from).skip_while(|token| self.down > 0 && token.end <= place).take(4).collect();
        let is_there = tokens.first().is_some_and(|first| first.start < place + self.width.max(SLIP + 1));
        Occurrence {
            line,
            is_at_its_usual_line: line + SLIP >= *self.lines.start() && line <= self.lines.end() + SLIP,
            slip: tokens.first().map_or(0, |first| first.start.abs_diff(place)),
            words: if is_there {
                tokens.into_iter().map(|token| words::text(columns, token)).collect()
            } else {
                Vec::new()
            },
        }
    }
}
