//! The end of the way: deleting documents whose time is over, and then the bytes and words that only they had.
//!
//! Legal holds are pinned first, and one that cannot be judged stops every deletion. A deleted document marks its job for
//! scrubbing in the same transaction, so that work survives a crash.

pub mod records;
mod scrub;

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use serde_json::json;

use super::distribute;
use super::set_aside::Round;
use crate::archive;
use crate::blobs::Locked;
use crate::db::bundle_entries::{self, Reach};
use crate::db::documents::{self, Due};
use crate::db::{Tx, audit, holds, installation, jobs, loads};
use crate::model::error::{Error, Kind, Result, bail, ensure};
use crate::model::ids::{DocumentId, JobId};
use crate::model::stage::Stage;
use crate::rules::Rules;
use crate::store::Store;
use crate::system::meter::Meter;

/// When the service expires documents.
pub struct Timer {
    every: Duration,
    last_run: Option<Instant>,
    last_withdrawal: Option<Timestamp>,
}

impl Timer {
    pub fn new(every: Duration) -> Self {
        Self { every, last_run: None, last_withdrawal: None }
    }

    pub async fn run_if_due(&mut self, store: &Store, rules: &Rules) -> Result<()> {
        // What was replaced or taken back need not wait for the next round.
        let withdrawal = loads::last_withdrawal(store).await?;
        if self.last_run.is_some_and(|last| last.elapsed() < self.every) && withdrawal <= self.last_withdrawal {
            return Ok(());
        }
        let mut round = Round::begin(store, Stage::Expiry).await?;
        if round.is_anything_waiting() {
            return Ok(());
        }
        // A backup can take hours, and waiting for it is no stall.
        let Some(lock) = store.blobs.try_lock_upkeep().await? else { return Ok(()) };
        let began = Instant::now();
        let mut are_all_pinned = true;
        for hold in holds::list(store).await? {
            let pinning = async { archive::holds::pin(store, rules, &hold).await?.ensure_judged(&hold) };
            are_all_pinned &= round.attempt(format!("the legal hold \"{}\"", hold.name), pinning).await?.is_some();
        }
        if are_all_pinned
            && round.attempt("the documents that are due".into(), run_for_service(store, &lock)).await?.is_some()
        {
            self.last_run = Some(began);
            self.last_withdrawal = withdrawal;
        }
        round.end().await
    }
}

async fn run_for_service(store: &Store, lock: &Locked) -> Result<()> {
    let mut log = |due: Due| {
        tracing::info!(job = %due.job, document = %due.id, "expired");
        Ok(())
    };
    let unscrubbed = delete_due(store, lock, audit::SERVICE, &mut log).await?;
    for error in &unscrubbed {
        tracing::error!("{error}");
    }
    // A job that cannot be cut stays whole until more of it expires, and trying sooner would not help.
    unscrubbed.into_iter().find(|error| !error.is(Kind::Conflict)).map_or(Ok(()), Err)
}

/// Tells `each` of every document that an expiry would delete now.
pub async fn each_due(store: &Store, rules: &Rules, each: &mut impl FnMut(Due) -> Result<()>) -> Result<()> {
    archive::holds::pin_all(store, rules, None).await?;
    let mut after = DocumentId::default();
    while let due = documents::due(store, after).await?
        && let Some(last) = due.last()
    {
        after = last.id;
        due.into_iter().try_for_each(&mut *each)?;
    }
    Ok(())
}

/// Deletes what is due in the name of `who`, tells `each` of it, and moves old originals to the second tier. Returns why
/// any job's bytes could not be scrubbed.
pub async fn run(
    store: &Store,
    rules: &Rules,
    upkeep: &Locked,
    who: &str,
    each: &mut impl FnMut(Due) -> Result<()>,
) -> Result<Vec<Error>> {
    archive::holds::pin_all(store, rules, None).await?;
    delete_due(store, upkeep, who, each).await
}

/// A document that cannot be deleted keeps no other, and its error is given at the end.
async fn delete_due(
    store: &Store,
    _upkeep: &Locked,
    who: &str,
    each: &mut impl FnMut(Due) -> Result<()>,
) -> Result<Vec<Error>> {
    let mut first_failure = None;
    let mut meter = Meter::new("documents due", None);
    let mut after = DocumentId::default();
    while let due = documents::due(store, after).await?
        && let Some(last) = due.last()
    {
        after = last.id;
        meter.add(due.len());
        let deleted = match delete(store, due.clone(), who).await {
            Ok(deleted) => deleted,
            Err(_) => delete_one_by_one(store, due, who, &mut first_failure).await,
        };
        deleted.into_iter().try_for_each(&mut *each)?;
    }
    let jobs = jobs::to_scrub(store).await?;
    meter = Meter::new("jobs scrubbed", jobs.len());
    let mut unscrubbed = Vec::new();
    for job in jobs {
        meter.add(1);
        if let Err(error) = scrub::scrub(store, job).await {
            unscrubbed.push(error.context(format!("job={job} still has the bytes of expired pages")));
        }
    }
    store.blobs.remove_residue().await?;
    store.blobs.remove_stray_files().await?;
    store.blobs.move_old_originals().await?;
    first_failure.map_or(Ok(unscrubbed), Err)
}

async fn delete_one_by_one(store: &Store, due: Vec<Due>, who: &str, first_failure: &mut Option<Error>) -> Vec<Due> {
    let mut deleted = Vec::new();
    for one in due {
        let id = one.id;
        match delete(store, vec![one], who).await {
            Ok(gone) => deleted.extend(gone),
            Err(error) => _ = first_failure.get_or_insert(error.context(format!("document {id}"))),
        }
    }
    deleted
}

/// Deletes those of the documents that are still due, and returns them.
async fn delete(store: &Store, due: Vec<Due>, who: &str) -> Result<Vec<Due>> {
    let who = who.to_owned();
    let deleting = store.write(async move |tx| {
        let mut deleted = Vec::new();
        let mut changed_bundles = BTreeSet::new();
        for document in due {
            let bundles = bundle_entries::bundles_with(&tx, document.id).await?;
            if documents::delete_if_due(&tx, document.id).await? {
                jobs::set_needs_scrub(&tx, document.job, true).await?;
                changed_bundles.extend(bundles);
                deleted.push(document);
            }
        }
        distribute::tidy(&tx, changed_bundles).await?;
        if !deleted.is_empty() {
            installation::note_residue(&tx).await?;
            let ids: Vec<_> = deleted.iter().map(|document| document.id).collect();
            audit::record(&tx, &who, "delete", json!({ "documents": ids })).await?;
        }
        Ok(deleted)
    });
    deleting.await
}

/// Takes a job's documents out of the archive as a whole, and out of the bundles that have not left.
pub async fn unload(tx: &Tx, job: JobId) -> Result<()> {
    if let Some(hold) = holds::first_on_job(tx, job).await? {
        bail!(Conflict, "job {job} has documents under the legal hold \"{hold}\"");
    }
    let withdrawn = loads::withdraw_job(tx, job).await?;
    ensure!(!withdrawn.is_empty(), Conflict, "job {job} is not in the archive");
    // So that its file can be loaded again.
    jobs::delete_claims_of(tx, job).await?;
    for load in withdrawn {
        distribute::take_out_run(tx, load, Reach::Unsent).await?;
    }
    Ok(())
}
