//! A document that is still gathering pages.

use std::collections::HashSet;

use super::owner::Numbering;
use super::reading::{Found, Reading};
use super::{Document, Doubt, Item, Layout, Provenance, Say, Take};
use crate::decode::{Remarks, Undecodable};
use crate::model::attributes::Attributes;
use crate::model::condition::{Fact, Value};
use crate::model::page::PageRanges;

const MAX_VALUES: usize = 100_000;

#[derive(Default)]
pub struct Open {
    pub pages: PageRanges,
    /// `None` if it cannot be read.
    pub key: Option<Vec<Value>>,
    /// The whole of a key of which the rule has read too little.
    pub whole_key: Option<String>,
    pub doubts: Vec<Doubt>,
    numbering: Numbering,
    fields: Vec<Gathered>,
    /// What the document before it had, if only `max_pages` parted them.
    inherited: Vec<Gathered>,
    remarks: Remarks,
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

impl Gathered {
    fn add(&mut self, item: &Item, page: u64, found: &Found) {
        let Some(value) = &found.value else {
            self.varies = true;
            return;
        };
        let (_, first) = self.first.get_or_insert_with(|| (page, found.clone()));
        self.varies |= first.value.as_ref() != Some(value);
        self.last = Some(value.clone());
        if (item.take == Take::All || item.per_page)
            && self.seen.insert((if item.per_page { page } else { 0 }, value.sort_key()))
        {
            self.all.push((page, value.clone()));
        }
    }

    fn fact(&self, take: Take, first: &Value) -> Fact {
        if !self.all.is_empty() {
            let mut distinct = HashSet::new();
            let values = self.all.iter().map(|(_, value)| value);
            return Fact::List(values.filter(|value| distinct.insert(value.sort_key())).cloned().collect());
        }
        let last = self.last.as_ref().unwrap_or(first).clone();
        match take {
            Take::First | Take::All => Fact::One(first.clone()),
            Take::Last => Fact::One(last),
            Take::Range if *first <= last => Fact::Range(first.clone(), last),
            Take::Range => Fact::Range(last, first.clone()),
        }
    }
}

impl Open {
    pub fn new(key: Option<Vec<Value>>, whole_key: Option<String>) -> Self {
        Self { key, whole_key, ..Self::default() }
    }

    /// The document that goes on where this one is full.
    pub fn sequel(&mut self) -> Self {
        let inherit = |(item, own): (usize, &Gathered)| {
            let older = self.inherited.get(item).and_then(|older| older.first.clone());
            Gathered { first: own.first.clone().or(older), ..Gathered::default() }
        };
        Self {
            inherited: self.fields.iter().enumerate().map(inherit).collect(),
            doubts: self.doubts.clone(),
            numbering: std::mem::take(&mut self.numbering),
            ..Self::new(self.key.clone(), self.whole_key.clone())
        }
    }

    pub fn first_value(&self, item: usize) -> Option<&Value> {
        self.fields.get(item)?.first.as_ref()?.1.value.as_ref()
    }

    pub fn add(&mut self, layout: &Layout, reading: &Reading) -> Result<(), Undecodable> {
        let page = reading.page;
        self.pages.push(page);
        for remark in &reading.remarks {
            self.remarks.add(remark.clone(), self.pages.count());
        }
        self.numbering.add(layout, reading, &mut self.doubts);
        self.fields.resize_with(layout.items.len(), Gathered::default);
        for (index, item) in layout.items.iter().enumerate().filter(|(_, item)| !item.is_trigger) {
            let gathered = &mut self.fields[index];
            for found in reading.found[index].iter().take(if item.take == Take::First { 1 } else { usize::MAX }) {
                gathered.add(item, page, found);
                if item.say > Say::None
                    && !layout.is_shared
                    && let Some((_, first)) = &gathered.first
                    && found.value.is_some()
                    && found.value != first.value
                {
                    let what =
                        format!("{} is {:?} here, in a document of {:?}", item.name, found.hit.text, first.hit.text);
                    Doubt::at(page, found.hit.line, what).add_to(&mut self.doubts);
                }
            }
            if gathered.all.len() > MAX_VALUES {
                let name = &item.name;
                return Err(Undecodable(format!(
                    "page {page}: {name} has more than {MAX_VALUES} values in one document; set max_pages, or take a range"
                )));
            }
        }
        Ok(())
    }

    /// A value for a field that no page had: from the document before, from other fields, or by default.
    fn stand_in(&self, index: usize, item: &Item, job: &Attributes, faults: &mut Vec<String>) -> Option<(u64, Found)> {
        let first_page = self.pages.first().unwrap_or(0);
        let mut derived = None;
        // The parts of a joined field may be on different pages.
        if !item.origin.uses().is_empty() && !self.fields[index].varies {
            let first_of = |other: usize| self.fields[other].first.as_ref().map(|(_, found)| found);
            derived = item.derive(first_of, job, first_page, faults).filter(|found| found.value.is_some());
        }
        let inherited = self.inherited.get(index).filter(|_| item.take == Take::First && !item.per_page);
        inherited
            .and_then(|before| before.first.clone())
            .or_else(|| Some((first_page, derived.or_else(|| item.by_default())?)))
    }

    pub fn into_document(mut self, layout: &Layout, job: &Attributes, faults: &mut Vec<String>) -> Document {
        let mut document = Document::default();
        for (index, item) in layout.items.iter().enumerate().filter(|(_, item)| !item.is_trigger) {
            if self.fields[index].first.is_none() {
                self.fields[index].first = self.stand_in(index, item, job, faults);
            }
            let gathered = &self.fields[index];
            let Some((page, Found { hit, value: Some(first) })) = &gathered.first else { continue };
            let field = item.name.clone();
            document.provenance.push(Provenance {
                field,
                page: *page,
                line: hit.line,
                column: hit.column,
                text: hit.text.clone(),
            });
            if item.hidden {
                continue;
            }
            let fact = gathered.fact(item.take, first);
            if gathered.varies && matches!(fact, Fact::One(_)) {
                document.varying.push(item.name.to_lowercase());
            }
            if item.per_page {
                document.page_values.insert(item.name.clone(), gathered.all.clone());
            }
            document.fields.insert(item.name.clone(), fact);
        }
        self.numbering.end(&mut self.doubts);
        Document { pages: self.pages, remarks: self.remarks.messages(), doubts: self.doubts, ..document }
    }
}
