//! The documents that a search finds, one at a time: with their hits, in order, and up to a limit.

use std::collections::{BinaryHeap, VecDeque};

use super::sorting::Cursor;
use super::{Hit, Search, Sorting, TextSearch};
use crate::db::Window;
use crate::db::documents::{self, Narrowing, StoredDocument};
use crate::model::error::{Kind, Result, ensure};
use crate::model::ids::DocumentId;
use crate::model::problem::Problem;
use crate::model::units::counted;
use crate::split::DocumentScope;
use crate::store::BlockingStore;
use crate::system::meter::Meter;

const FETCHED_TOGETHER: usize = 200;

pub struct Match {
    pub stored: StoredDocument,
    /// None unless words were searched for.
    pub hits: Vec<Hit>,
    pub cursor: Cursor,
}

pub struct Matches {
    search: Search,
    text: Option<TextSearch>,
    sorting: Sorting,
    /// The documents still to come, if the search's own order is not the one wanted.
    ranked: Option<VecDeque<DocumentId>>,
    fetched: VecDeque<StoredDocument>,
    /// How many more the limit allows.
    left: usize,
    /// Those whose text could not be searched.
    damaged: Vec<DocumentId>,
    meter: Meter,
}

impl Matches {
    pub async fn new(
        mut search: Search,
        text: Option<TextSearch>,
        sorting: Sorting,
        after: Option<Cursor>,
        limit: Option<usize>,
    ) -> Result<Self> {
        if let Some(name) = &sorting.by {
            search.check_sortable(name)?;
        }
        if after.as_ref().is_some_and(|after| !sorting.has_made(after)) {
            let hint = "give the same --sort as the search that printed it".to_owned();
            return Err(Problem::new("this cursor belongs to another order").hint(hint).into());
        }
        let left = limit.unwrap_or(usize::MAX);
        let mut ranked = None;
        if let Some(text) = &text {
            // The ids of loads that ran side by side are interleaved, so these need ranking too. How many of them
            // have hits is not known before their pages are read.
            search.keep_within(text.loads().into_iter());
            ranked = Some(rank(&mut search, &sorting, after, usize::MAX).await?);
        } else if sorting.by.is_some() {
            ranked = Some(rank(&mut search, &sorting, after, left.saturating_add(1)).await?);
        } else {
            search.start(after.map(|after| after.id), sorting.descending);
        }
        let meter = Meter::new("documents read", ranked.as_ref().map(VecDeque::len));
        Ok(Self { search, text, sorting, ranked, fetched: VecDeque::new(), left, damaged: Vec::new(), meter })
    }

    pub fn scope(&self) -> &DocumentScope {
        self.search.scope()
    }

    pub fn next(&mut self, store: &BlockingStore) -> Result<Option<Match>> {
        if self.left == 0 {
            return Ok(None);
        }
        self.left -= 1;
        self.next_without_limit(store)
    }

    /// Whether the limit left any out, once `next` has given its last.
    pub fn has_more(&mut self, store: &BlockingStore) -> Result<bool> {
        Ok(self.left == 0 && self.next_without_limit(store)?.is_some())
    }

    /// Fails if any document had to be passed over.
    pub fn ensure_complete(&self) -> Result<()> {
        ensure_none_damaged(&self.damaged)
    }

    fn next_without_limit(&mut self, store: &BlockingStore) -> Result<Option<Match>> {
        while let Some(stored) = store.wait(self.next_candidate())? {
            let mut hits = Vec::new();
            if let Some(text) = &self.text {
                self.meter.add(1);
                match text.hits(store, &stored) {
                    Ok(found) => hits = found,
                    Err(error) if error.is(Kind::Damaged) => self.damaged.push(stored.id),
                    Err(error) => return Err(error),
                }
                if hits.is_empty() {
                    continue;
                }
            }
            let cursor = self.sorting.cursor(self.scope(), &stored);
            return Ok(Some(Match { stored, hits, cursor }));
        }
        Ok(None)
    }

    async fn next_candidate(&mut self) -> Result<Option<StoredDocument>> {
        match &mut self.ranked {
            None if self.fetched.is_empty() => self.fetched = self.search.next().await?.into(),
            None => {}
            Some(ranked) => {
                while self.fetched.is_empty() && !ranked.is_empty() {
                    let among = ranked.drain(..ranked.len().min(FETCHED_TOGETHER)).collect();
                    let narrowing = Narrowing { among, ..Narrowing::default() };
                    let mut found = documents::find(&self.search.store, &narrowing, Window::FIRST).await?;
                    found.sort_by_cached_key(|stored| narrowing.among.iter().position(|id| *id == stored.id));
                    self.fetched = found.into();
                }
            }
        }
        Ok(self.fetched.pop_front())
    }
}

pub(super) fn ensure_none_damaged(ids: &[DocumentId]) -> Result<()> {
    let some: Vec<_> = ids.iter().take(20).map(ToString::to_string).collect();
    ensure!(
        ids.is_empty(),
        Conflict,
        "this lacks {} whose stored bytes are damaged ({}); `spoolgate verify` lists them",
        counted(ids.len(), "document"),
        some.join(", ")
    );
    Ok(())
}

/// The first `most` documents after a place. Only their ranks are held, so a page takes little memory.
async fn rank(
    search: &mut Search,
    sorting: &Sorting,
    after: Option<Cursor>,
    most: usize,
) -> Result<VecDeque<DocumentId>> {
    let after = after.map(|after| sorting.rank(after));
    let mut first = BinaryHeap::new();
    while let found = search.next().await?
        && !found.is_empty()
    {
        for stored in &found {
            let rank = sorting.rank(sorting.cursor(search.scope(), stored));
            if after.as_ref().is_none_or(|after| rank > *after) {
                first.push(rank);
            }
            if first.len() > most {
                first.pop();
            }
        }
    }
    Ok(first.into_sorted_vec().into_iter().map(|rank| rank.id).collect())
}
