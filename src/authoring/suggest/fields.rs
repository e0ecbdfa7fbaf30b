//! The values that hold across pages, and the place that finds each of them best.

use std::collections::{BTreeMap, BTreeSet};

use regex::Regex;

use super::kind::Kind;
use super::place::{Label, Place};
use super::scan::{Scan, Sighting, Span};
use super::words::{self, has, has_digit};
use crate::model::condition::Type;
use crate::split::Between;

const HEADING_LINES: usize = 12;
const MAX_CANDIDATES: usize = 60;
/// Columns left for a value that is wider than any in the sample, if nothing follows it.
const ROOM: i64 = 20;

pub struct Field {
    pub name: String,
    /// Empty if it has none.
    pub label: String,
    pub place: Place,
    /// By page.
    pub values: Vec<Option<String>>,
    pub kind: Kind,
    /// It is a total that grows through a document.
    pub takes_last: bool,
    /// Even if it is not the key.
    pub is_worth_keeping: bool,
}

/// The first sighting of one label on each page that has it, by the page's index.
type Seen<'a> = BTreeMap<usize, &'a Sighting>;

fn extent(numbers: impl Iterator<Item = i64>) -> Between {
    numbers.fold((i64::MAX, i64::MIN), |(low, high), number| (low.min(number), high.max(number)))
}

fn distinct<T: Ord>(items: impl Iterator<Item = T>) -> usize {
    items.collect::<BTreeSet<_>>().len()
}

impl Field {
    fn new(name: String, label: &str, place: Place, scans: &[Scan]) -> Self {
        let values = scans.iter().map(|scan| place.read(scan.page)).collect();
        let (label, kind) = (label.to_owned(), Kind::default());
        let mut field = Self { name, label, place, values, kind, takes_last: false, is_worth_keeping: true };
        field.settle(&scans.iter().map(|scan| scan.is_cover).collect::<Vec<_>>(), &[]);
        field
    }

    /// Types it by the pages that are not `skipped`. `starts` are the first pages of documents.
    pub fn settle(&mut self, skipped: &[bool], starts: &[usize]) {
        let read = self.values.iter().enumerate().filter(|(page, _)| !skipped[*page]);
        let read: Vec<_> = read.filter_map(|(page, value)| Some((page, value.as_deref()?))).collect();
        let is_count = has(&self.label, words::MEASURE) && !words::is_known(&self.label);
        let values: Vec<_> = read.iter().map(|(_, value)| *value).collect();
        self.kind = Kind::of(&values, has(&self.label, "date"), is_count);
        let document = |page: usize| starts.partition_point(|&start| start <= page);
        self.takes_last = has(&self.label, words::TOTAL)
            && self.kind.of == Some(Type::Decimal)
            && read.windows(2).any(|pair| document(pair[0].0) == document(pair[1].0) && pair[0].1 != pair[1].1);
    }

    pub fn trigger(&self) -> String {
        format!("{}_label", self.name)
    }
}

/// From the top of the page down, labelled ones first.
pub fn find(scans: &[Scan]) -> Vec<Field> {
    let mut labels = BTreeMap::<(bool, &str), (Seen, BTreeSet<usize>)>::new();
    for (page, scan) in scans.iter().enumerate().filter(|(_, scan)| !scan.is_cover) {
        for seen in &scan.sightings {
            let (pages, repeats) = labels.entry((seen.label.line != seen.value.line, &seen.label.text)).or_default();
            repeats.extend((pages.entry(page).or_insert(seen).value.text != seen.value.text).then_some(page));
        }
    }
    let mut labels: Vec<_> = labels.into_iter().collect();
    labels.retain(|((_, text), (seen, repeats))| is_label(text, seen, repeats.len(), scans));
    labels.sort_by_key(|((is_above, text), (seen, _))| {
        let is_plain = !text.ends_with(':') && seen.values().all(|seen| !has_digit(&seen.value.text));
        (is_plain, *is_above, seen.values().next().map(|seen| (seen.label.line, seen.label.column)))
    });

    let (mut fields, mut taken) = (Vec::new(), vec![Vec::<&Span>::new(); scans.len()]);
    for ((_, text), (seen, _)) in labels.iter().take(MAX_CANDIDATES) {
        let clashes =
            seen.iter().filter(|(page, at)| [&at.label, &at.value].iter().any(|at| is_in(at, &taken[**page])));
        if clashes.count() * 2 <= seen.len()
            && let Some(place) = best_place(text, seen, scans)
        {
            seen.iter().for_each(|(&page, seen)| taken[page].extend([&seen.label, &seen.value]));
            fields.push(Field::new(words::name_of(text), text, place, scans));
        }
    }
    fields.extend(unlabelled(scans, &taken));
    fields
}

