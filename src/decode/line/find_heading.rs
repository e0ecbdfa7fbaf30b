//! Finding the heading that starts each page, in a sample that has no page breaks.
//!
//! Numbers, dates and names change from one heading to the next, so a heading is known by a word or two. Detail lines
//! repeat as well, so those words need evidence: a page number, a second line that always comes with them, or a form
//! that few other lines have.

use std::collections::HashMap;
use std::sync::LazyLock;

use regex::Regex;

use super::heading::Row;
use crate::decode::carriage::{Control, Move};
use crate::decode::heading::Heading;

/// The first heading is within this many lines, which leaves room for a banner.
const LATEST_START: usize = 140;
/// The lines at the top of a page that can belong to its heading.
const DEEPEST: usize = 8;
const SHORTEST_PAGE: usize = 3;
/// Without page numbers, what repeats more often than this on average is a detail of several lines.
const SHORTEST_AVERAGE: usize = 10;
const LONGEST_UNNUMBERED: usize = 400;
const MOST_WORDS_OF_A_LINE: usize = 12;
const CALENDAR: &str = "january february march april may june july august september october november december \
                        monday tuesday wednesday thursday friday saturday sunday";

static PAGE_NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    let label = r"(?i:page|pg|seite|blatt|p[aá]gina|pag|sida|side|sivu|strona|sheet)";
    Regex::new(&format!(r"\b({label})\W*(?:(?i:no|nr)\W*)?([0-9]+)")).expect("the pattern is valid")
});

struct PageNumber<'a> {
    label: &'a str,
    /// The characters before the label.
    column: usize,
    value: u64,
}

struct Line<'a> {
    text: &'a str,
    /// Runs of letters.
    words: Vec<&'a str>,
    /// `A` for each run of words and `9` for each run of numbers.
    form: String,
    page_number: Option<PageNumber<'a>>,
    /// The lines that the paper moves from the record before.
    advance: usize,
}

impl<'a> Line<'a> {
    fn new(text: &'a str, advance: usize) -> Self {
        let words = text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
        let mut form = String::new();
        for c in text.chars().filter(|c| c.is_alphanumeric()) {
            let kind = if c.is_numeric() { '9' } else { 'A' };
            if !form.ends_with(kind) {
                form.push(kind);
            }
        }
        let page_number = PAGE_NUMBER.captures(text).and_then(|found| {
            let label = found.get(1)?;
            let column = text[..label.start()].chars().count();
            Some(PageNumber { label: label.as_str(), column, value: found[2].parse().ok()? })
        });
        Self { text, words, form, page_number, advance }
    }

    /// Its first word. A line without any, such as a rule of dashes, has its first sign.
    fn start(&self) -> &'a str {
        let text = self.text.trim_start();
        let sign = &text[..text.chars().next().map_or(0, char::len_utf8)];
        self.words.first().copied().unwrap_or(if self.form.is_empty() { sign } else { "9" })
    }

    fn indent(&self) -> usize {
        self.text.len() - self.text.trim_start().len()
    }
}

/// What a heading may be known by.
#[derive(Clone, Copy)]
struct Phrase<'a> {
    word: &'a str,
    next: Option<&'a str>,
    /// No other word stands before it.
    is_first: bool,
    /// The label of a page number on the same line.
    label: Option<&'a str>,
    /// Where the label stands, if that is all there is to go by.
    column: Option<usize>,
}

impl<'a> Phrase<'a> {
    /// The best come first.
    fn all_in(line: &Line<'a>) -> Vec<Self> {
        let is_constant = |word: &str| word.len() >= 3 && !is_in_calendar(word);
        let number = line.page_number.as_ref();
        let label = number.map(|number| number.label);
        let mut numbered = Vec::new();
        let mut pairs = Vec::new();
        let mut singles = Vec::new();
        for (index, &word) in line.words.iter().enumerate().take(MOST_WORDS_OF_A_LINE) {
            if !is_constant(word) || Some(word) == label {
                continue;
            }
            let single = Self { word, next: None, is_first: index == 0, label: None, column: None };
            if label.is_some_and(|label| line.words[index..].contains(&label)) {
                numbered.push(Self { label, ..single });
            }
            if let Some(&next) = line.words.get(index + 1).filter(|next| !is_in_calendar(next)) {
                pairs.push(Self { next: Some(next), ..single });
            }
            singles.push(single);
        }
        if let Some(number) = number {
            numbered.push(Self { word: number.label, next: None, is_first: false, label, column: Some(number.column) });
        }
        [numbered, pairs, singles].concat()
    }

