//! Pages to documents.

use std::collections::{HashSet, VecDeque};

use jiff::civil::Date;

use super::finder::Test;
use super::reading::{Found, PageFacts, Reading};
use super::{Document, Layout, Origin, PART, Provenance, Take};
use crate::decode::{Remarks, Undecodable};
use crate::model::attributes::Attributes;
use crate::model::codepage::Encoding;
use crate::model::condition::{Condition, Fact, Value};
use crate::model::page::{Page, PageRanges};
use crate::model::units::counted;

/// A document ends at this many ranges and another begins, so that memory stays flat.
const MAX_RANGES: usize = 10_000;
const MAX_VALUES: usize = 100_000;
const MAX_REMARKS: usize = 20;

/// A page, once its conditions have been judged.
struct Judged {
    reading: Reading,
    skipped: bool,
    starts: bool,
    may_continue: bool,
    /// By custom report, or one `true` if there are none.
    selected: Vec<bool>,
}

/// One field of an open document.
#[derive(Default, Clone)]
struct Gathered {
    /// With its page.
    first: Option<(u64, Found)>,
    last: Option<Value>,
    all: Vec<(u64, Value)>,
    seen: HashSet<(u64, String)>,
    varies: bool,
}

#[derive(Default)]
struct Open {
    pages: PageRanges,
    key: Vec<Value>,
    fields: Vec<Gathered>,
    /// What the document before it had, if only `max_pages` parted them.
    inherited: Vec<Gathered>,
    remarks: Remarks,
}

/// The documents of one custom report, or of the whole report.
#[derive(Default)]
struct Stream {
    open: Option<Open>,
    /// The page before is in `open`, so a page without a key can continue it.
    unbroken: bool,
    has_pages: bool,
}

pub struct Splitter<'a> {
    layout: Layout,
    job: &'a Attributes,
    today: Date,
    streams: Vec<Stream>,
    /// The last pages, until it is known that they are not the job's last.
    waiting: VecDeque<Judged>,
    unmatched: PageRanges,
    lines_left: u64,
    done: Vec<Document>,
    faults: Vec<String>,
    /// Faults, pages that no document took, and pages left out on purpose.
    counts: [usize; 3],
}

impl<'a> Splitter<'a> {
    /// Pages that start beyond `line_limit` printed lines are left out.
    pub fn new(layout: &Layout, job: &'a Attributes, encoding: Encoding, today: Date, line_limit: Option<u64>) -> Self {
        let mut layout = layout.in_encoding(encoding);
        if job.is_exported() {
            layout.parts.retain(|part| part.name == job.get(&format!("index.{PART}")));
        }
        let streams = std::iter::repeat_with(Stream::default).take(layout.parts.len().max(1)).collect();
        let (waiting, unmatched, done, faults, counts) = Default::default();
        Self {
            layout,
            job,
            today,
            streams,
            waiting,
            unmatched,
            lines_left: line_limit.unwrap_or(u64::MAX),
            done,
            faults,
            counts,
        }
    }

    /// Takes the next page, and gives the documents that have ended.
    pub fn page(&mut self, page: &Page) -> Result<Vec<Document>, Undecodable> {
        let (layout, reading) = (&self.layout, Reading::new(&self.layout, page, self.job));
        let facts = PageFacts { layout, reading: &reading, page, job: self.job };
        let holds = |condition: &Option<Condition>| {
            condition.as_ref().is_some_and(|condition| condition.holds(&facts, self.today))
        };
        let (skipped, starts, may_continue) = (
            holds(&layout.skip) || page.number <= layout.skip_first || self.lines_left == 0,
            holds(&layout.split_on),
            holds(&layout.continues),
        );
        let selected = if layout.parts.is_empty() {
            vec![true]
        } else {
            layout.parts.iter().map(|part| part.when.holds(&facts, self.today)).collect()
        };
        if self.lines_left != u64::MAX {
            self.lines_left = self
                .lines_left
                .saturating_sub(page.lines().iter().filter(|line| !line.columns().is_empty()).count() as u64);
        }
        self.waiting.push_back(Judged { reading, skipped, starts, may_continue, selected });
        if self.waiting.len() > self.layout.skip_last
            && let Some(page) = self.waiting.pop_front()
        {
            self.place(page)?;
        }
        Ok(std::mem::take(&mut self.done))
    }

