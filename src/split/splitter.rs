//! Pages to documents.

use std::collections::VecDeque;

use jiff::civil::Date;

use super::finder::Test;
use super::open::Open;
use super::owner::{Examiner, Numbering, Survey, Verdict};
use super::reading::{PageFacts, Reading};
use super::{Document, Doubt, Layout, Origin, PART};
use crate::decode::Undecodable;
use crate::model::attributes::Attributes;
use crate::model::codepage::Encoding;
use crate::model::condition::{Condition, Fact, Value};
use crate::model::page::{Page, PageRanges};
use crate::model::units::counted;

/// A document ends at this many ranges and another begins, so that memory stays flat.
const MAX_RANGES: usize = 10_000;
const MAX_REMARKS: usize = 20;

/// A page, once its conditions have been judged.
struct Judged {
    reading: Reading,
    skipped: bool,
    starts: bool,
    may_continue: bool,
    /// By custom report, or one `true` if there are none.
    selected: Vec<bool>,
    verdict: Verdict,
}

/// One of the first pages, which waits for the end of the survey.
struct Surveyed {
    page: Page,
    reading: Reading,
    skipped: bool,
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
    survey: Option<Survey>,
    surveyed: Vec<Surveyed>,
    examiner: Examiner,
    streams: Vec<Stream>,
    /// The last pages, until it is known that they are not the job's last.
    waiting: VecDeque<Judged>,
    unmatched: PageRanges,
    lines_left: u64,
    done: Vec<Document>,
    faults: Vec<String>,
    fault_count: usize,
    /// Pages that no document took.
    unplaced: usize,
    /// Pages that the rules leave out on purpose.
    left_out: usize,
}

impl<'a> Splitter<'a> {
    /// Pages that start beyond `line_limit` printed lines are left out.
    pub fn new(layout: &Layout, job: &'a Attributes, encoding: Encoding, today: Date, line_limit: Option<u64>) -> Self {
        let mut layout = layout.in_encoding(encoding);
        if job.is_exported() {
            layout.parts.retain(|part| part.name == job.get(&format!("index.{PART}")));
        }
        let streams = std::iter::repeat_with(Stream::default).take(layout.parts.len().max(1)).collect();
        Self {
            survey: if job.is_exported() { None } else { Survey::of(&layout) },
            layout,
            job,
            today,
            surveyed: Vec::new(),
            examiner: Examiner::default(),
            streams,
            waiting: VecDeque::new(),
            unmatched: PageRanges::default(),
            lines_left: line_limit.unwrap_or(u64::MAX),
            done: Vec::new(),
            faults: Vec::new(),
            fault_count: 0,
            unplaced: 0,
            left_out: 0,
        }
    }

    /// Takes the next page, and gives the documents that have ended. The first ones wait for the survey.
    pub fn page(&mut self, page: &Page) -> Result<Vec<Document>, Undecodable> {
        let reading = Reading::new(&self.layout, page, self.job);
        let skipped = self.holds(self.layout.skip.as_ref(), page, &reading)
            || page.number <= self.layout.skip_first
            || self.lines_left == 0;
        if self.lines_left != u64::MAX {
            let printed = page.lines().iter().filter(|line| !line.columns().is_empty()).count();
            self.lines_left = self.lines_left.saturating_sub(printed as u64);
        }
        if let Some(survey) = &mut self.survey {
            if !skipped {
                survey.add(&self.layout, page, &reading);
            }
            self.surveyed.push(Surveyed { page: page.clone(), reading, skipped });
            if survey.is_complete() {
                self.end_survey()?;
            }
        } else {
            self.judge(page, reading, skipped)?;
        }
        Ok(std::mem::take(&mut self.done))
    }

    fn holds(&self, condition: Option<&Condition>, page: &Page, reading: &Reading) -> bool {
        let facts = PageFacts { layout: &self.layout, reading, page, job: self.job };
        condition.is_some_and(|condition| condition.holds(&facts, self.today))
    }

    fn end_survey(&mut self) -> Result<(), Undecodable> {
        let Some(survey) = self.survey.take() else { return Ok(()) };
        let surveyed = std::mem::take(&mut self.surveyed);
        let kept: Vec<_> = surveyed.iter().filter(|one| !one.skipped).map(|one| (&one.page, &one.reading)).collect();
        self.examiner = survey.conclude(&kept);
        surveyed.into_iter().try_for_each(|Surveyed { page, reading, skipped }| self.judge(&page, reading, skipped))
    }

    fn judge(&mut self, page: &Page, mut reading: Reading, skipped: bool) -> Result<(), Undecodable> {
        let layout = &self.layout;

        let mut selected: Vec<_> =
            layout.parts.iter().map(|part| self.holds(Some(&part.when), page, &reading)).collect();
        if selected.is_empty() {
            selected.push(true);
        }
        let mut verdict = if skipped { Verdict::default() } else { self.examiner.examine(layout, page, &mut reading) };
        let starts = self.holds(layout.split_on.as_ref(), page, &reading);
        let may_continue = self.holds(layout.continues.as_ref(), page, &reading);
        if let Some(line) = Numbering::restart(layout, &reading).or(verdict.restarts_at.filter(|_| may_continue))
            && !skipped
            && layout.has_key()
            && !self.has_whole_key(&reading)
        {
            verdict.is_unreadable = true;
            verdict
                .doubts
                .extend(layout.keys().map(|key| Doubt::of_missing_key(page.number, line, &layout.items[key].name)));
        }
        self.waiting.push_back(Judged { reading, skipped, starts, may_continue, selected, verdict });
        if self.waiting.len() > self.layout.skip_last
            && let Some(page) = self.waiting.pop_front()
        {
            self.place(page)?;
        }
        Ok(())
    }