    fn is_in(&self, line: &Line) -> bool {
        let fits = |number: &PageNumber| {
            Some(number.label) == self.label && self.column.is_none_or(|column| column == number.column)
        };
        if self.label.is_some() && !line.page_number.as_ref().is_some_and(fits) {
            return false;
        }
        let places = if self.is_first { line.words.len().min(1) } else { line.words.len() };
        (0..places)
            .any(|at| line.words[at] == self.word && self.next.is_none_or(|next| line.words.get(at + 1) == Some(&next)))
    }

    fn pattern(&self) -> String {
        let word = self.word;
        let start = if self.is_first { r"^\PL*" } else { r"(^|\PL)" };
        match (self.column, self.label, self.next) {
            (Some(column), ..) => format!(r"^.{{{column}}}{word}\W*((?i:no|nr)\W*)?\d"),
            (_, Some(label), _) => format!(r"{start}{word}\PL.*{label}.*\d"),
            (_, _, Some(next)) => format!(r"{start}{word}\PL+{next}(\PL|$)"),
            _ => format!(r"{start}{word}(\PL|$)"),
        }
    }
}

fn lines_of(movement: Move) -> usize {
    match movement {
        Move::Space(lines) => lines.into(),
        Move::Channel(_) | Move::Unknown(_) => 1,
    }
}

/// Whether it is the name of a month or a day, whole or cut short.
fn is_in_calendar(word: &str) -> bool {
    let word = word.to_lowercase();
    word.len() >= 3 && CALENDAR.split(' ').any(|name| name.starts_with(&word))
}

struct Candidate<'a> {
    phrase: Phrase<'a>,
    places: Vec<usize>,
    is_numbered: bool,
}

/// The lines of a sample.
pub(super) struct Listing<'a> {
    lines: Vec<Line<'a>>,
    /// The lines that have each word.
    index: HashMap<&'a str, Vec<usize>>,
    is_whole: bool,
}

impl<'a> Listing<'a> {
    pub fn new(rows: &'a [Row], is_whole: bool) -> Self {
        let mut lines = Vec::new();
        let mut index: HashMap<&str, Vec<usize>> = HashMap::new();
        let mut moved_after = 0;
        for (place, row) in rows.iter().enumerate() {
            let (before, after) = match row.control {
                Some(Control::Before(movement)) => (lines_of(movement), 0),
                Some(Control::After(movement) | Control::Only(movement)) => (0, lines_of(movement)),
                None => (0, 0),
            };
            let line = Line::new(&row.text, moved_after + before);
            moved_after = after;
            for word in &line.words {
                let places = index.entry(word).or_default();
                if places.last() != Some(&place) {
                    places.push(place);
                }
            }
            lines.push(line);
        }
        Self { lines, index, is_whole }
    }

    /// The heading, unless there is none or it agrees with pages of `usual_length` lines.
    pub fn heading(&self, usual_length: usize) -> Option<Heading> {
        let mut best: Option<Candidate> = None;
        for first in 0..self.lines.len().min(LATEST_START) {
            if best.as_ref().is_some_and(|best| first > best.places[0] + DEEPEST) {
                break;
            }
            for phrase in Phrase::all_in(&self.lines[first]) {
                let Some(new) = self.candidate(phrase, first) else { continue };
                if best.as_ref().is_none_or(|best| is_better(&new, best)) {
                    best = Some(new);
                }
            }
        }
        let best = best?;
        if self.has_fixed_pages(&best.places, usual_length) {
            return None;
        }
        let heading = best.phrase.pattern().parse().ok()?;
        (self.places_of(&heading) == best.places).then_some(heading)
    }

