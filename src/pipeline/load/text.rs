//! Adding archived pages to the full-text index. It runs behind the loads, so that no delivery waits for it.

use crate::archive::{visit_pages, words_of};
use crate::db::documents;
use crate::db::page_text::{self, PageWords, Unindexed};
use crate::model::error::{Kind, Result};
use crate::model::ids::LoadId;
use crate::model::page::PageRange;
use crate::model::stage::Stage;
use crate::pipeline::set_aside;
use crate::store::Store;

/// What one transaction indexes, which others have to wait for.
const BYTES_AT_A_TIME: usize = 2 << 20;
const PAGES_OF_A_STEP: u64 = 3000;

/// Indexes a few more pages, and returns whether there were any to do.
pub async fn index_next(store: &Store) -> Result<bool> {
    let Some(run) = page_text::next_to_index(store).await? else { return Ok(false) };
    set_aside::attempt(store, Stage::IndexingText, run.job, index_some(store, &run)).await?;
    Ok(true)
}

async fn index_some(store: &Store, run: &Unindexed) -> Result<()> {
    let whole = documents::whole_run(store, run.load).await?;
    let done_in = |&PageRange(first, last): &PageRange| (last.min(run.last_indexed_page) + 1).saturating_sub(first);
    let done: u64 = whole.document.pages.ranges().iter().map(done_in).sum();
    let next = whole.only(whole.document.pages.slice(done + 1, PAGES_OF_A_STEP));
    let has_more = next.document.pages.count() == PAGES_OF_A_STEP;
    // The next pages are read while the last are indexed.
    let (batches, mut read) = tokio::sync::mpsc::channel(1);
    let reading = store.blocking(move |store| {
        let mut pages = Vec::new();
        let mut size = 0;
        visit_pages(store, &next, &mut |number, page| {
            let words = words_of(page);
            size += words.len() + 1000;
            pages.push(PageWords { page: number, words });
            if size >= BYTES_AT_A_TIME {
                size = 0;
                batches.blocking_send(std::mem::take(&mut pages))?;
            }
            Ok(())
        })?;
        Result::<_>::Ok(pages)
    });
    let checksum = &whole.checksum;
    let indexing = async move {
        while let Some(pages) = read.recv().await {
            add(store, run.load, checksum.clone(), pages, true).await?;
        }
        Result::<_>::Ok(())
    };
    let (rest, indexed) = tokio::join!(reading, indexing);
    indexed?;
    match rest {
        Ok(rest) => add(store, run.load, checksum.clone(), rest, has_more).await,
        // Files without text have none to index, and damage is for `verify` to report.
        Err(error) if matches!(error.kind(), Kind::Undecodable | Kind::Damaged) => {
            add(store, run.load, checksum.clone(), Vec::new(), false).await
        }
        Err(error) => Err(error),
    }
}

async fn add(store: &Store, load: LoadId, checksum: String, pages: Vec<PageWords>, has_more: bool) -> Result<()> {
    store.write(async move |tx| page_text::add(&tx, load, &checksum, pages, has_more).await).await
}