fn is_in(span: &Span, taken: &[&Span]) -> bool {
    taken.iter().any(|other| other.line == span.line && other.overlaps(span))
}

/// Tells labels from titles, column headings and the words of detail lines.
fn is_label(text: &str, seen: &Seen, repeats: usize, scans: &[Scan]) -> bool {
    let most = |test: &dyn Fn(&Scan, &Sighting) -> bool| {
        seen.iter().filter(|(page, seen)| test(&scans[**page], seen)).count() * 2 > seen.len()
    };
    let is_above = most(&|_, seen| seen.label.line != seen.value.line);
    let is_paging =
        has(text, words::PAGES) || has(text, words::CONTINUED) || ["of", "von", "de"].contains(&&*text.to_lowercase());
    let stays = distinct(seen.values().map(|seen| (seen.label.line, seen.label.column))) == 1;
    if is_paging || repeats * 4 > seen.len() && !(stays && words::is_known(text)) {
        return false;
    }
    if !is_above && most(&|scan, seen| text.ends_with(':') || scan.after(&seen.label).is_some_and(|at| at.text == ":"))
    {
        return true;
    }
    let body = scans.iter().filter(|scan| !scan.is_cover).count();
    let varies = distinct(seen.values().map(|seen| &seen.value.text)) > 1;
    let is_usual = words::is_known(text) || has(text, words::TOTAL);
    let is_constant_number = most(&|_, seen| has_digit(&seen.value.text)) && (is_usual || seen.len() == body);
    let is_detail = |scan: &Scan, seen: &Sighting| scan.row(&seen.value).is_detail;
    if is_above {
        let details = seen.iter().filter(|(page, seen)| is_detail(&scans[**page], seen)).count();
        return details * 4 <= seen.len() && (varies || is_constant_number);
    }
    let leads = most(&|scan, seen| scan.row(&seen.label).cells[0].column == seen.label.column);
    let follows_a_number = most(&|scan, seen| has_digit(&scan.row(&seen.label).cells[0].text)) && !leads;
    let is_in_table =
        if most(&is_detail) { follows_a_number || !is_usual && !stays } else { !is_usual && !stays && !leads };
    // What is on one page alone is a label only if that may be the sample's one first page.
    let is_spread =
        seen.len() > 1 || scans.iter().position(|scan| !scan.is_cover).is_some_and(|first| seen.contains_key(&first));
    !is_in_table && (varies || is_constant_number) && (is_usual && is_spread || seen.len() > 2 || seen.len() == body)
}

/// The first column and the width that hold all of `values` and nothing else, measured from each one's own base.
fn window(values: &[(&Scan, &Span, i64)]) -> (i64, usize) {
    let (mut first, last_first) = extent(values.iter().map(|(_, value, base)| value.column as i64 - base));
    let end = extent(values.iter().map(|(_, value, base)| value.end as i64 - base)).1;
    let next = extent(values.iter().filter_map(|(scan, value, base)| Some(scan.after(value)?.column as i64 - base))).0;
    // What is set to the right, or centred, grows to the left.
    if first != last_first
        || values.iter().all(|(_, value, _)| value.text.contains(['.', ',']) && has_digit(&value.text))
    {
        let free = |(scan, value, base): &(&Scan, &Span, i64)| {
            scan.row(value).words.iter().rfind(|word| word.end <= value.column).map_or(1, |word| word.end as i64) - base
        };
        first = first.min(extent(values.iter().map(free)).1.max(first - 6));
    }
    (first, ((next - 1).clamp(end, end + ROOM) - first) as usize)
}

