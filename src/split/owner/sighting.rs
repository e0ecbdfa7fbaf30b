//! What one page shows around a value that a rule has read.

use std::ops::Range;

use super::landmark::{Landmark, Occurrence};
use super::words::{self, at, bare, before, columns_of, has_digit, is_letter, is_of_a_word};
use crate::model::page::Page;
use crate::split::reading::Reading;
use crate::split::{Columns, Hit, Item, Origin, Test};

#[derive(Clone)]
pub struct Sighting {
    pub line: usize,
    /// The places of the whole value.
    pub places: Range<usize>,
    /// What the rule has read.
    pub read: String,
    pub whole: String,
    pub left: Side,
    pub right: Side,
    /// A word of the same kind that follows after one blank, as in `WOOD GREEN`.
    pub next_word: Option<String>,
    /// Anything is printed right after the rule's place.
    pub has_neighbour: bool,
    /// What a mask or a pattern has passed on its way from the label, unless that is only more words of the label.
    pub passed_over: Option<String>,
    /// The columns between the label that the rule names and the value.
    pub gap: Option<usize>,
    pub is_overstruck: bool,
    /// The words before it make it another party's.
    pub is_a_reference: bool,
    /// The words on the label's line, up to the value or to the end of a label above it.
    pub lead: Vec<String>,
    /// Those that have anything printed on them.
    pub lines_above: usize,
    pub labels: Vec<Landmark>,
    pub heading: Option<Landmark>,
}

#[derive(Clone, Default)]
pub struct Side {
    /// What the rule has left out of the value there. It is empty if the rule itself says what stands there.
    pub rest: String,
    pub is_within_a_word: bool,
    /// A letter or a digit touches the rule's place, whether or not the value reaches it.
    pub is_touched: bool,
}

/// Where the text of a hit stands on its line.
fn places_of(item: &Item, hit: &Hit, columns: &[char]) -> Option<Range<usize>> {
    if matches!(item.origin, Origin::Page { .. }) {
        return words::trimmed(columns, hit.column.checked_sub(1)?..hit.end - 1);
    }
    let text: Vec<char> = hit.text.chars().collect();
    let start = (hit.column.checked_sub(1)?..columns.len()).find(|&start| columns[start..].starts_with(&text))?;
    words::trimmed(columns, start..start + text.len())
}

/// Whether a pattern goes on to the left and to the right of the group that is its value.
fn is_stated_by_pattern(item: &Item, hit: &Hit, columns: &[char]) -> (bool, bool) {
    let pattern = match &item.origin {
        Origin::Page { finder, .. } => match &finder.test {
            Some(Test::Pattern(pattern)) => pattern,
            _ => return (false, false),
        },
        _ => match &item.within {
            Some(pattern) => pattern,
            None => return (false, false),
        },
    };
    let line = words::text(columns, 0..columns.len());
    let stated = pattern.captures_iter(&line).find_map(|found| {
        let all = found.get(0)?;
        let group = found.get(1).filter(|group| group.as_str().trim() == hit.text)?;
        // A wildcard that has eaten the start of a number states nothing.
        let is_wild = |left_out: &str| left_out.ends_with(char::is_alphanumeric) && pattern.as_str().contains(".*");
        Some((all.start() < group.start() && !is_wild(&line[all.start()..group.start()]), all.end() > group.end()))
    });
    stated.unwrap_or_default()
}

impl Sighting {
    /// `None` if the page has no value of the item, or has it on no line.
    pub fn of(items: &[Item], index: usize, page: &Page, reading: &Reading) -> Option<Self> {
        let item = &items[index];
        let hit = &reading.found[index].first().filter(|found| found.value.is_some())?.hit;
        let line = page.line_of(hit.line, hit.record)?;
        let columns = &*line.as_read();
        let value = places_of(item, hit, columns)?;
        let place =
            if matches!(item.origin, Origin::Page { .. }) { hit.column - 1..hit.end - 1 } else { value.clone() };
        let anchor = anchor_of(item, hit, reading);

        let mut places = words::whole(columns, &value);
        if places != value {
            let (is_left_stated, is_right_stated) = is_stated_by_pattern(item, hit, columns);
            if is_left_stated {
                places.start = value.start;
            }
            if is_right_stated {
                places.end = value.end;
            }
            // What another trigger or field takes is no part of this one.
            let others =
                items.iter().zip(&reading.found).filter(|(other, _)| matches!(other.origin, Origin::Page { .. }));
            for other in others.flat_map(|(_, found)| found).filter(|found| found.hit.line == hit.line) {
                if other.hit.end <= value.start + 1 {
                    places.start = places.start.max(other.hit.end.saturating_sub(1));
                } else if other.hit.column > value.end {
                    places.end = places.end.min(other.hit.column - 1);
                }
            }
        }
        let side = |rest: Range<usize>, inner: char, outer: char, touching: char| Side {
            is_within_a_word: !rest.is_empty() && is_letter(inner) && is_letter(outer),
            rest: words::text(columns, rest),
            is_touched: is_of_a_word(touching),
        };
        let label_end =
            anchor.filter(|anchor| anchor.line == hit.line && anchor.end <= hit.column).map(|anchor| anchor.end - 1);
        let floats = matches!(&item.origin, Origin::Page { finder, .. } if !matches!(finder.columns, Columns::At(_)));
        let label_end = label_end.filter(|&end| floats && end <= places.start);
        let labels = Landmark::labels_of(page, hit.line, &places, anchor.map(|anchor| anchor.line));
        let is_a_reference = |anchor: &Hit| {
            page.line(anchor.line).is_some_and(|line| words::refers_to_another(line.columns(), anchor.column - 1))
        };
        let label_start = words::phrase_before(columns, places.start).first().map_or(0, |word| word.start);
        let (lead_columns, lead_end) = match anchor.filter(|anchor| anchor.line != hit.line) {
            Some(above) => (columns_of(page, above.line), above.end - 1),
            None => (columns, places.start),
        };
        let lead = words::tokens(lead_columns, 0).take_while(|token| token.start < lead_end);
        Some(Self {
            lead: lead.map(|token| words::text(lead_columns, token)).collect(),
            line: hit.line,
            read: hit.text.clone(),
            whole: words::text(columns, places.clone()),
            left: side(
                places.start..value.start,
                columns[value.start],
                before(columns, value.start),
                before(columns, place.start),
            ),
            right: side(value.end..places.end, columns[value.end - 1], at(columns, value.end), at(columns, place.end)),
            next_word: next_word(columns, &value),
            has_neighbour: [place.end, place.end + 1].iter().any(|&place| at(columns, place) != ' '),
            passed_over: label_end.and_then(|end| passed_over(columns, end..places.start)),
            gap: label_end.map(|end| places.start - end),
            is_overstruck: line.is_overstruck(value.start + 1..value.end + 1),
            is_a_reference: words::refers_to_another(columns, label_start) || anchor.is_some_and(is_a_reference),
            lines_above: page.lines().iter().take(hit.line - 1).filter(|line| !line.columns().is_empty()).count(),
            labels,
            heading: Landmark::heading_of(page, hit.line, &places),
            places,
        })
    }

