//! Searching for words.
//!
//! The index says which pages are worth reading. The hits come from the pages themselves, so a search gives the same
//! with the index, without it, or with half of it.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::visit_pages;
use super::words::Phrase;
use crate::db::documents::StoredDocument;
use crate::db::page_text;
use crate::model::error::{Kind, Result};
use crate::model::ids::LoadId;
use crate::model::page::PageRanges;
use crate::store::{BlockingStore, Store};

const MOST_HITS: usize = 100;

/// A line that has a word or a phrase that was searched for.
#[derive(Serialize, schemars::JsonSchema)]
pub struct Hit {
    /// In the document, from 1.
    pub page: u64,
    /// From 1.
    pub line: usize,
    /// The line.
    pub text: String,
}

struct IndexedPhrase {
    phrase: Phrase,
    /// The indexed pages that have its words.
    pages: BTreeSet<(LoadId, u64)>,
}

pub struct TextSearch {
    phrases: Vec<IndexedPhrase>,
    /// The loads whose pages after this one are not indexed.
    unindexed: BTreeMap<LoadId, u64>,
}

impl TextSearch {
    pub async fn new(store: &Store, query: &str) -> Result<Self> {
        // Asked first, so that a page which is indexed meanwhile is in one answer or the other.
        let unindexed =
            page_text::to_scan(store).await?.into_iter().map(|run| (run.load, run.last_indexed_page)).collect();
        let mut phrases = Vec::new();
        for phrase in Phrase::parse_all(query)? {
            let pages = page_text::pages_with(store, &phrase.words, phrase.is_prefix).await?;
            phrases.push(IndexedPhrase { phrase, pages });
        }
        Ok(Self { phrases, unindexed })
    }

    /// The loads that can have a hit, in order.
    pub fn loads(&self) -> BTreeSet<LoadId> {
        self.phrases[0].pages.iter().map(|(load, _)| *load).chain(self.unindexed.keys().copied()).collect()
    }

    /// The first hits in a document, or none unless it has every phrase.
    pub fn hits(&self, store: &BlockingStore, stored: &StoredDocument) -> Result<Vec<Hit>> {
        let pages = &stored.document.pages;
        let last_indexed = self.unindexed.get(&stored.load).copied().unwrap_or(u64::MAX);
        let may_have =
            |sought: &IndexedPhrase, page| page > last_indexed || sought.pages.contains(&(stored.load, page));
        if !self.phrases.iter().all(|sought| pages.pages().any(|page| may_have(sought, page))) {
            return Ok(Vec::new());
        }
        let worth_reading: PageRanges =
            pages.pages().filter(|&page| self.phrases.iter().any(|sought| may_have(sought, page))).collect();
        let mut hits = Vec::new();
        let mut is_found = vec![false; self.phrases.len()];
        let read = visit_pages(store, &stored.only(worth_reading), &mut |number, page| {
            for (line, text) in (1..).zip(page.lines().iter().map(|line| line.text())) {
                let mut is_hit = false;
                for (sought, is_found) in self.phrases.iter().zip(&mut is_found) {
                    if sought.phrase.is_in(&text) {
                        *is_found = true;
                        is_hit = true;
                    }
                }
                if is_hit && hits.len() < MOST_HITS {
                    hits.push(Hit { page: pages.place_of(number), line, text: text.trim().to_owned() });
                }
            }
            Ok(())
        });
        match read {
            // A file without text has no words.
            Err(error) if !error.is(Kind::Undecodable) => Err(error),
            _ if is_found.contains(&false) => Ok(Vec::new()),
            _ => Ok(hits),
        }
    }
}
