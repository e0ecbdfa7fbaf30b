//! Words on a printed line. Places count from 0.

use std::ops::Range;

use crate::model::codepage::WIDE_TAIL;
use crate::model::page::Page;

/// What follows a key's label, or a key, without being one.
const COMMON: [&str; 12] = [
    "TOTAL", "TOTALS", "SUBTOTAL", "SUMMARY", "BALANCE", "DETAILS", "ACTIVITY", "NAME", "NUMBER", "NO", "TYPE", "PAGE",
];
const CONTINUATIONS: [&str; 7] = ["CONT", "CONTD", "CONTINUED", "CONTINUATION", "FORTSETZUNG", "SUITE", "VERVOLG"];
/// Before a label, these make it somebody else's.
const REFERENCES: [&str; 10] = ["TO", "FROM", "INTO", "TRANSFER", "TFR", "PAYEE", "LINKED", "AN", "VON", "VERS"];

/// A line that the page does not have is empty.
pub fn columns_of(page: &Page, line: usize) -> &[char] {
    page.line(line).map_or(&[], |line| line.columns())
}

pub fn at(line: &[char], place: usize) -> char {
    line.get(place).copied().unwrap_or(' ')
}

pub fn before(line: &[char], place: usize) -> char {
    place.checked_sub(1).map_or(' ', |place| at(line, place))
}

pub fn is_letter(c: char) -> bool {
    c.is_alphabetic() || c == WIDE_TAIL
}

pub fn is_of_a_word(c: char) -> bool {
    c.is_alphanumeric() || c == WIDE_TAIL
}

/// Between two letters or digits, these are part of a value.
fn is_joint(c: char) -> bool {
    matches!(c, '-' | '/' | '.' | '_')
}

pub fn text(line: &[char], places: Range<usize>) -> String {
    line.iter().take(places.end).skip(places.start).filter(|&&c| c != WIDE_TAIL).collect()
}

pub fn has_digit(text: &str) -> bool {
    text.chars().any(char::is_numeric)
}

/// Without the blanks at its ends.
pub fn trimmed(line: &[char], places: Range<usize>) -> Option<Range<usize>> {
    let is_printed = |&place: &usize| !at(line, place).is_whitespace();
    Some(places.clone().find(is_printed)?..places.rev().find(is_printed)? + 1)
}

/// All of the words or numbers of which `part` has a piece.
pub fn whole(line: &[char], part: &Range<usize>) -> Range<usize> {
    // Whether one value goes on from the place before `place` to `place`.
    let goes_on = |place: usize| match (before(line, place), at(line, place)) {
        (left, right) if is_joint(left) => is_of_a_word(right) && is_of_a_word(before(line, place - 1)),
        (left, right) if is_joint(right) => is_of_a_word(left) && is_of_a_word(at(line, place + 1)),
        (left, right) => is_of_a_word(left) && is_of_a_word(right),
    };
    let mut whole = part.clone();
    while goes_on(whole.start) {
        whole.start -= 1;
    }
    while goes_on(whole.end) {
        whole.end += 1;
    }
    whole
}

/// What is printed between blanks, from `place` on.
pub fn tokens(line: &[char], mut place: usize) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let start = (place..line.len()).find(|&place| !line[place].is_whitespace())?;
        place = (start..line.len()).find(|&place| line[place].is_whitespace()).unwrap_or(line.len());
        Some(start..place)
    })
}

/// The words that end the text before `place`, back to a gap or a number. The nearest comes first.
pub fn phrase_before(line: &[char], place: usize) -> Vec<Range<usize>> {
    let mut end = place.min(line.len());
    // Dots may lead from a label to its value.
    while end > 0
        && (line[end - 1].is_whitespace() || line[end - 1] == '.' && matches!(before(line, end - 1), '.' | ' '))
    {
        end -= 1;
    }
    let mut words = Vec::new();
    while end > 0 && !line[end - 1].is_whitespace() && words.len() < 4 {
        let start = line[..end].iter().rposition(|c| c.is_whitespace()).map_or(0, |blank| blank + 1);
        if line[start..end].iter().any(|c| c.is_numeric()) {
            break;
        }
        words.push(start..end);
        end = start.saturating_sub(1);
        // A colon may stand well apart from its label.
        while words.len() == 1 && line[words[0].clone()] == [':'] && end > 0 && line[end - 1].is_whitespace() {
            end -= 1;
        }
    }
    words
}

/// Only its letters and digits, in upper case and without leading zeros.
pub fn bare(text: &str) -> String {
    let kept: String = text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_uppercase).collect();
    kept.trim_start_matches('0').to_owned()
}

pub fn is_common(word: &str) -> bool {
    let word = bare(word);
    COMMON.contains(&word.as_str()) || CONTINUATIONS.contains(&word.as_str())
}

/// Whether the words before `place` say that what stands there is another party's, as in `TRANSFER TO`.
pub fn refers_to_another(line: &[char], place: usize) -> bool {
    let is_reference = |word: Range<usize>| REFERENCES.contains(&bare(&text(line, word)).as_str());
    let phrase = phrase_before(line, place);
    phrase.first().is_some_and(|nearest| nearest.end + 2 >= place) && phrase.into_iter().any(is_reference)
}

/// Whether `token` is like `model` with a character or two wrong, missing or added.
pub fn is_nearly_like(token: &str, model: &str) -> bool {
    let class = |c: char| match c {
        _ if c.is_numeric() => '#',
        _ if c.is_alphabetic() => '@',
        other => other,
    };
    let length = model.chars().count();
    if token.chars().count().abs_diff(length) > 2 || length < 4 || !has_digit(model) {
        return false;
    }
    let is_starred = token.chars().all(|c| matches!(c, '*' | '?' | '#')) && token.chars().count() == length;
    let is_plain = token.chars().all(|c| c.is_alphanumeric() || matches!(c, '*' | '?') || model.contains(c));
    let wrong =
        token.chars().zip(model.chars()).filter(|&(one, other)| class(one) != class(other) && one != '*').count();
    is_starred || is_plain && has_digit(token) && wrong <= 2
}