    pub fn is_cut(&self) -> bool {
        !self.left.rest.is_empty() || !self.right.rest.is_empty()
    }

    pub fn is_starred(&self) -> bool {
        self.read.contains(['*', '?', '\u{fffd}'])
    }

    pub fn has_passed_a_likeness(&self) -> bool {
        let is_likeness =
            |token: &str| token.len().abs_diff(self.read.len()) <= 1 && words::is_nearly_like(token, &self.read);
        self.passed_over.as_ref().is_some_and(|passed| passed.split_whitespace().any(is_likeness))
    }

    /// Whether a label has this same value, however it is grouped.
    pub fn is_repeated_at(&self, occurrence: &Occurrence) -> bool {
        let mut so_far = String::new();
        for word in occurrence.words.iter().take_while(|word| !bare(word).is_empty() || has_digit(word)) {
            so_far += word;
            if bare(&so_far) == bare(&self.whole) || bare(&so_far) == bare(&self.read) {
                return true;
            }
        }
        // Of a key that is a part of a number, only that part counts.
        let part = occurrence.first_word().chars().skip(self.left.rest.chars().count()).take(self.read.chars().count());
        self.is_cut() && part.eq(self.read.chars())
    }

    /// Whether `word` is this value with some of it starred out, as on a slip.
    pub fn is_hinted_at(&self, word: &str) -> bool {
        let mut shown =
            word.split(['*', 'X', 'x', '•']).filter(|piece| piece.contains(char::is_alphanumeric)).peekable();
        shown.peek().is_some() && shown.all(|piece| bare(&self.whole).contains(&bare(piece)))
    }

    /// Whether what stands at a landmark could be another value of the same field.
    pub fn is_rivalled_at(&self, landmark: &Landmark, occurrence: &Occurrence) -> bool {
        let word = occurrence.first_word().trim_end_matches([',', ';', '.']);
        // A number that is partly hidden tells nobody anything.
        if word.is_empty()
            || word.contains('*')
            || word.contains("XXX") && has_digit(word)
            || self.is_repeated_at(occurrence)
        {
            return false;
        }
        let own = self.whole.split(' ').next().unwrap_or_default();
        if !has_digit(own) {
            return occurrence.slip == 0 && word.starts_with(char::is_alphabetic) && !words::is_common(word);
        }
        let is_of_its_kind = has_digit(word) && word.chars().all(|c| c.is_alphanumeric() || own.contains(c));
        let is_in_line = occurrence.slip <= 1 + word.chars().count().abs_diff(own.chars().count());
        is_of_its_kind && (landmark.is_close || is_in_line)
    }
}

/// The hit that the value was measured from.
fn anchor_of<'a>(item: &Item, hit: &Hit, reading: &'a Reading) -> Option<&'a Hit> {
    let Origin::Page { from: Some(from), .. } = item.origin else { return None };
    let anchors = reading.found[from].iter().map(|found| &found.hit);
    anchors.filter(|anchor| anchor.line > 0).rfind(|anchor| (anchor.line, anchor.column) <= (hit.line, hit.column))
}

fn next_word(columns: &[char], value: &Range<usize>) -> Option<String> {
    let next = words::tokens(columns, value.end).next().filter(|next| next.start == value.end + 1)?;
    let word = words::text(columns, next);
    let last = columns[value.end - 1];
    let is_alike =
        if last.is_numeric() { word.chars().all(char::is_numeric) } else { word.chars().all(char::is_alphabetic) };
    (is_of_a_word(last) && is_alike && !words::is_common(&word)).then_some(word)
}

fn passed_over(columns: &[char], between: Range<usize>) -> Option<String> {
    let text = words::text(columns, between);
    let text = text.trim_start_matches([':', '.', '#']);
    // A wide gap before a word is where a value is missing.
    let has_a_hole = text.starts_with("    ") && text.contains(char::is_alphabetic);
    (has_a_hole || has_digit(text) || text.contains('*')).then(|| text.trim().to_owned())
}
