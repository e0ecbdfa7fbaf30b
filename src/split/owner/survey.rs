//! Learning from a job's first pages what is usual around each value that names an owner.

use std::collections::{HashMap, HashSet};

use super::examiner::Examiner;
use super::landmark::Landmark;
use super::numbering::line_of_page_one;
use super::sighting::{Side, Sighting};
use crate::model::page::Page;
use crate::split::reading::Reading;
use crate::split::{Layout, Origin, Say};

const ENOUGH_OWNERS: usize = 50;
/// These wait in memory until the survey ends.
const MOST_PAGES: usize = 300;
/// With fewer owners, that they all agree is chance.
const SEVERAL: usize = 5;
const MOST_REMEMBERED: usize = 100_000;

pub struct Survey {
    /// For each item that is watched, its place in the layout and a sighting of each owner.
    samples: Vec<(usize, Vec<Sighting>)>,
    pages: usize,
}

impl Survey {
    /// `None` if no value on a page names an owner.
    pub fn of(layout: &Layout) -> Option<Self> {
        let watched = layout.items.iter().enumerate().filter(|(_, item)| {
            let is_on_the_page = matches!(item.origin, Origin::Page { .. } | Origin::Area(_) | Origin::Tag(_));
            is_on_the_page && (item.identifies || item.say >= Say::Compared)
        });
        let samples: Vec<_> = watched.map(|(index, _)| (index, Vec::new())).collect();
        (!samples.is_empty()).then_some(Self { samples, pages: 0 })
    }

    pub fn add(&mut self, layout: &Layout, page: &Page, reading: &Reading) {
        for (index, samples) in &mut self.samples {
            if let Some(seen) = Sighting::of(&layout.items, *index, page, reading)
                && seen.read.contains(char::is_alphanumeric)
                && samples.last().is_none_or(|last| last.whole != seen.whole)
            {
                samples.push(seen);
            }
        }
    }

    /// Counts a page, and says whether there have been enough.
    pub fn is_complete(&mut self) -> bool {
        self.pages += 1;
        self.pages >= MOST_PAGES || self.samples.iter().all(|(_, samples)| samples.len() >= ENOUGH_OWNERS)
    }

    /// `pages` are those that were surveyed.
    pub fn conclude(self, pages: &[(&Page, &Reading)]) -> Examiner {
        let usual = |(index, samples): (usize, Vec<Sighting>)| {
            let without: Vec<_> =
                pages.iter().filter(|(_, reading)| reading.found[index].is_empty()).map(|(page, _)| *page).collect();
            let all: Vec<_> = pages.iter().map(|(page, _)| *page).collect();
            (index, Usual::of(samples, &all, &without))
        };
        Examiner::new(self.samples.into_iter().map(usual).collect())
    }
}

/// What nearly all of a job's pages have around one value.
#[derive(Default)]
pub struct Usual {
    pub left: UsualSide,
    pub right: UsualSide,
    /// Of what the rule reads, if that is always the same.
    pub length: Option<usize>,
    pub has_neighbour: bool,
    pub passes_over: bool,
    pub passes_a_likeness: bool,
    pub is_starred: bool,
    pub is_a_reference: bool,
    /// Between the label and the value.
    pub gap: Option<usize>,
    /// With more printed lines than this above the value, a page starts with the end of another.
    pub most_lines_above: usize,
    pub lead: Lead,
    /// What the label has besides on many owners' pages, such as the bank's own account on a slip. It may be nothing.
    pub asides: HashSet<String>,
    pub label: Option<Landmark>,
    /// Pages that continue a document have the label, and leave its value out.
    pub label_stands_alone: bool,
    pub heading: Option<Landmark>,
    /// Sound pages have its words a second time, as in an address.
    pub heading_repeats: bool,
    /// Each owner's first page says "page 1", and other pages do not.
    pub starts_with_page_one: bool,
    /// A value in the place where most of them are.
    pub model: Option<Sighting>,
    pub lettered: Lettered,
}

#[derive(Default)]
pub struct UsualSide {
    /// The rule is meant to read a part of something longer.
    is_cut: bool,
    /// And that is so even between two letters: the value is a code, or the next column starts there.
    is_cut_within_a_word: bool,
}

