//! Full text: indexing it behind the loads, so that no delivery waits, and searching it.
//!
//! The index says which pages are worth reading. The hits come from the pages themselves, so a search gives the same
//! with the index, without it, or with half of it.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use tokio::task::spawn_blocking;

use super::words::{Phrase, words_of};
use crate::model::error::{Error, Kind, Result};
use crate::model::page::PageRanges;
use crate::store::{LoadId, Store, StoredDocument};

/// What one transaction indexes, which others have to wait for.
const BYTES_AT_A_TIME: usize = 2 << 20;
const PAGES_OF_A_STEP: u64 = 3000;
const MAX_HITS: usize = 100;

/// Indexes a few more pages, and returns whether there were any to do.
pub async fn index_text(store: &Store) -> Result<bool> {
    let Some((load, done)) = store.load_without_text().await? else { return Ok(false) };
    let (whole, reader) = (store.whole_load(load).await?, store.clone());
    let indexed =
        whole.document.pages.ranges().iter().map(|range| (range.1.min(done) + 1).saturating_sub(range.0)).sum::<u64>();
    let (next, checksum) = (whole.only(whole.document.pages.slice(indexed + 1, PAGES_OF_A_STEP)), whole.checksum);
    // The next pages are read while the last are indexed.
    let ((batches, mut read), is_last) = (tokio::sync::mpsc::channel(1), next.document.pages.count() < PAGES_OF_A_STEP);
    let reading = spawn_blocking(move || {
        let (mut pages, mut size) = (Vec::new(), 0);
        reader.visit_pages(&next, &mut |number, page| {
            let words = words_of(page);
            size += words.len() + 1000;
            pages.push((number, words));
            if size >= BYTES_AT_A_TIME {
                size = 0;
                batches.blocking_send(std::mem::take(&mut pages))?;
            }
            Ok(())
        })?;
        Ok::<_, Error>(pages)
    });
    while let Some(pages) = read.recv().await {
        store.add_text(load, checksum.clone(), pages, false).await?;
    }
    let (rest, is_last) = match reading.await? {
        // Files without text have none to index, and damage is for `verify` to report.
        Err(error) if error.is(Kind::Undecodable) || error.is(Kind::Damaged) => (Vec::new(), true),
        other => (other?, is_last),
    };
    store.add_text(load, checksum, rest, is_last).await.map(|()| true)
}

#[derive(Serialize)]
pub struct Hit {
    /// In the document, from 1.
    pub page: usize,
    pub line: usize,
    text: String,
}

pub struct TextSearch {
    /// Each with the indexed pages that have its words.
    phrases: Vec<(Phrase, BTreeSet<(LoadId, u64)>)>,
    /// The loads whose pages after this one are not indexed.
    unindexed: BTreeMap<LoadId, u64>,
}

impl TextSearch {
    pub async fn new(store: &Store, query: &str) -> Result<Self> {
        // Asked first, so that a page which is indexed meanwhile is in one answer or the other.
        let (unindexed, mut phrases) = (store.loads_to_scan().await?.into_iter().collect(), Vec::new());
        for phrase in Phrase::parse_all(query)? {
            let pages = store.pages_with(&phrase.words, phrase.is_prefix).await?;
            phrases.push((phrase, pages));
        }
        Ok(Self { phrases, unindexed })
    }

    /// The loads that can have a hit, in order.
    pub fn loads(&self) -> BTreeSet<LoadId> {
        self.phrases[0].1.iter().map(|(load, _)| *load).chain(self.unindexed.keys().copied()).collect()
    }

    /// The first hits in a document, or none unless it has every phrase. This blocks.
    pub fn hits(&self, store: &Store, stored: &StoredDocument) -> Result<Vec<Hit>> {
        let indexed = self.unindexed.get(&stored.load).copied().unwrap_or(u64::MAX);
        let may_have = |pages: &BTreeSet<_>, page| page > indexed || pages.contains(&(stored.load, page));
        let own = || stored.document.pages.pages();
        if !self.phrases.iter().all(|(_, pages)| own().any(|page| may_have(pages, page))) {
            return Ok(Vec::new());
        }
        let worth_reading: PageRanges =
            own().filter(|&page| self.phrases.iter().any(|(_, pages)| may_have(pages, page))).collect();
        let (mut hits, mut found) = (Vec::new(), vec![false; self.phrases.len()]);
        let read = store.visit_pages(&stored.only(worth_reading), &mut |number, page| {
            for (line, text) in (1..).zip(page.lines().iter().map(|line| line.text())) {
                let here: Vec<bool> = self.phrases.iter().map(|(phrase, _)| phrase.is_in(&text)).collect();
                found.iter_mut().zip(&here).for_each(|(found, here)| *found |= here);
                if here.contains(&true) && hits.len() < MAX_HITS {
                    hits.push(Hit {
                        page: stored.document.pages.place_of(number) as usize,
                        line,
                        text: text.trim().to_owned(),
                    });
                }
            }
            Ok(())
        });
        match read {
            Err(error) if !error.is(Kind::Undecodable) => Err(error),
            _ => Ok(if found.contains(&false) { Vec::new() } else { hits }),
        }
    }
}
