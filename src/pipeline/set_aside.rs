//! Keeping one piece of work from stalling the rest.
//!
//! Every stage does each piece of its work through here. A failure is counted, and the first two are tried again at
//! once, which keeps the order through a hiccup. At the third, the work is set aside with an alert, and later work
//! passes it. It is then tried at growing intervals, so nobody has to do anything after an outage. Only a job or a
//! delivery whose own data is at fault is held for an operator.

use std::collections::HashMap;
use std::panic::AssertUnwindSafe;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use jiff::Timestamp;
use serde_json::json;

use super::spool;
use crate::db::set_aside::{self, FailedWork};
use crate::db::{Tx, Work, deliveries, events, queues};
use crate::model::error::{Error, Kind, Result};
use crate::model::ids::{DeliveryId, Id, JobId};
use crate::model::stage::Stage;
use crate::model::state::EventKind;
use crate::store::Store;

const FAILURES_UNTIL_SET_ASIDE: u32 = 3;
const PAUSE: Duration = Duration::from_millis(200);
const LONGEST_WAIT: Duration = Duration::from_secs(15 * 60);

/// What follows a failure.
#[derive(Debug, PartialEq)]
enum Next {
    TryAgain,
    SetAside { wait: Duration },
    Hold,
}

/// `took` is how long the try that failed lasted.
fn after_failure(stage: Stage, failures: u32, kind: Kind, took: Duration) -> Next {
    let can_be_held = matches!(stage, Stage::Routing | Stage::Archiving | Stage::Delivering);
    if failures < FAILURES_UNTIL_SET_ASIDE {
        Next::TryAgain
    } else if can_be_held && kind != Kind::Unavailable {
        Next::Hold
    } else {
        let doubling = Duration::from_secs(2 << (failures - FAILURES_UNTIL_SET_ASIDE).min(20));
        // Long work that fails at its end must leave most of its stage's time to others.
        Next::SetAside { wait: doubling.min(LONGEST_WAIT).max(2 * took) }
    }
}

/// Does the work on one row. `None` means that it failed, and that this is on record; the stage's query for work will
/// give it again when it is due. An error means that not even the record could be written.
pub fn attempt<I: Id, T>(
    store: &Store,
    stage: Stage,
    id: I,
    work: impl Future<Output = Result<T>>,
) -> impl Future<Output = Result<Option<T>>> {
    attempt_item(store, stage, format!("{} {id}", I::NOUN), Some(id.into()), without_panic(work))
}

/// Does the work on some rows together. If that fails, it does one at a time, up to the first that fails.
pub async fn attempt_batch<I: Id, F>(store: &Store, stage: Stage, ids: Vec<I>, work: impl Fn(Vec<I>) -> F) -> Result<()>
where
    F: Future<Output = Result<()>>,
{
    if ids.len() > 1 && without_panic(work(ids.clone())).await.is_ok() {
        return Ok(());
    }
    for id in ids {
        if attempt(store, stage, id, work(vec![id])).await?.is_none() {
            break;
        }
    }
    Ok(())
}

/// One pass over a stage's work that has names in place of rows, such as its schedules.
pub struct Round<'a> {
    store: &'a Store,
    stage: Stage,
    /// What had failed before this round, and has not failed or waited in it, with the time of its next try.
    failed_before: HashMap<String, Timestamp>,
}

impl<'a> Round<'a> {
    pub async fn begin(store: &'a Store, stage: Stage) -> Result<Self> {
        Self::begin_within(store, stage, "").await
    }

    /// For one of several workers of a stage, whose names all start with `prefix`.
    pub async fn begin_within(store: &'a Store, stage: Stage, prefix: &str) -> Result<Self> {
        let mut failed = set_aside::named(store, stage).await?;
        failed.retain(|work| work.item.starts_with(prefix));
        Ok(Self { store, stage, failed_before: failed.into_iter().map(|work| (work.item, work.retry_at)).collect() })
    }

    pub fn is_anything_waiting(&self) -> bool {
        self.failed_before.values().any(|&retry_at| retry_at > Timestamp::now())
    }

    /// Does the work, unless it is set aside and not due. `None` means that it is not done.
    pub async fn attempt<T>(&mut self, name: String, work: impl Future<Output = Result<T>>) -> Result<Option<T>> {
        let is_waiting = self.failed_before.get(&name).is_some_and(|&retry_at| retry_at > Timestamp::now());
        let result = if is_waiting {
            None
        } else {
            attempt_item(self.store, self.stage, name.clone(), None, without_panic(work)).await?
        };
        if result.is_none() {
            self.failed_before.remove(&name);
        }
        Ok(result)
    }

    /// Forgets the failures of what has succeeded now, or no longer exists.
    pub async fn end(self) -> Result<()> {
        let stage = self.stage;
        forget(self.store, self.failed_before.into_keys().map(|name| (stage, name)).collect()).await
    }
}

/// Forgets the failures of rows whose work has been done since, or that have gone.
pub async fn sweep(store: &Store) -> Result<()> {
    if set_aside::counts(store, 0).await?.is_empty() {
        return Ok(());
    }
    forget(store, set_aside::obsolete(store).await?.into_iter().map(|work| (work.stage, work.item)).collect()).await
}

