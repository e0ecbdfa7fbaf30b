//! Following one value that names an owner from page to page, and finding what is wrong with it.

use std::ops::Range;

use super::examiner::Verdict;
use super::landmark::{Landmark, Occurrence};
use super::numbering::line_of_page_one;
use super::sighting::Sighting;
use super::survey::Usual;
use super::words::{self, has_digit};
use super::{Doubt, Say};
use crate::model::page::Page;
use crate::split::reading::{Found, Reading};
use crate::split::{Finder, Item, Layout, Origin, Parser, Rows};

/// A floating key may be so many lines below its highest place.
const LONGEST_ADDRESS: usize = 6;

pub struct Watch {
    /// Its item in the layout.
    pub index: usize,
    usual: Usual,
    /// On the last page that had it.
    last: Option<Sighting>,
    /// The page before had the heading, and ended above the value's place.
    follows_a_bare_heading: bool,
}

/// What is wrong with a value. The text goes on from the field's name.
pub enum Flaw {
    /// There should be a value, and what was read is not it.
    Unreadable {
        line: usize,
        what: String,
    },
    Cut {
        line: usize,
        read: String,
        whole: String,
    },
    SecondOwner {
        line: usize,
        what: String,
    },
}

fn unreadable(line: usize, what: String) -> Option<Flaw> {
    Some(Flaw::Unreadable { line, what })
}

impl Watch {
    pub fn new(index: usize, usual: Usual) -> Self {
        Self { index, usual, last: None, follows_a_bare_heading: false }
    }

    /// Whether the rule has read an account that a transfer names, on a page that has no sign of being a first one.
    pub fn is_named_in_passing(&self, page: &Page, seen: &Sighting) -> bool {
        let Some(label) = &self.usual.label else { return false };
        self.is_in_the_body(seen)
            && !self.is_as_on_a_first_page(page, seen)
            && label.occurrences(page).iter().all(|at| !at.is_at_its_usual_line && !seen.is_repeated_at(at))
    }

    fn is_in_the_body(&self, seen: &Sighting) -> bool {
        seen.is_a_reference && !self.usual.is_a_reference || self.usual.lead.is_a_transaction(seen)
    }

    fn is_as_on_a_first_page(&self, page: &Page, seen: &Sighting) -> bool {
        let is_on_its_line =
            self.usual.label.as_ref().is_none_or(|label| label.lines.contains(&seen.line.saturating_sub(label.down)));
        is_on_its_line && (self.usual.heading.is_none() || self.has_heading(page))
    }

    pub fn flaws(
        &mut self,
        layout: &Layout,
        page: &Page,
        reading: &Reading,
        seen: Option<Sighting>,
        verdict: &mut Verdict,
    ) -> Vec<Flaw> {
        let item = &layout.items[self.index];
        let names_the_owner = item.identifies || item.say == Say::Names;
        let followed_a_bare_heading = std::mem::take(&mut self.follows_a_bare_heading);
        if let Some(misread) = reading.misread.iter().find(|misread| misread.item == self.index) {
            return Vec::from_iter(unreadable(misread.line, misread.what.clone()));
        }
        if reading.found[self.index].is_empty() {
            // Beside a key, a value that names the recipient may well be missing.
            if !item.identifies && (layout.has_key() || !names_the_owner) || item.default.is_some() {
                return Vec::new();
            }
            self.follows_a_bare_heading = self.is_a_bare_heading(page);
            if self.usual.starts_with_page_one && self.last.is_some() {
                verdict.restarts_at = line_of_page_one(page);
            }
            return Vec::from_iter(self.missing(item, page));
        }
        if matches!(item.origin, Origin::Tag(_)) {
            return Vec::from_iter(second_tag(&reading.found[self.index]));
        }
        let Some(seen) = seen else { return Vec::new() };
        let mut flaws = Vec::new();
        if names_the_owner {
            flaws.extend(self.spoilt(item, &seen).or_else(|| self.misplaced(page, &seen)));
        }
        if flaws.is_empty() && !item.is_partial {
            flaws.extend(self.cut(&seen));
        }
        flaws.extend(self.second(page, &seen));
        if names_the_owner {
            flaws.extend(self.below_another(layout, page, &seen));
        }
        if followed_a_bare_heading && !self.has_heading(page) && !layout.is_shared {
            let what = format!("it ends above the place of {}, and is the top of page {}", item.name, page.number);
            verdict.about_the_page_before = Some(Doubt::at(page.number - 1, 0, what));
        }
        let is_unreadable = flaws.iter().any(|flaw| matches!(flaw, Flaw::Unreadable { .. }));
        self.last = if is_unreadable { None } else { Some(seen) };
        flaws
    }

