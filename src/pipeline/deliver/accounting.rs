//! Counting the pages of routed jobs. Most pass through unread, so they are counted after they have left, and
//! printing never waits for it.

use std::collections::HashMap;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use crate::decode::{Format, Pages};
use crate::model::error::{Kind, Result, bail};
use crate::store::{Heading, JobId, Store, Total, Uncounted};

/// Counts a few sent jobs, and returns whether there were any. Data without a text grid has no pages to count.
pub async fn count_pages(store: &Store) -> Result<bool> {
    let (mut counts, mut known) = (Vec::new(), HashMap::new());
    for Uncounted { delivery, job, format } in store.uncounted().await? {
        let pages = match known.get(&job) {
            Some(&pages) => pages,
            None => pages_of(store, job, format).await.unwrap_or_else(|error| {
                if !error.is(Kind::Undecodable) {
                    tracing::warn!(%job, error = error.to_string(), "cannot count its pages");
                }
                0
            }),
        };
        known.insert(job, pages);
        counts.push((delivery, pages));
    }
    if counts.is_empty() { Ok(false) } else { store.set_counted(counts).await.map(|()| true) }
}

pub(super) async fn pages_of(store: &Store, job: JobId, format: Format) -> Result<u64> {
    if let Some(&(_, pages @ 1.., _)) = store.reports_of_job(job).await?.first() {
        return Ok(pages.unsigned_abs());
    }
    let (mut original, job) = (store.original(job).await?, store.job(job).await?);
    tokio::task::spawn_blocking(move || {
        let decoding = job.decode(&mut original, &format)?.format;
        if !decoding.has_pages() {
            return Ok(0);
        }
        let (mut pages, mut count) = (Pages::new(original, &decoding, false)?, 0);
        while pages.next()?.is_some() {
            count += 1;
        }
        Ok(count)
    })
    .await?
}

/// What was sent in a period, added up under the headings.
pub async fn account(
    store: &Store,
    from: Option<Date>,
    until: Option<Date>,
    headings: &[Heading],
) -> Result<Vec<Total>> {
    if from.zip(until).is_some_and(|(from, until)| from > until) {
        bail!(crate::model::problem::Problem::new("the first day is after the last"));
    }
    let start_of = |day: Date| Some(day.to_zoned_datetime(TimeZone::system()).ok()?.timestamp());
    let start = from.and_then(start_of).unwrap_or(Timestamp::UNIX_EPOCH);
    let end = until.and_then(|day| start_of(day.tomorrow().ok()?)).unwrap_or(Timestamp::MAX);
    let period = start..end;
    while count_pages(store).await? {}
    store.totals(period, headings).await
}