pub async fn list(store: &Store) -> Result<Vec<FailedWork>> {
    set_aside::list(store, FAILURES_UNTIL_SET_ASIDE).await
}

pub async fn counts(store: &Store) -> Result<Vec<(Stage, u64)>> {
    set_aside::counts(store, FAILURES_UNTIL_SET_ASIDE).await
}

/// The work is boxed at once, since each future that holds another by value has room for two of it.
pub fn without_panic<T>(work: impl Future<Output = Result<T>>) -> impl Future<Output = Result<T>> {
    AssertUnwindSafe(Box::pin(work))
        .catch_unwind()
        .map(|ended| ended.unwrap_or_else(|panic| Err(Error::of_panic(panic))))
}

async fn attempt_item<T>(
    store: &Store,
    stage: Stage,
    item: String,
    number: Option<i64>,
    work: impl Future<Output = Result<T>>,
) -> Result<Option<T>> {
    let began = Instant::now();
    let error = match work.await {
        Ok(result) => return Ok(Some(result)),
        Err(error) => error,
    };
    let took = began.elapsed();
    tracing::error!(item, error = error.to_string(), "{stage} failed");
    let now = Timestamp::now();
    let reason = error.to_string().replace(char::is_control, " ");
    let first = FailedWork { stage, item, number, failures: 1, reason, since: now, retry_at: now };
    let kind = error.kind();
    let next = store.write(async move |tx| record(&tx, first, kind, took).await).await.map_err(|_| error)?;
    if next == Next::TryAgain {
        tokio::time::sleep(PAUSE).await;
    }
    Ok(None)
}

async fn record(tx: &Tx, mut work: FailedWork, kind: Kind, took: Duration) -> Result<Next> {
    let stage = work.stage;
    if let Some(earlier) = set_aside::find(tx, stage, &work.item).await? {
        work.failures += earlier.failures;
    }
    let next = after_failure(stage, work.failures, kind, took);
    match (&next, work.number) {
        (Next::Hold, Some(number)) => hold(tx, &work, number).await?,
        (Next::SetAside { wait }, _) => {
            work.retry_at += *wait;
            set_aside::save(tx, &work).await?;
            // One outage is one alert, however much work it hits.
            let text =
                format!("{stage} keeps failing for {}, which is set aside; `spoolgate status` says why", work.item);
            events::alert_once(tx, &alert_cause(stage), &text, json!({ "stage": stage, "item": work.item })).await?;
        }
        _ => set_aside::save(tx, &work).await?,
    }
    Ok(next)
}

async fn hold(tx: &Tx, work: &FailedWork, number: i64) -> Result<()> {
    let FailedWork { stage, item, failures, reason, .. } = work;
    let reason = format!("{stage} failed {failures} times: {reason}");
    let subject = if *stage == Stage::Delivering {
        let delivery = DeliveryId(number);
        if let Some(destination) = deliveries::hold_for(tx, delivery, &reason).await? {
            queues::line_up(tx, &destination).await?;
            tx.notify(Work::Deliveries);
        }
        json!({ "stage": stage, "delivery": delivery })
    } else {
        spool::hold_unprocessed(tx, JobId(number), &reason).await?;
        json!({ "stage": stage, "job": number })
    };
    events::raise(tx, EventKind::Alert, &format!("{stage} has given up on {item} after {failures} failures"), subject)
        .await?;
    delete(tx, vec![(*stage, item.clone())]).await
}

async fn forget(store: &Store, items: Vec<(Stage, String)>) -> Result<()> {
    if items.is_empty() { Ok(()) } else { store.write(async move |tx| delete(&tx, items).await).await }
}

/// Clears a stage's alert with the last of its work that is set aside.
async fn delete(tx: &Tx, items: Vec<(Stage, String)>) -> Result<()> {
    for (stage, item) in &items {
        set_aside::delete(tx, *stage, item).await?;
    }
    let left = set_aside::counts(tx, FAILURES_UNTIL_SET_ASIDE).await?;
    for (stage, _) in items {
        if left.iter().all(|(other, _)| *other != stage) {
            events::clear_cause(tx, &alert_cause(stage)).await?;
        }
    }
    Ok(())
}

fn alert_cause(stage: Stage) -> String {
    format!("set aside in {stage}")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wait(seconds: u64) -> Next {
        Next::SetAside { wait: Duration::from_secs(seconds) }
    }

    #[test]
    fn an_outage_holds_nothing_however_long_it_lasts() {
        let next = |failures| after_failure(Stage::Archiving, failures, Kind::Unavailable, Duration::ZERO);
        assert_eq!([1, 2, 3, 4, 5].map(next), [Next::TryAgain, Next::TryAgain, wait(2), wait(4), wait(8)]);
        assert_eq!(next(u32::MAX), wait(900));
    }

    #[test]
    fn work_that_is_at_fault_itself_is_held_where_it_can_be() {
        assert_eq!(after_failure(Stage::Routing, 3, Kind::Crashed, Duration::ZERO), Next::Hold);
        assert_eq!(after_failure(Stage::Distributing, 3, Kind::Crashed, Duration::ZERO), wait(2));
    }

    #[test]
    fn long_work_that_fails_leaves_most_of_the_time_to_others() {
        assert_eq!(after_failure(Stage::Archiving, 3, Kind::Unavailable, Duration::from_secs(600)), wait(1200));
    }
}