    /// Whether cutting every `length` lines puts each heading in the same place, near the top of its page.
    fn has_fixed_pages(&self, places: &[usize], length: usize) -> bool {
        // Only ASA control moves the paper to the first line.
        let mut line = usize::from(self.lines[0].advance == 0);
        let mut lines = Vec::new();
        for (place, own) in self.lines.iter().enumerate() {
            line += own.advance;
            if places.binary_search(&place).is_ok() {
                lines.push((line - 1) % length);
            }
        }
        lines.iter().all(|&line| line == lines[0] && line < length / 3)
    }

    /// The line of its page that `heading` stands on.
    pub fn line_of(&self, heading: &Heading) -> u8 {
        self.lines_above(&self.places_of(heading)) as u8 + 1
    }

    fn places_of(&self, heading: &Heading) -> Vec<usize> {
        self.once_each((0..self.lines.len()).filter(|&place| heading.is_in(self.lines[place].text)))
    }

    /// A heading that is struck again for bold counts once.
    fn once_each(&self, places: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut places: Vec<usize> = places.collect();
        places.dedup_by(|again, first| self.lines[*first + 1..=*again].iter().all(|line| line.advance == 0));
        places
    }

    fn candidate(&self, phrase: Phrase<'a>, first: usize) -> Option<Candidate<'a>> {
        let with_word = self.index.get(phrase.word)?.iter().copied();
        let mut matches = with_word.filter(|&place| phrase.is_in(&self.lines[place])).peekable();
        if matches.peek() != Some(&first) {
            return None;
        }
        let places = self.once_each(matches);
        let gaps = || places.windows(2).map(|pair| pair[1] - pair[0]);
        if gaps().min()? < SHORTEST_PAGE {
            return None;
        }
        let last = places[places.len() - 1];
        let is_footer = self.is_whole && self.lines[last + 1..].iter().all(|line| line.text.is_empty());
        let banner = &self.lines[..first - self.lines_above(&places)];
        let has_banner = banner.iter().any(|line| !line.text.is_empty());
        if has_banner && (is_footer || self.is_like_the_body(banner, &places)) {
            return None;
        }
        let is_numbered = self.is_numbered(&places);
        if !is_numbered {
            let longest = gaps().max()?.max(self.lines.len() - last);
            let average = (self.lines.len() - first) / places.len();
            let has_evidence = if has_banner {
                let has_same_words = places.iter().all(|&place| self.lines[place].words == self.lines[first].words);
                places.len() >= 3 && has_same_words && self.has_second_line(&places)
            } else {
                self.has_second_line(&places) || places.len() >= 3 && self.has_rare_form(&places)
            };
            if longest > LONGEST_UNNUMBERED || average < SHORTEST_AVERAGE || !has_evidence {
                return None;
            }
        }
        Some(Candidate { phrase, places, is_numbered })
    }

    /// The line `down` lines below each of `places`, if all have one.
    fn below(&self, places: &[usize], down: usize) -> Option<Vec<&Line<'a>>> {
        // The sample may end within the last heading.
        let whole = if self.is_whole || places.len() < 3 { places } else { &places[..places.len() - 1] };
        whole.iter().map(|place| self.lines.get(place + down)).collect()
    }

    /// Whether each has a page number, on it or equally far below, that rises or starts again.
    fn is_numbered(&self, places: &[usize]) -> bool {
        (0..DEEPEST / 2).filter_map(|down| self.below(places, down)).any(|lines| {
            let numbers: Option<Vec<u64>> = lines.iter().map(|line| Some(line.page_number.as_ref()?.value)).collect();
            numbers.is_some_and(|numbers| numbers.windows(2).all(|pair| pair[1] > pair[0] || pair[1] == 1))
        })
    }

    /// Whether a line stands equally far below each, and nowhere else.
    fn has_second_line(&self, places: &[usize]) -> bool {
        (1..DEEPEST).filter_map(|down| self.below(places, down)).any(|lines| {
            let is_like = |line: &Line| line.start() == lines[0].start() && line.form == lines[0].form;
            !lines[0].words.is_empty()
                && lines.iter().all(|line| is_like(line))
                && self.lines.iter().filter(|line| is_like(line)).count() <= places.len()
        })
    }

