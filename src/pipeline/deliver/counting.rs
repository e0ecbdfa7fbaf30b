//! Counting the pages of routed jobs. Most pass through unread, so they are counted after they have left, and
//! printing never waits for it.

use std::collections::BTreeMap;

use crate::archive::detect_format;
use crate::db::{deliveries, jobs, ledger, loads};
use crate::decode::{Format, Pages};
use crate::model::error::{Kind, Result};
use crate::model::ids::{DeliveryId, JobId};
use crate::model::stage::Stage;
use crate::pipeline::set_aside;
use crate::store::Store;

/// Counts a few sent jobs, and returns whether there were any.
pub async fn count_pages(store: &Store) -> Result<bool> {
    let mut uncounted = BTreeMap::<JobId, Vec<DeliveryId>>::new();
    for (delivery, job) in ledger::uncounted(store).await? {
        uncounted.entry(job).or_default().push(delivery);
    }
    let jobs = uncounted.keys().copied().collect();
    set_aside::attempt_batch(store, Stage::CountingPages, jobs, |jobs| count(store, &uncounted, jobs)).await?;
    Ok(!uncounted.is_empty())
}

async fn count(store: &Store, uncounted: &BTreeMap<JobId, Vec<DeliveryId>>, jobs: Vec<JobId>) -> Result<()> {
    let mut counts = Vec::new();
    for job in jobs {
        let sent = &uncounted[&job];
        let format = deliveries::find(store, sent[0]).await?.map(|delivery| delivery.target.format).unwrap_or_default();
        let pages = match pages_of(store, job, format).await {
            Ok(pages) => pages,
            Err(error) if error.is(Kind::Undecodable) => 0,
            // There is nothing left to count.
            Err(error) if matches!(error.kind(), Kind::NotFound | Kind::Damaged) => {
                tracing::warn!(%job, error = error.to_string(), "cannot count its pages");
                0
            }
            Err(error) => return Err(error),
        };
        counts.extend(sent.iter().map(|&delivery| (delivery, pages)));
    }
    let recording = store.write(async move |tx| {
        for (delivery, pages) in counts {
            ledger::set_pages(&tx, delivery, pages).await?;
        }
        Ok(())
    });
    recording.await
}

/// Data without a text grid has no pages to count.
pub(super) async fn pages_of(store: &Store, job: JobId, format: Format) -> Result<u64> {
    if let Some(run) = loads::runs_of_job(store, job).await?.first().filter(|run| run.pages > 0) {
        return Ok(run.pages);
    }
    let mut original = store.blobs.original(job).await?;
    let job = jobs::get(store, job).await?;
    let counting = store.blocking(move |store| {
        let decoding = detect_format(&job, &mut original, &format)?.format;
        if !decoding.has_pages() {
            return Ok(0);
        }
        let mut pages = Pages::new(original, &decoding, false)?;
        let mut count = 0;
        while pages.next()?.is_some() {
            store.db.beat();
            count += 1;
        }
        Ok(count)
    });
    counting.await
}