    fn spoilt(&self, item: &Item, seen: &Sighting) -> Option<Flaw> {
        let Sighting { line, read, .. } = seen;
        let is_of_a_number = |c: char| c.is_numeric() || c.is_whitespace() || "+-.,'’".contains(c);
        if seen.is_overstruck {
            unreadable(*line, format!("{read:?} is printed over other characters"))
        } else if !read.contains(char::is_alphanumeric) || seen.is_starred() && !self.usual.is_starred {
            unreadable(*line, format!("{read:?} is blotted out"))
        } else if matches!(item.parser, Parser::Integer(_)) && !read.chars().all(is_of_a_number) {
            unreadable(*line, format!("{read:?} is not only a number"))
        } else {
            None
        }
    }

    /// A rule that does not find the value in its place may find another further on.
    fn misplaced(&self, page: &Page, seen: &Sighting) -> Option<Flaw> {
        let Sighting { line, read, .. } = seen;
        let usual = &self.usual;
        if let Some(passed) = &seen.passed_over
            && (!usual.passes_over || seen.has_passed_a_likeness() && !usual.passes_a_likeness)
        {
            return unreadable(*line, format!("{read:?} stands after {passed:?}, and not at its label"));
        }
        let is_far = seen.gap.zip(usual.gap).is_some_and(|(gap, usual)| gap > usual + 3);
        if is_far
            && read.starts_with(char::is_alphabetic)
            && usual.model.as_ref().is_some_and(|model| seen.places.start >= model.places.end)
        {
            return unreadable(*line, format!("has no value at its label, and {read:?} is what follows"));
        }
        if self.last.as_ref().is_some_and(|last| last.whole == seen.whole) {
            return None;
        }
        if self.is_in_the_body(seen) || usual.lead.is_exceeded_by(seen) && !self.is_as_on_a_first_page(page, seen) {
            return unreadable(
                *line,
                format!("{read:?} stands after {:?}, and may be another party's", seen.lead.join(" ")),
            );
        }
        let label = usual.label.as_ref().filter(|label| label.is_close)?;
        let mut in_place = label.occurrences(page).into_iter().filter(|at| at.is_at_its_usual_line);
        let first = in_place.next()?;
        let is_at_a_label = seen.is_repeated_at(&first) || in_place.any(|at| seen.is_repeated_at(&at));
        if is_at_a_label || first.line + label.down == seen.line && seen.labels.iter().any(|own| own.is_like(label)) {
            return None;
        }
        unreadable(*line, format!("{read:?} is not what stands at {:?} on line {}", label.name(), first.line))
    }

    fn cut(&mut self, seen: &Sighting) -> Option<Flaw> {
        let usual = &mut self.usual;
        let has_slipped = seen.is_cut() && usual.length.is_some_and(|length| length > seen.read.len());
        let whole = if !usual.left.allows(&seen.left)
            || !usual.right.allows(&seen.right)
            || has_slipped
            || usual.lettered.is_shared(seen)
        {
            seen.whole.clone()
        } else {
            format!("{} {}", seen.whole, seen.next_word.as_ref().filter(|_| !usual.has_neighbour)?)
        };
        Some(Flaw::Cut { line: seen.line, read: seen.read.clone(), whole })
    }