impl UsualSide {
    fn of(samples: &[Sighting], side: impl Fn(&Sighting) -> &Side) -> Self {
        let is_touched = nearly_all(samples, |seen| side(seen).is_touched);
        let is_cut = is_touched || nearly_all(samples, |seen| !side(seen).rest.is_empty());
        let is_packed = is_touched && samples.iter().any(|seen| side(seen).is_touched && side(seen).rest.is_empty());
        let is_a_code =
            samples.len() >= SEVERAL && nearly_all(samples, |seen| seen.whole.len() == samples[0].whole.len());
        let is_constant = samples.len() > 1 && samples.iter().all(|seen| side(seen).rest == side(&samples[0]).rest);
        Self { is_cut, is_cut_within_a_word: is_cut && (is_packed || is_a_code || is_constant) }
    }

    pub fn allows(&self, side: &Side) -> bool {
        side.rest.is_empty() || if side.is_within_a_word { self.is_cut_within_a_word } else { self.is_cut }
    }
}

/// How far along its line the value stands, where most samples agree.
#[derive(Default)]
pub struct Lead {
    words: Option<usize>,
    start: Option<usize>,
    end: Option<usize>,
}

impl Lead {
    fn of(samples: &[Sighting]) -> Self {
        let common = |aspect: fn(&Sighting) -> usize| most_common(samples, aspect).map(aspect);
        Self {
            words: common(|seen| seen.lead.len()),
            start: common(|seen| seen.places.start),
            end: common(|seen| seen.places.end),
        }
    }

    /// Whether a value is out of its columns, and after more words than usual.
    pub fn is_exceeded_by(&self, seen: &Sighting) -> bool {
        let is_near = |usual: Option<usize>, own: usize| usual.is_some_and(|usual| usual.abs_diff(own) <= 2);
        let is_in_its_columns = is_near(self.start, seen.places.start) || is_near(self.end, seen.places.end);
        !is_in_its_columns && self.words.is_some_and(|words| seen.lead.len() > words)
    }

    /// Whether its line also starts with a date.
    pub fn is_a_transaction(&self, seen: &Sighting) -> bool {
        let is_a_date = |first: &String| first.starts_with(char::is_numeric) && first.contains(['/', '-', '.']);
        self.is_exceeded_by(seen) && seen.lead.first().is_some_and(is_a_date)
    }
}

/// Numbers that have a letter or two beside them, which the rule leaves out. They may be check letters, or they may be
/// all that tells two owners apart.
#[derive(Default)]
pub struct Lettered {
    wholes: HashMap<String, String>,
    shared: HashSet<String>,
}

impl Lettered {
    /// Whether other letters have been seen with the same number.
    pub fn is_shared(&mut self, seen: &Sighting) -> bool {
        let is_lettered = |side: &Side| side.rest.chars().count() <= 4 && side.rest.contains(char::is_alphabetic);
        if !is_lettered(&seen.left) && !is_lettered(&seen.right) || !seen.read.contains(char::is_numeric) {
            return false;
        }
        if self.wholes.len() >= MOST_REMEMBERED {
            *self = Self::default();
        }
        if *self.wholes.entry(seen.read.clone()).or_insert_with(|| seen.whole.clone()) != seen.whole {
            self.shared.insert(seen.read.clone());
        }
        self.shared.contains(&seen.read)
    }
}

fn nearly_all(samples: &[Sighting], test: impl Fn(&Sighting) -> bool) -> bool {
    !samples.is_empty() && samples.iter().filter(|seen| test(seen)).count() * 10 >= samples.len() * 9
}

/// Addresses and messages differ in length, so this allows for the spread that the samples have, and a little more.
fn most_lines_above(samples: &[Sighting]) -> usize {
    let mut counts: Vec<_> = samples.iter().map(|seen| seen.lines_above).collect();
    counts.sort_unstable();
    let Some(last) = counts.len().checked_sub(1) else { return usize::MAX };
    let low = counts[last / 4];
    let high = counts[(last * 3 / 4).max(last.min(1))];
    if high == 0 { 0 } else { high + 3 * (high - low) + 5 }
}

fn asides(label: &Landmark, samples: &[Sighting], pages: &[&Page]) -> HashSet<String> {
    let mut counts = HashMap::<String, usize>::new();
    for page in pages {
        let others = label.occurrences(page).into_iter().filter(|at| !label.lines.contains(&at.line));
        for word in others.map(|at| at.first_word().to_owned()).collect::<HashSet<_>>() {
            *counts.entry(word).or_default() += 1;
        }
    }
    let least = (samples.len() / 3).max(samples.len().clamp(2, 3));
    counts.retain(|word, count| *count >= least && samples.iter().all(|seen| seen.whole != *word));
    counts.into_keys().collect()
}

