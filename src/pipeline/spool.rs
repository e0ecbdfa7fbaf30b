//! How a job enters and leaves the spool between the stages. Each of these is part of its caller's transaction.

use crate::blobs::archive_file;
use crate::db::jobs::{self, Standing};
use crate::db::{Tx, Work, deliveries, loads};
use crate::model::error::Result;
use crate::model::ids::JobId;
use crate::model::state::JobState;

const NOTHING_SENT: &str = "its deliveries were removed before any was sent";
const SENT_AFTER_ALL: &str = "its delivery was deleted, but the attempt that was under way got through";

/// Takes a job out of the spool. The archive keeps what it has.
pub async fn remove(tx: &Tx, job: JobId) -> Result<()> {
    let loads = loads::counts_of(tx, job).await?;
    if loads.unpublished > 0 {
        return jobs::set_state(tx, job, JobState::Archiving).await;
    }
    if loads.published > 0 {
        return jobs::set_state(tx, job, JobState::Archived).await;
    }
    if let Some(file) = jobs::delete(tx, job).await? {
        tx.drop_file(file);
    }
    // A load that failed may have packed it.
    tx.drop_file(archive_file(job, ""));
    Ok(())
}

/// A routed job ends with its last delivery, unless none of them was sent: then it is held, and so not lost.
pub async fn end_if_done(tx: &Tx, job: JobId) -> Result<()> {
    let Some(standing) = jobs::standing(tx, job).await? else { return Ok(()) };
    if standing.state != JobState::Routed || deliveries::any_of_job(tx, job).await? {
        return Ok(());
    }
    if standing.was_delivered { remove(tx, job).await } else { jobs::hold(tx, job, NOTHING_SENT).await }
}

/// Whether it is held only because somebody deleted its deliveries.
pub fn is_held_as_cancelled(job: &Standing) -> bool {
    job.state == JobState::Held
        && job.was_cancelled
        && matches!(job.reason.as_deref(), Some(NOTHING_SENT | SENT_AFTER_ALL))
}

/// Notes that a route has sent it somewhere.
pub async fn note_delivered(tx: &Tx, job: JobId) -> Result<()> {
    jobs::set_delivered(tx, job).await?;
    if jobs::standing(tx, job).await?.as_ref().is_some_and(is_held_as_cancelled) {
        jobs::hold(tx, job, SENT_AFTER_ALL).await?;
    }
    Ok(())
}

/// Puts a held job before the rules again. Its deleted deliveries are made anew only if that is all it is held for.
pub async fn reprocess(tx: &Tx, job: JobId) -> Result<()> {
    if jobs::standing(tx, job).await?.as_ref().is_some_and(is_held_as_cancelled) {
        jobs::set_cancelled(tx, job, false).await?;
    }
    tx.notify(Work::Jobs);
    jobs::set_state(tx, job, JobState::Received).await
}

/// Gives up routing and archiving a job, and holds it. One that is in the archive stays as it is there.
pub async fn hold_unprocessed(tx: &Tx, job: JobId, reason: &str) -> Result<()> {
    let Some(standing) = jobs::standing(tx, job).await? else { return Ok(()) };
    loads::delete_unpublished_of(tx, job).await?;
    if matches!(standing.state, JobState::Received | JobState::Archiving) {
        jobs::hold(tx, job, reason).await?;
    }
    drop_unused_packing(tx, job).await
}

/// Removes what a load that was given up has packed, unless that is the job's original.
pub async fn drop_unused_packing(tx: &Tx, job: JobId) -> Result<()> {
    let packed = archive_file(job, "");
    if jobs::file(tx, job).await?.as_ref() != Some(&packed) {
        tx.drop_file(packed);
    }
    Ok(())
}

/// Takes back what of a job has not happened yet, at its sender's wish. Returns whether there was anything.
pub async fn withdraw(tx: &Tx, job: JobId) -> Result<bool> {
    let Some(standing) = jobs::standing(tx, job).await? else { return Ok(false) };
    let had_deliveries = deliveries::delete_unsent_routed_of(tx, job).await?;
    if had_deliveries {
        jobs::set_cancelled(tx, job, true).await?;
    }
    if standing.state.belongs_to_archive() || standing.state == JobState::Routed && !had_deliveries {
        return Ok(had_deliveries);
    }
    remove(tx, job).await?;
    Ok(true)
}