    /// Gives the last documents, and remarks on what was odd.
    pub fn finish(mut self) -> Result<(Vec<Document>, Vec<String>), Undecodable> {
        for page in std::mem::take(&mut self.waiting) {
            self.place(Judged { skipped: true, ..page })?;
        }
        for index in 0..self.streams.len() {
            self.close(index)?;
            if let Some(part) =
                self.layout.parts.get(index).filter(|part| part.expected && !self.streams[index].has_pages)
            {
                self.done.push(Document {
                    fields: [(PART.to_owned(), Fact::One(Value::Text(part.name.clone())))].into(),
                    ..Document::default()
                });
                self.faults.push(format!("the custom report \"{}\" is expected, and is empty", part.name));
            }
        }
        self.end_unmatched();
        let [faults, unplaced, left_out] = self.counts;
        let totals = [
            (faults.saturating_sub(MAX_REMARKS), "more value", "could not be read"),
            (unplaced, "page", "fitted no document, and went to the unmatched one, which nobody is sent"),
            (left_out, "page", "left out by the rules went to the unmatched document"),
        ];
        self.faults.extend(
            totals
                .iter()
                .filter(|total| total.0 > 0)
                .map(|(count, noun, what)| format!("{} {what}", counted(*count, noun))),
        );
        Ok((self.done, self.faults))
    }

    fn report(&mut self, faults: Vec<String>) -> Result<(), Undecodable> {
        for fault in faults {
            if self.layout.holds_on_bad_values {
                return Err(Undecodable(fault));
            }
            self.counts[0] += 1;
            self.faults.extend((self.counts[0] <= MAX_REMARKS).then_some(fault));
        }
        Ok(())
    }

    fn place(&mut self, mut page: Judged) -> Result<(), Undecodable> {
        if self.job.is_exported() {
            self.streams[0].has_pages = true;
            return self.streams[0].open.get_or_insert_default().add(&self.layout, &page.reading);
        }
        // A page that no custom report selects may still continue those that took the page before.
        let follows =
            page.may_continue && !page.starts && !page.selected.contains(&true) && !self.has_whole_key(&page.reading);
        let mut placed = false;
        for index in 0..self.streams.len() {
            let follows = follows && self.streams[index].unbroken && !self.was_turned_down(index, &page.reading);
            let wanted = !page.skipped && (page.selected[index] || follows);
            self.streams[index].unbroken = wanted && self.offer(index, &page)?;
            placed |= self.streams[index].unbroken;
        }
        // What a banner has where a field would be is no fault.
        if !page.skipped && (placed || page.selected.contains(&true)) {
            self.report(std::mem::take(&mut page.reading.faults))?;
        }
        if !placed {
            self.counts[1 + usize::from(page.skipped)] += 1;
            self.unmatched.push(page.reading.page);
            if self.unmatched.ranges().len() == MAX_RANGES {
                self.end_unmatched();
            }
        }
        Ok(())
    }

    /// Whether the page has a value that a custom report chooses by, and so speaks for itself.
    fn was_turned_down(&self, part: usize, reading: &Reading) -> bool {
        self.layout.items.iter().zip(&reading.found).any(|(item, found)| {
            !item.is_trigger
                && found.iter().any(|found| found.hit.line > 0)
                && self.layout.parts[part].when.mentions(&item.name.to_lowercase())
        })
    }

    fn has_whole_key(&self, reading: &Reading) -> bool {
        self.layout.has_key() && self.layout.keys().all(|index| !reading.found[index].is_empty())
    }

