//! The start of a sample with the owner of each page, and judging a damaged copy against it.

use std::collections::BTreeSet;

use crate::model::error::{Kind, Result};
use crate::model::page::Page;
use crate::pipeline::load::Indexer;
use crate::split::{Document, Item, Origin, Provenance, Say};

/// The pages after so many documents are left out, since each mutant is split again.
const MOST_DOCUMENTS: usize = 5;

/// A document of the undamaged sample.
pub struct Owned {
    /// Its index among the specimen's owners.
    pub owner: usize,
    /// Indexes into the specimen's pages.
    pub pages: Vec<usize>,
    /// Where each of the specimen's key fields was read.
    pub keys: Vec<Provenance>,
}

struct Owner {
    key: Vec<String>,
    recipients: BTreeSet<String>,
}

/// A page, and whose text is on it.
#[derive(Clone)]
pub struct OwnedPage {
    pub page: Page,
    pub owners: BTreeSet<usize>,
}

/// A damaged copy of the sample.
pub struct Mutant<'a> {
    pub pages: Vec<OwnedPage>,
    /// Ends the sentence "a page would be misdirected if".
    pub description: String,
    /// The key field that was damaged, or else the first.
    pub field: &'a Item,
    /// Keys that it prints in good form. No rule can know that the host meant others.
    pub well_formed: Vec<String>,
}

pub struct Specimen<'a> {
    indexer: &'a Indexer<'a>,
    /// The fields in the data that say whose a page is.
    pub fields: Vec<&'a Item>,
    pub pages: Vec<OwnedPage>,
    documents: Vec<Owned>,
    owners: Vec<Owner>,
}

impl<'a> Specimen<'a> {
    pub fn new(indexer: &'a Indexer<'a>, pages: Vec<Page>) -> Result<Self> {
        let report = indexer.report;
        let is_in_data = |item: &&Item| matches!(item.origin, Origin::Page { .. } | Origin::Area(_) | Origin::Tag(_));
        let says_whose = |item: &&Item| {
            if report.layout.has_key() { item.identifies } else { item.say == Say::Names }
        };
        let mut specimen = Self {
            indexer,
            fields: report.layout.items.iter().filter(is_in_data).filter(says_whose).collect(),
            pages: pages.into_iter().map(|page| OwnedPage { page, owners: BTreeSet::new() }).collect(),
            documents: Vec::new(),
            owners: Vec::new(),
        };
        for (document, recipients) in specimen.sent(&specimen.pages)? {
            specimen.add(&document, recipients);
        }
        if specimen.documents.len() > MOST_DOCUMENTS {
            specimen.documents.truncate(MOST_DOCUMENTS);
            let last = specimen.documents.iter().flat_map(|document| &document.pages).max();
            specimen.pages.truncate(last.map_or(0, |last| last + 1));
        }
        Ok(specimen)
    }

    fn add(&mut self, document: &Document, recipients: Vec<String>) {
        let keys = self.keys_of(document);
        // A default has no text, and says nothing of whose the pages are.
        if keys.is_empty() || keys.len() < self.fields.len() || keys.iter().any(|key| key.text.is_empty()) {
            return;
        }
        let key: Vec<String> = keys.iter().map(|key| key.text.clone()).collect();
        let pages: Vec<usize> = document.pages.pages().map(|number| number as usize - 1).collect();
        // Custom reports can share a page, which still has one owner.
        let by_page = pages.iter().find_map(|&page| self.pages[page].owners.first().copied());
        let owner = by_page.or(self.owners.iter().position(|owner| owner.key == key)).unwrap_or(self.owners.len());
        if owner == self.owners.len() {
            self.owners.push(Owner { key, recipients: BTreeSet::new() });
        }
        self.owners[owner].recipients.extend(recipients);
        for &page in &pages {
            self.pages[page].owners = BTreeSet::from([owner]);
        }
        self.documents.push(Owned { owner, pages, keys });
    }

    fn keys_of(&self, document: &Document) -> Vec<Provenance> {
        let read = |field: &&Item| document.provenance.iter().find(|read| read.field == field.name).cloned();
        self.fields.iter().filter_map(read).collect()
    }

    /// Each two documents of different owners of which the second starts where the first ends.
    pub fn neighbours(&self) -> impl Iterator<Item = (&Owned, &Owned)> {
        self.documents.iter().filter_map(|first| {
            let next = first.pages.last()? + 1;
            let second = self.documents.iter().find(|other| other.pages[0] == next && other.owner != first.owner)?;
            Some((first, second))
        })
    }

    /// The documents that somebody could get or read, each with its recipients. A job that is held has none.
    fn sent(&self, pages: &[OwnedPage]) -> Result<Vec<(Document, Vec<String>)>> {
        let documents = match self.indexer.split(pages.iter().map(|owned| &owned.page)) {
            Ok(documents) => documents,
            Err(error) if error.is(Kind::Undecodable) => return Ok(Vec::new()),
            Err(error) => return Err(error),
        };
        let mut sent = Vec::new();
        for (document, addressing) in documents {
            if !document.unmatched && !document.is_withheld() {
                sent.push((document, addressing.recipients()));
            }
        }
        Ok(sent)
    }

    /// What goes astray in a mutant, if anything does.
    pub fn misdirection(&self, mutant: &Mutant) -> Result<Option<String>> {
        for (document, recipients) in self.sent(&mutant.pages)? {
            let pages = document.pages.pages().map(|number| &mutant.pages[number as usize - 1]);
            let owners: BTreeSet<usize> = pages.flat_map(|page| page.owners.iter().copied()).collect();
            let owners: Vec<&Owner> = owners.into_iter().map(|owner| &self.owners[owner]).collect();
            let key: Vec<String> = self.keys_of(&document).into_iter().map(|key| key.text).collect();
            match owners[..] {
                [first, second, ..] if !self.indexer.report.layout.is_shared => {
                    let first = first.key.join(" ");
                    let second = second.key.join(" ");
                    return Ok(Some(format!("one document would hold the text of both {first:?} and {second:?}")));
                }
                [owner] if key != owner.key && !key.iter().any(|text| mutant.well_formed.contains(text)) => {
                    if let Some(stranger) = recipients.iter().find(|name| !owner.recipients.contains(*name)) {
                        return Ok(Some(format!("the text of {:?} would go to {stranger}", owner.key.join(" "))));
                    }
                }
                _ => {}
            }
        }
        Ok(None)
    }
}