    /// The value's label or the page's heading stands on the page again, with another value.
    fn second(&self, page: &Page, seen: &Sighting) -> Option<Flaw> {
        let own_label =
            seen.labels.last().filter(|own| !self.usual.label.as_ref().is_some_and(|usual| usual.is_like(own)));
        let labels = self.usual.label.iter().chain(own_label);
        // A heading says less than a label, and most pages have both.
        let heading =
            self.usual.heading.iter().filter(|_| !self.usual.label.as_ref().is_some_and(|label| label.is_close));
        let rival = labels.chain(heading).find_map(|landmark| {
            self.rival(landmark, page, seen, |line| line + landmark.down != seen.line || landmark.down == 0)
        });
        rival.or_else(|| self.spoilt_rival(page, seen, |line| line != seen.line))
    }

    /// A page break was lost above the value, and the page starts with the last owner's lines.
    fn below_another(&self, layout: &Layout, page: &Page, seen: &Sighting) -> Option<Flaw> {
        let last = self.last.as_ref().filter(|last| last.read != seen.read)?;
        let is_below_a_second_heading = self.usual.heading.as_ref().is_some_and(|heading| {
            let first_printed = page.lines().iter().position(|line| !line.columns().is_empty()).unwrap_or(0) + 1;
            let is_between = |at: &Occurrence| at.line > first_printed && at.line + heading.down <= seen.line;
            !self.usual.heading_repeats && heading.occurrences(page).iter().any(is_between)
        });
        let what = format!("is {:?} here, below lines that may belong to {:?}", seen.whole, last.whole);
        let is_far_down = seen.lines_above > self.usual.most_lines_above && may_be_far_down(layout, self.index);
        (is_below_a_second_heading || is_far_down).then_some(Flaw::SecondOwner { line: seen.line, what })
    }

    /// Signs that a page without the value should have had one.
    fn missing(&self, item: &Item, page: &Page) -> Option<Flaw> {
        if matches!(item.origin, Origin::Tag(_)) && page.starts_group {
            return unreadable(0, "is missing from the page group that starts here".into());
        }
        let known = self.last.as_ref().or(self.usual.model.as_ref())?;
        if let Some(label) = &self.usual.label {
            for at in label.occurrences(page).iter().filter(|at| at.is_at_its_usual_line) {
                let word = at.first_word();
                let line = at.line + label.down;
                if self.last.is_some() && known.is_repeated_at(at) || words::is_common(word) {
                    continue;
                }
                // Below a label, only a number is out of place: the body of the page may start there.
                let is_a_value = label.is_close && (label.down == 0 || has_digit(word) || word.contains('*'));
                if word.is_empty() && label.is_close && !self.usual.label_stands_alone {
                    return unreadable(line, format!("has no value at {:?}", label.name()));
                } else if !word.is_empty() && (is_a_value || words::is_nearly_like(word, &known.whole)) {
                    return unreadable(line, format!("{word:?} is not where, or what, the rule reads"));
                }
            }
        }
        if let Some(label) = &self.usual.label
            && let Some((line, word)) = label.after_a_likeness(page)
            && (has_digit(&word) && has_digit(&known.whole) || label.has_colon())
            && !words::is_common(&word)
            && self.last.as_ref().is_none_or(|last| !last.whole.starts_with(&word))
        {
            return unreadable(line, format!("{word:?} follows a label that the rule does not find"));
        }
        if let Some(model) = &self.usual.model
            && let Some(line) = page.line(model.line)
        {
            // Where the label is missing too, a number of the page's body may happen to be near.
            let has_label = self.usual.label.as_ref().is_some_and(|label| label.is_close);
            let is_in_place = |token: &Range<usize>| {
                if has_label { *token == model.places } else { token.start.abs_diff(model.places.start) <= 3 }
            };
            let in_place = words::tokens(line.columns(), 0).filter(is_in_place);
            let likeness = in_place
                .map(|token| words::text(line.columns(), token))
                .find(|word| words::is_nearly_like(word, &model.whole));
            if let Some(word) = likeness.filter(|word| self.last.as_ref().is_none_or(|last| last.whole != *word)) {
                return unreadable(model.line, format!("{word:?} is not where, or what, the rule reads"));
            }
        }
        let last = self.last.as_ref()?;
        let at_a_label = self
            .usual
            .label
            .as_ref()
            .and_then(|label| self.rival(label, page, last, |line| !label.lines.contains(&line)));
        at_a_label
            .or_else(|| {
                self.spoilt_rival(page, last, |line| {
                    self.usual.label.as_ref().is_some_and(|label| line > label.lines.end() + label.down + 2)
                })
            })
            .or_else(|| {
                let heading = self.usual.heading.as_ref()?;
                self.rival(heading, page, last, |line| line > *heading.lines.end())
            })
    }