    /// Puts the page in a stream's open document or a new one, and returns whether it belongs in either.
    fn offer(&mut self, index: usize, page: &Judged) -> Result<bool, Undecodable> {
        let (layout, stream) = (&self.layout, &self.streams[index]);
        // `None` for a key that is not on the page, and `Some(None)` for one that cannot be read.
        let page_key: Vec<Option<Option<&Value>>> =
            layout.keys().map(|key| page.reading.found[key].first().map(|found| found.value.as_ref())).collect();
        let is_whole = page_key.iter().all(Option::is_some);
        // Half of a joined key can already tell that the page is somebody else's, and so can parts that join alike.
        let differs = |(at, gathered): (usize, &Gathered)| {
            let known = gathered.first.as_ref().map(|first| &first.1.value);
            let is_joined =
                |key: usize| matches!(&layout.items[key].origin, Origin::Join(parts, _) if parts.contains(&at));
            layout.items[at].identifies
                && (!is_whole || layout.keys().any(is_joined))
                && page.reading.found[at]
                    .first()
                    .is_some_and(|found| found.value.is_none() || known.is_some_and(|known| *known != found.value))
        };
        let agrees = |open: &Open| {
            page_key.iter().zip(&open.key).all(|(found, key)| found.is_none_or(|found| found == Some(key)))
                && !open.fields.iter().enumerate().any(differs)
        };
        let is_vouched_for = if page_key.is_empty() {
            layout.split_on.is_none() || stream.unbroken
        } else {
            is_whole || page.may_continue && stream.unbroken
        };
        let continues = !page.starts && is_vouched_for && stream.open.as_ref().is_some_and(agrees);

        if !continues {
            let key = layout
                .keys()
                .zip(&page_key)
                .map(|(key, found)| found.map_or(layout.items[key].default.clone(), Option::<&Value>::cloned));
            let may_start =
                page.starts || layout.split_on.is_none() || !page_key.is_empty() && is_whole && stream.open.is_some();
            let key = key.collect::<Option<Vec<Value>>>().filter(|_| may_start);
            let same_by_default = !page.starts
                && !is_whole
                && key.is_some()
                && stream.open.as_ref().map(|open| &open.key) == key.as_ref()
                && !page_key.is_empty();
            if !same_by_default {
                self.close(index)?;
                let Some(key) = key else { return Ok(false) };
                self.streams[index].open = Some(Open { key, ..Open::default() });
            }
        }
        let is_full =
            |open: &&Open| open.pages.count() >= self.layout.max_pages || open.pages.ranges().len() == MAX_RANGES;
        if let Some(full) = self.streams[index].open.as_ref().filter(is_full) {
            let kept = |(own, older): (&Gathered, Option<&Gathered>)| Gathered {
                first: own.first.clone().or(older.and_then(|older| older.first.clone())),
                ..Gathered::default()
            };
            let inherited =
                full.fields.iter().enumerate().map(|(item, own)| kept((own, full.inherited.get(item)))).collect();
            let next = Open { key: full.key.clone(), inherited, ..Open::default() };
            self.close(index)?;
            self.streams[index].open = Some(next);
        }
        self.streams[index].has_pages = true;
        self.streams[index].open.get_or_insert_default().add(&self.layout, &page.reading).map(|()| true)
    }