/// Tries places from the plainest on, and keeps the first of those that read the most pages as they were seen.
fn best_place(text: &str, seen: &Seen, scans: &[Scan]) -> Option<Place> {
    let lines = extent(seen.values().map(|seen| seen.label.line as i64));
    let columns = extent(seen.values().map(|seen| seen.label.column as i64));
    let values = seen.iter().map(|(&page, seen)| (&scans[page], &seen.value, seen.label.column as i64));
    let (right, width) = window(&values.collect::<Vec<_>>());
    let down = seen.values().next().map(|seen| (seen.value.line - seen.label.line) as i64)?;
    let label = |lines, columns| Label { text: text.to_owned(), lines, columns };

    let (mut places, mut labels) = (Vec::new(), Vec::new());
    let exact = label(Some(lines), Some(columns));
    if lines.0 == lines.1 && columns.0 == columns.1 {
        if scans.iter().all(|scan| !exact.find(scan.page).is_empty()) {
            places.push(Place::Fixed { line: lines.0 + down, column: columns.0 + right, width });
        }
        labels.push(exact.clone());
    }
    labels.extend((columns.0 == columns.1).then(|| label(None, Some(columns))));
    labels.extend([label(None, None), label(Some(lines), None), exact]);

    let followers = seen
        .iter()
        .filter_map(|(&page, at)| scans[page].after(&at.value).filter(|next| next.column <= at.value.end + 1));
    let is_tight = followers.clone().count() == seen.len();
    let followers: BTreeSet<_> = followers.map(|next| regex::escape(&next.text)).collect();
    let stops: String = followers.iter().take(3).map(|word| format!(" {word}|")).collect();
    let patterns = [r"^[ :.#]*(\S*\d\S*)".to_owned(), format!(r"^[ :.#]*(\S.*?)(?:{stops}  |$)")];
    let patterns: Vec<_> = [None].into_iter().chain(patterns.iter().map(|pattern| Regex::new(pattern).ok())).collect();
    for label in labels {
        places.push(Place::Offset { label: label.clone(), down, right, width });
        let after = patterns.iter().map(|pattern| Place::After { label: label.clone(), pattern: pattern.clone() });
        places.extend(after.filter(|_| down == 0));
    }
    // Where words run on, a width would cut a longer value short, and two keys could become one.
    if is_tight || has(text, words::IDENTITY) && down == 0 && width < 10 {
        places.sort_by_key(|place| !matches!(place, Place::After { .. }));
    }
    let mut best: Option<((usize, usize), Place)> = None;
    for place in places {
        let is_wrong = |(page, scan): &(usize, &Scan)| {
            !scan.is_cover && place.read(scan.page).as_ref() != seen.get(page).map(|seen| &seen.value.text)
        };
        // A label that also matches a title would hide which pages lack the value.
        let is_stray = |(page, scan): &(usize, &Scan)| {
            place.label().is_some_and(|label| label.find(scan.page).len() > usize::from(seen.contains_key(page)))
        };
        let wrong =
            (scans.iter().enumerate().filter(is_wrong).count(), scans.iter().enumerate().filter(is_stray).count());
        if wrong == (0, 0) {
            return Some(place);
        }
        if best.as_ref().is_none_or(|best| wrong < best.0) {
            best = Some((wrong, place));
        }
    }
    best.filter(|(wrong, _)| wrong.0 * 2 <= seen.len()).map(|(_, place)| place)
}

/// What stands alone in the heading and changes, or is a date.
fn unlabelled(scans: &[Scan], taken: &[Vec<&Span>]) -> Vec<Field> {
    let (mut cells, mut fields) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
    for (scan, taken) in scans.iter().zip(taken).filter(|(scan, _)| !scan.is_cover) {
        for row in scan.rows.iter().take(HEADING_LINES).filter(|row| !row.is_detail) {
            for (index, cell) in row.cells.iter().enumerate() {
                let is_paging = has(&cell.text, words::PAGES) || has(&cell.text, words::CONTINUED);
                if !is_in(cell, taken) && !is_paging && cell.text.contains(char::is_alphanumeric) {
                    cells.entry((cell.line, index)).or_default().push((scan, cell, 0));
                }
            }
        }
    }
    let body = scans.iter().filter(|scan| !scan.is_cover).count();
    for ((line, _), cells) in cells.into_iter().filter(|(_, cells)| cells.len() * 10 >= body * 9) {
        let (column, width) = window(&cells);
        let mut field = Field::new("heading".into(), "", Place::Fixed { line: line as i64, column, width }, scans);
        let texts = distinct(cells.iter().map(|(_, cell, _)| &cell.text));
        let runs = cells.chunk_by(|a, b| a.1.text == b.1.text).count();
        let is_date = field.kind.of == Some(Type::Date) || field.kind.doubt.is_some();
        field.is_worth_keeping = is_date && (runs == 1 || runs < cells.len()) || runs == texts && runs < cells.len();
        if is_date {
            field.name = "date".into();
        }
        fields.extend((is_date || texts > 1).then_some(field));
    }
    fields
}

/// Numbers the names that are taken, by fields or by triggers.
pub fn name_apart(fields: &mut [Field]) {
    let mut taken = BTreeSet::from(["page_number", "first_page", "banner", "continuation"].map(String::from));
    for field in fields {
        let (stem, mut number) = (field.name.clone(), 1);
        while taken.contains(&field.name) || taken.contains(&field.trigger()) {
            number += 1;
            field.name = format!("{stem}_{number}");
        }
        taken.extend([field.name.clone(), field.trigger()]);
    }
}