    fn rival(
        &self,
        landmark: &Landmark,
        page: &Page,
        own: &Sighting,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Option<Flaw> {
        let is_rival = |at: &Occurrence| {
            is_wanted(at.line) && !self.usual.asides.contains(at.first_word()) && own.is_rivalled_at(landmark, at)
        };
        let at = landmark.occurrences(page).into_iter().find(is_rival)?;
        let what = format!("is {:?} here, in a document of {:?}", at.first_word(), own.whole);
        Some(Flaw::SecondOwner { line: at.line + landmark.down, what })
    }

    /// The label stands on the page again, with a value that cannot be read. `is_wanted` gets the value's line.
    fn spoilt_rival(&self, page: &Page, own: &Sighting, is_wanted: impl Fn(usize) -> bool) -> Option<Flaw> {
        let label = self.usual.label.as_ref().filter(|label| label.is_close)?;
        let is_spoilt = |at: &Occurrence| {
            let word = at.first_word();
            let line = at.line + label.down;
            if !is_wanted(line)
                || own.is_repeated_at(at)
                || own.is_hinted_at(word)
                || words::is_common(word)
                || self.usual.asides.contains(word)
            {
                return false;
            }
            let has_heading_above =
                |heading: &Landmark| heading.occurrences(page).iter().any(|above| above.line + heading.down == line);
            let is_blotted = word.contains(['*', '?']) && word.chars().count().abs_diff(own.whole.chars().count()) <= 1;
            is_blotted
                || word.is_empty() && label.has_colon()
                || self.usual.heading.as_ref().is_some_and(has_heading_above)
        };
        let at = label.occurrences(page).into_iter().find(is_spoilt)?;
        let what = format!("has its label again here, with {:?}, in a document of {:?}", at.first_word(), own.whole);
        Some(Flaw::SecondOwner { line: at.line + label.down, what })
    }

    fn has_heading(&self, page: &Page) -> bool {
        self.usual
            .heading
            .as_ref()
            .is_some_and(|heading| heading.occurrences(page).iter().any(|at| at.is_at_its_usual_line))
    }

    fn is_a_bare_heading(&self, page: &Page) -> bool {
        let last_printed =
            page.lines().iter().rposition(|line| !line.columns().is_empty()).map_or(0, |index| index + 1);
        let ends_early = |heading: &Landmark| last_printed < heading.lines.end() + heading.down + LONGEST_ADDRESS;
        self.usual.heading.as_ref().is_some_and(ends_early) && self.has_heading(page)
    }
}

/// Whether the rule looks for an item below the top of the page.
fn may_be_far_down(layout: &Layout, index: usize) -> bool {
    const TOP: i64 = 12;
    match &layout.items[index].origin {
        Origin::Page { finder: Finder { rows: Rows::Lines((first, last)), .. }, .. } => last - first > TOP,
        Origin::Page { from: Some(anchor), .. } => may_be_far_down(layout, *anchor),
        _ => false,
    }
}

fn second_tag(found: &[Found]) -> Option<Flaw> {
    let first = found.first()?;
    let other = found.iter().find(|other| other.value != first.value)?;
    Some(Flaw::SecondOwner { line: 0, what: format!("is both {:?} and {:?}", first.hit.text, other.hit.text) })
}