    fn close(&mut self, index: usize) -> Result<(), Undecodable> {
        let Some(Open { pages, mut fields, inherited, remarks, .. }) = self.streams[index].open.take() else {
            return Ok(());
        };
        let (mut document, mut faults) =
            (Document { pages, remarks: remarks.messages(), ..Document::default() }, Vec::new());
        let first_page = document.pages.first().unwrap_or(0);
        for (at, item) in self.layout.items.iter().enumerate().filter(|(_, item)| !item.is_trigger) {
            if fields[at].first.is_none() {
                // The parts of a joined field may be on different pages.
                let derived = || {
                    item.derive(
                        |other| fields[other].first.as_ref().map(|first| &first.1),
                        self.job,
                        first_page,
                        &mut faults,
                    )
                    .filter(|found| found.value.is_some())
                };
                let from_before = inherited
                    .get(at)
                    .and_then(|before| before.first.clone())
                    .filter(|_| item.take == Take::First && !item.per_page);
                let derived = (!item.origin.uses().is_empty() && !fields[at].varies).then(derived).flatten();
                fields[at].first =
                    from_before.or(derived.or_else(|| item.by_default()).map(|found| (first_page, found)));
            }
            let Gathered { first: Some((page, Found { hit, value: Some(first) })), last, all, varies, .. } =
                &fields[at]
            else {
                continue;
            };
            document.provenance.push(Provenance {
                field: item.name.clone(),
                page: *page,
                line: hit.line,
                column: hit.column,
                text: hit.text.clone(),
            });
            if item.hidden {
                continue;
            }
            let last = last.as_ref().unwrap_or(first).clone();
            let mut distinct = HashSet::new();
            let fact = match item.take {
                _ if !all.is_empty() => Fact::List(
                    all.iter()
                        .map(|(_, value)| value)
                        .filter(|value| distinct.insert(value.sort_key()))
                        .cloned()
                        .collect(),
                ),
                Take::First | Take::All => Fact::One(first.clone()),
                Take::Last => Fact::One(last),
                Take::Range if *first <= last => Fact::Range(first.clone(), last),
                Take::Range => Fact::Range(last, first.clone()),
            };
            document.varying.extend((*varies && matches!(fact, Fact::One(_))).then(|| item.name.to_lowercase()));
            document.page_values.extend(item.per_page.then(|| (item.name.clone(), all.clone())));
            document.fields.insert(item.name.clone(), fact);
        }
        document.fields.extend(
            self.layout.parts.get(index).map(|part| (PART.to_owned(), Fact::One(Value::Text(part.name.clone())))),
        );
        self.done.push(document);
        self.report(faults)
    }

    fn end_unmatched(&mut self) {
        let pages = std::mem::take(&mut self.unmatched);
        self.done.extend((pages.count() > 0).then(|| Document { pages, unmatched: true, ..Document::default() }));
    }
}

impl Open {
    fn add(&mut self, layout: &Layout, reading: &Reading) -> Result<(), Undecodable> {
        self.pages.push(reading.page);
        reading.remarks.iter().for_each(|remark| self.remarks.add(remark.clone(), self.pages.count()));
        self.fields.resize_with(layout.items.len(), Gathered::default);
        for ((item, gathered), found) in
            layout.items.iter().zip(&mut self.fields).zip(&reading.found).filter(|((item, _), _)| !item.is_trigger)
        {
            for found in found.iter().take(if item.take == Take::First { 1 } else { usize::MAX }) {
                let Some(value) = &found.value else {
                    gathered.varies = true;
                    continue;
                };
                gathered.varies |=
                    gathered.first.get_or_insert_with(|| (reading.page, found.clone())).1.value.as_ref() != Some(value);
                gathered.last = Some(value.clone());
                if (item.take == Take::All || item.per_page)
                    && gathered.seen.insert((if item.per_page { reading.page } else { 0 }, value.sort_key()))
                {
                    gathered.all.push((reading.page, value.clone()));
                }
            }
            if gathered.all.len() > MAX_VALUES {
                return Err(Undecodable(format!(
                    "page {}: {} has more than {MAX_VALUES} values in one document; set max_pages, or take a range",
                    reading.page, item.name
                )));
            }
        }
        Ok(())
    }
}

impl Layout {
    fn keys(&self) -> impl Iterator<Item = usize> {
        self.items.iter().enumerate().filter(|(_, item)| item.is_key).map(|(index, _)| index)
    }

    /// This layout with its bytes turned into the text that they are in a job.
    pub(super) fn in_encoding(&self, encoding: Encoding) -> Self {
        let mut layout = self.clone();
        for item in &mut layout.items {
            if let Origin::Page { finder, .. } = &mut item.origin
                && let Some(Test::Bytes(bytes)) = &finder.test
            {
                finder.test = Some(Test::in_encoding(bytes, encoding));
            }
        }
        layout
    }
}