    /// Gives the last documents, and remarks on what was odd.
    pub fn finish(mut self) -> Result<(Vec<Document>, Vec<String>), Undecodable> {
        self.end_survey()?;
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
        let totals = [
            (self.fault_count.saturating_sub(MAX_REMARKS), "more value", "could not be read"),
            (self.unplaced, "page", "fitted no document, and went to the unmatched one, which nobody is sent"),
            (self.left_out, "page", "left out by the rules went to the unmatched document"),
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
            self.fault_count += 1;
            if self.fault_count <= MAX_REMARKS {
                self.faults.push(fault);
            }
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
            if page.skipped {
                self.left_out += 1;
            } else {
                self.unplaced += 1;
            }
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
        if let (Some(doubt), Some(open)) = (&page.verdict.about_the_page_before, &mut self.streams[index].open) {
            doubt.clone().add_to(&mut open.doubts);
        }
        if !self.continues(&self.streams[index], page) {
            let key = self.key_to_start_with(&self.streams[index], page);
            let open_key = self.streams[index].open.as_ref().and_then(|open| open.key.as_ref());
            // Pages that take the key's default stay together.
            let is_same_by_default = !page.starts
                && self.layout.has_key()
                && !self.has_whole_key(&page.reading)
                && key.is_some()
                && key.as_ref() == open_key;
            if !is_same_by_default {
                self.close(index)?;
                if key.is_none() && page.verdict.doubts.is_empty() {
                    return Ok(false);
                }
                self.streams[index].open = Some(Open::new(key, page.verdict.whole_key.clone()));
            }
        }
        let is_full =
            |open: &&mut Open| open.pages.count() >= self.layout.max_pages || open.pages.ranges().len() == MAX_RANGES;
        if let Some(full) = self.streams[index].open.as_mut().filter(is_full) {
            let sequel = full.sequel();
            self.close(index)?;
            self.streams[index].open = Some(sequel);
        }
        let stream = &mut self.streams[index];
        stream.has_pages = true;
        let open = stream.open.get_or_insert_default();
        for doubt in &page.verdict.doubts {
            doubt.clone().add_to(&mut open.doubts);
        }
        open.add(&self.layout, &page.reading).map(|()| true)
    }

    /// Whether a page belongs to the stream's open document.
    fn continues(&self, stream: &Stream, page: &Judged) -> bool {
        let Some(open) = stream.open.as_ref().filter(|_| !page.starts && !page.verdict.is_unreadable) else {
            return false;
        };
        let layout = &self.layout;
        let on_page = |item: usize| page.reading.found[item].first().map(|found| found.value.as_ref());
        let has_whole_key = self.has_whole_key(&page.reading);
        let is_vouched_for = if layout.has_key() {
            has_whole_key || page.may_continue && stream.unbroken
        } else {
            layout.split_on.is_none() || stream.unbroken
        };
        let has_its_key = match &open.key {
            Some(key) => {
                layout.keys().zip(key).all(|(item, known)| on_page(item).is_none_or(|value| value == Some(known)))
            }
            None => !has_whole_key,
        };
        // Half of a joined key can already tell that the page is somebody else's, and so can parts that join alike.
        let differs = |item: usize| {
            let is_joined =
                |key: usize| matches!(&layout.items[key].origin, Origin::Join(parts, _) if parts.contains(&item));
            let is_another = |value: Option<&Value>| {
                value.is_none() || open.first_value(item).is_some_and(|known| Some(known) != value)
            };
            layout.items[item].identifies
                && (!has_whole_key || layout.keys().any(is_joined))
                && on_page(item).is_some_and(is_another)
        };
        let is_cut_alike =
            page.verdict.whole_key == open.whole_key || !has_whole_key && page.verdict.whole_key.is_none();
        is_vouched_for && has_its_key && is_cut_alike && !(0..layout.items.len()).any(differs)
    }

    /// The key of the document that a page would start. `None` if it may start none that has an owner.
    fn key_to_start_with(&self, stream: &Stream, page: &Judged) -> Option<Vec<Value>> {
        let layout = &self.layout;
        let may_start =
            page.starts || layout.split_on.is_none() || self.has_whole_key(&page.reading) && stream.open.is_some();
        if !may_start || page.verdict.is_unreadable {
            return None;
        }
        let value = |key: usize| match page.reading.found[key].first() {
            Some(found) => found.value.clone(),
            None => layout.items[key].default.clone(),
        };
        layout.keys().map(value).collect()
    }

    fn close(&mut self, index: usize) -> Result<(), Undecodable> {
        let Some(open) = self.streams[index].open.take() else { return Ok(()) };
        let mut faults = Vec::new();
        let mut document = open.into_document(&self.layout, self.job, &mut faults);
        if let Some(part) = self.layout.parts.get(index) {
            document.fields.insert(PART.to_owned(), Fact::One(Value::Text(part.name.clone())));
        }
        // What was exported is one document by the word of the archive that it came from.
        if self.job.is_exported() {
            document.doubts.clear();
        }
        self.done.push(document);
        self.report(faults)
    }

    fn end_unmatched(&mut self) {
        let pages = std::mem::take(&mut self.unmatched);
        self.done.extend((pages.count() > 0).then(|| Document { pages, unmatched: true, ..Document::default() }));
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
