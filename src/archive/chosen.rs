//! The documents that a search finds, one at a time: with their hits, in order, and up to a limit.

use std::collections::{BinaryHeap, VecDeque};

use tokio::runtime::Handle;

use super::full_text::Hit;
use super::{Cursor, Order, Search, TextSearch};
use crate::model::error::{Kind, Result, ensure};
use crate::model::problem::Problem;
use crate::model::units::counted;
use crate::split::DocumentScope;
use crate::store::{DocumentId, Narrowing, Store, StoredDocument};
use crate::system::meter::Meter;

/// No more than the store gives in one answer.
const FETCHED_TOGETHER: usize = 200;

pub struct Match {
    pub stored: StoredDocument,
    /// None unless words were searched for.
    pub hits: Vec<Hit>,
    pub cursor: Cursor,
}

pub struct Chosen {
    store: Store,
    search: Search,
    text: Option<TextSearch>,
    order: Order,
    /// The documents still to come, if the search's own order is not the one wanted.
    ranked: Option<VecDeque<DocumentId>>,
    waiting: VecDeque<StoredDocument>,
    left: usize,
    /// Those whose text could not be searched.
    damaged: Vec<DocumentId>,
    meter: Meter,
}

impl Chosen {
    pub async fn new(
        store: &Store,
        mut search: Search,
        text: Option<TextSearch>,
        order: Order,
        after: Option<Cursor>,
        limit: Option<usize>,
    ) -> Result<Self> {
        order.by.iter().try_for_each(|name| search.check_sortable(name))?;
        if after.as_ref().is_some_and(|after| after.key.is_some() != order.by.is_some() || after.order != order.mark())
        {
            let hint = "give the same --sort as the search that printed it".to_owned();
            return Err(Problem::new("this cursor belongs to another order").hint(hint).into());
        }
        let left = limit.unwrap_or(usize::MAX);
        let mut ranked = None;
        if let Some(text) = &text {
            // The ids of loads that ran side by side are interleaved, so these need ranking too. How many of them
            // have hits is not known before their pages are read.
            search = search.within(text.loads().into_iter());
            ranked = Some(rank(&mut search, &order, after, usize::MAX).await?);
        } else if order.by.is_some() {
            ranked = Some(rank(&mut search, &order, after, left.saturating_add(1)).await?);
        } else {
            search = if order.descending { search.newest_first() } else { search };
            search = after.into_iter().fold(search, |search, after| search.starting_after(after.id));
        }
        let meter = Meter::new("documents read", ranked.as_ref().map(VecDeque::len));
        Ok(Self {
            store: store.clone(),
            search,
            text,
            order,
            ranked,
            waiting: VecDeque::new(),
            left,
            damaged: Vec::new(),
            meter,
        })
    }

    pub fn scope(&self) -> &DocumentScope {
        self.search.scope()
    }

    /// This blocks.
    pub fn next(&mut self) -> Result<Option<Match>> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        self.left = left;
        self.next_of_all()
    }

    /// Whether the limit left any out, once `next` has given its last. This blocks.
    pub fn has_more(&mut self) -> Result<bool> {
        Ok(self.left == 0 && self.next_of_all()?.is_some())
    }

    /// Fails if any document had to be passed over.
    pub fn finish(self) -> Result<()> {
        ensure_none_damaged(&self.damaged)
    }

    fn next_of_all(&mut self) -> Result<Option<Match>> {
        while let Some(stored) = Handle::current().block_on(self.candidate())? {
            self.meter.add(usize::from(self.text.is_some()));
            let hits = match self.text.as_ref().map(|text| text.hits(&self.store, &stored)).transpose() {
                Err(error) if error.is(Kind::Damaged) => {
                    self.damaged.push(stored.id);
                    continue;
                }
                hits => hits?,
            };
            if hits.as_ref().is_none_or(|hits| !hits.is_empty()) {
                let cursor = self.order.cursor(self.scope(), &stored);
                return Ok(Some(Match { stored, hits: hits.unwrap_or_default(), cursor }));
            }
        }
        Ok(None)
    }

    async fn candidate(&mut self) -> Result<Option<StoredDocument>> {
        match &mut self.ranked {
            None if self.waiting.is_empty() => self.waiting = self.search.next().await?.into(),
            None => {}
            Some(ranked) => {
                while self.waiting.is_empty() && !ranked.is_empty() {
                    let among = ranked.drain(..ranked.len().min(FETCHED_TOGETHER)).collect();
                    let narrowing = Narrowing { among, ..Narrowing::default() };
                    let mut found = self.store.documents(&narrowing, DocumentId::default()).await?;
                    found.sort_by_cached_key(|stored| narrowing.among.iter().position(|id| *id == stored.id));
                    self.waiting = found.into();
                }
            }
        }
        Ok(self.waiting.pop_front())
    }
}

pub(super) fn ensure_none_damaged(ids: &[DocumentId]) -> Result<()> {
    let some: Vec<_> = ids.iter().take(20).map(ToString::to_string).collect();
    ensure!(
        ids.is_empty(),
        "this lacks {} whose stored bytes are damaged ({}); `spoolgate verify` lists them",
        counted(ids.len(), "document"),
        some.join(", ")
    );
    Ok(())
}

/// The first `most` documents after a place. Only their ranks are held, so a page takes little memory.
async fn rank(search: &mut Search, order: &Order, after: Option<Cursor>, most: usize) -> Result<VecDeque<DocumentId>> {
    let (after, mut first) = (after.map(|after| order.rank(after)), BinaryHeap::new());
    while let found = search.next().await?
        && !found.is_empty()
    {
        let ranks = found.iter().map(|stored| order.rank(order.cursor(search.scope(), stored)));
        for rank in ranks.filter(|rank| after.as_ref().is_none_or(|after| rank > after)) {
            first.push(rank);
            if first.len() > most {
                first.pop();
            }
        }
    }
    Ok(first.into_sorted_vec().into_iter().map(|(.., id)| id).collect())
}