    fn has_rare_form(&self, places: &[usize]) -> bool {
        let form = &self.lines[places[0]].form;
        places.iter().all(|&place| self.lines[place].form == *form) && !self.is_common(form, places.len())
    }

    /// Whether a fifth of the lines with text have `form`, apart from `own` of them.
    fn is_common(&self, form: &str, own: usize) -> bool {
        let with_text = self.lines.iter().filter(|line| !line.form.is_empty()).count();
        let with_form = self.lines.iter().filter(|line| line.form == form).count();
        with_form.saturating_sub(own) * 5 > with_text
    }

    /// Whether what comes before the first of `places` is details, so that they are subtotals or footers.
    fn is_like_the_body(&self, banner: &[Line], places: &[usize]) -> bool {
        let body = &self.lines[places[0]..];
        let recurs = |line: &&&Line| {
            let again = body.iter().filter(|other| other.words == line.words && other.form == line.form).count();
            again >= places.len().max(3) || line.form.contains('9') && self.is_common(&line.form, 1)
        };
        let with_text: Vec<&Line> = banner.iter().rev().filter(|line| !line.form.is_empty()).take(DEEPEST).collect();
        with_text.len() >= 2 && with_text.iter().filter(recurs).count() * 2 > with_text.len()
    }

    /// How many lines above each of `places` belong to its page: blank lines, rules, or a name and address.
    fn lines_above(&self, places: &[usize]) -> usize {
        let Some(&first) = places.first() else { return 0 };
        let room = places.windows(2).map(|pair| pair[1] - pair[0] - 1).min().unwrap_or(first);
        let mut constant = 0;
        let mut alike = 0;
        for up in 1..=first.min(room).min(DEEPEST) {
            let lines: Vec<&Line> = places.iter().map(|place| &self.lines[place - up]).collect();
            let is_constant = lines.iter().all(|line| line.start() == lines[0].start() && line.form == lines[0].form);
            // One page alone cannot tell its top from a banner.
            if places.len() == 1 && !lines[0].text.is_empty() || !is_constant && !self.are_own_tops(&lines) {
                break;
            }
            if is_constant && constant == alike {
                constant = up;
            }
            alike = up;
        }
        let reaches_the_start = self.lines[..first - alike].iter().all(|line| line.text.is_empty());
        if reaches_the_start { alike } else { constant }
    }

    /// Whether lines that differ, one above each heading, are like names, and not a banner and then details or totals.
    fn are_own_tops(&self, lines: &[&Line]) -> bool {
        let first = lines[0];
        let is_alike = |line: &&Line| line.form == first.form && line.indent() == first.indent();
        if first.form.is_empty() || !lines.iter().all(is_alike) {
            return false;
        }
        let later = &lines[1..];
        let last = self.lines.iter().rfind(|line| self.is_whole && !line.text.is_empty());
        let ends: Vec<&Line> = later.iter().copied().chain(last).collect();
        let shares = |word: &&str| !first.words.contains(word) && ends.iter().all(|line| line.words.contains(word));
        let are_ends = ends.len() >= 2 && ends[0].words.iter().any(shares);
        let is_detail = |line: &&&Line| {
            let same = |other: &&Line| other.words == line.words && other.form == line.form;
            self.lines.iter().filter(same).count() > lines.iter().copied().filter(same).count()
        };
        let looked_at = &later[..later.len().min(DEEPEST)];
        !are_ends && looked_at.iter().filter(is_detail).count() * 2 <= looked_at.len()
    }
}

/// A name that two pages share must not win over the title that all have. Otherwise the earlier line wins.
fn is_better(new: &Candidate, best: &Candidate) -> bool {
    let is_more = new.places.len() > best.places.len();
    match (new.is_numbered, best.is_numbered) {
        (true, false) => true,
        (false, true) => false,
        (true, true) => is_more,
        (false, false) => is_more && new.places[0] == best.places[0],
    }
}