/// The first sample with the value of `aspect` that at least half of them have.
fn most_common<T: PartialEq>(samples: &[Sighting], aspect: impl Fn(&Sighting) -> T) -> Option<&Sighting> {
    samples.iter().find(|one| samples.iter().filter(|other| aspect(other) == aspect(one)).count() * 2 >= samples.len())
}

/// The longest of the landmarks that the most samples have, if half of them do.
fn shared_landmark<'a>(samples: &[&'a Sighting], of: impl Fn(&'a Sighting) -> &'a [Landmark]) -> Option<Landmark> {
    let all: Vec<&Landmark> = samples.iter().flat_map(|seen| of(seen)).collect();
    let count = |one: &Landmark| all.iter().filter(|other| other.is_like(one)).count();
    let mut best = Landmark::clone(all.iter().rev().max_by_key(|one| (count(one), one.text.len()))?);
    // What only one of two owners has may be their name.
    let is_shared = count(&best) * 2 >= samples.len() && (count(&best) > 1 || samples.len() == 1 || best.is_close);
    for other in &all {
        if other.is_like(&best) {
            best.widen(other);
        }
    }
    is_shared.then_some(best)
}

impl Usual {
    /// `without` are the pages that lack the value.
    fn of(mut samples: Vec<Sighting>, pages: &[&Page], without: &[&Page]) -> Self {
        let is_a_reference = samples.iter().all(|seen| seen.is_a_reference);
        samples.retain(|seen| is_a_reference || !seen.is_a_reference);
        let lead = Lead::of(&samples);
        samples.retain(|seen| !lead.is_a_transaction(seen));
        let passes_over = nearly_all(&samples, |seen| seen.passed_over.is_some());
        let most_lines_above = most_lines_above(&samples);
        let is_in_place =
            |seen: &&Sighting| (passes_over || seen.passed_over.is_none()) && seen.lines_above <= most_lines_above;
        let in_place: Vec<_> = samples.iter().filter(is_in_place).collect();
        let label = shared_landmark(&in_place, |seen| &seen.labels);
        let heading = shared_landmark(&in_place, |seen| seen.heading.as_slice());
        let with_heading_twice = heading
            .as_ref()
            .map_or(0, |heading| pages.iter().filter(|page| heading.occurrences(page).len() > 1).count());
        let count_first_pages = |pages: &[&Page]| pages.iter().filter(|page| line_of_page_one(page).is_some()).count();
        let keyless_first_pages = count_first_pages(without);
        let first_pages = count_first_pages(pages) - keyless_first_pages;
        let stands_alone = |page: &&&Page| {
            label
                .iter()
                .flat_map(|label| label.occurrences(page))
                .any(|at| at.is_at_its_usual_line && at.words.is_empty())
        };
        let alone = without.iter().filter(stands_alone).count();
        let mut lettered = Lettered::default();
        for seen in &samples {
            lettered.is_shared(seen);
        }
        let asides = label.as_ref().map(|label| asides(label, &samples, pages)).unwrap_or_default();
        let length = samples.first().map(|seen| seen.read.len());
        Self {
            left: UsualSide::of(&samples, |seen| &seen.left),
            right: UsualSide::of(&samples, |seen| &seen.right),
            length: length.filter(|&length| nearly_all(&samples, |seen| seen.read.len() == length)),
            has_neighbour: nearly_all(&samples, |seen| seen.has_neighbour),
            passes_over,
            passes_a_likeness: samples.len() >= SEVERAL && nearly_all(&samples, Sighting::has_passed_a_likeness),
            is_starred: nearly_all(&samples, Sighting::is_starred),
            is_a_reference,
            gap: most_common(&samples, |seen| seen.gap).and_then(|seen| seen.gap),
            label_stands_alone: alone >= SEVERAL && alone * 2 > without.len() && alone * 3 >= samples.len(),
            most_lines_above,
            lead,
            asides,
            label,
            starts_with_page_one: samples.len() > 1
                && first_pages * 10 >= samples.len() * 9
                && keyless_first_pages < (samples.len() / 3).max(3),
            heading_repeats: with_heading_twice * 2 >= samples.len().max(3),
            heading,
            model: most_common(&samples, |seen| (seen.line, seen.places.start)).cloned(),
            lettered,
        }
    }
}
