//! What becomes of a job whose bytes its report has already.

use serde_json::json;

use super::claim::Claim;
use crate::db::jobs::{self, Standing};
use crate::db::loads::{self, Load};
use crate::db::{Read, Tx, Work, audit, deliveries, duplicates};
use crate::model::error::Result;
use crate::model::ids::JobId;
use crate::model::state::JobState;
use crate::pipeline::spool;
use crate::rules::{Duplicates, Report};

/// How the reason of a held duplicate starts.
const REASON: &str = "duplicate";

pub(super) enum Verdict {
    /// It has a remark if it is a duplicate.
    Archive { remark: Option<String> },
    /// It is skipped or held, and the load is over.
    NotArchived,
}

/// Carries out the report's rule for duplicates.
pub(super) async fn judge(claim: &Claim, report: &Report) -> Result<Verdict> {
    let Claim { store, load, .. } = claim;
    let Some(twin) = twin_of(store, load).await? else { return Ok(Verdict::Archive { remark: None }) };
    let keep = Verdict::Archive { remark: Some(format!("it has the same bytes as job {twin}")) };
    if load.supersedes.is_some() || duplicates::is_released(store, load).await? {
        return Ok(keep);
    }
    match report.duplicates {
        Duplicates::Keep => return Ok(keep),
        Duplicates::Hold => {
            claim.write(async move |tx, load| hold(&tx, &load, twin).await).await?;
            tracing::warn!(same_as = %twin, "held as a duplicate");
        }
        Duplicates::Skip => {
            // Sending a file again is how a damaged one is repaired, so only a sound copy makes it needless.
            if !store.blobs.is_intact(twin).await?
                || !claim.write(async move |tx, load| skip(&tx, &load, twin).await).await?
            {
                return Ok(keep);
            }
            tracing::warn!(same_as = %twin, "skipped as a duplicate");
        }
    }
    Ok(Verdict::NotArchived)
}

/// The first other job with the same bytes in the load's report. One that has lost documents does not count, since the
/// new one would bring pages that the archive lacks. Nor does one that came with other index values.
async fn twin_of(db: &dyn Read, load: &Load) -> Result<Option<JobId>> {
    let mut after = JobId::default();
    while let Some(other) = duplicates::next_with_same_bytes(db, load, after).await? {
        if other
            .own_attributes
            .iter()
            .all(|(name, value)| !name.starts_with("index.") || other.attributes.get(name) == value)
        {
            return Ok(Some(other.job));
        }
        after = other.job;
    }
    Ok(None)
}

async fn hold(tx: &Tx, load: &Load, twin: JobId) -> Result<()> {
    duplicates::remember(tx, load.job, load.id).await?;
    loads::delete(tx, load.id).await?;
    let reason = format!("{REASON} of job {twin} in report \"{}\"; job release archives it anyway", load.report);
    jobs::hold(tx, load.job, &reason).await
}

/// Returns false, and changes nothing, if `twin` has left the archive meanwhile.
async fn skip(tx: &Tx, load: &Load, twin: JobId) -> Result<bool> {
    if twin_of(tx, load).await? != Some(twin) {
        return Ok(false);
    }
    loads::delete(tx, load.id).await?;
    let job = jobs::get(tx, load.job).await?;
    let subject = json!({
        "job": job.id,
        "report": load.report,
        "same_as": twin,
        "queue": job.attributes.get("queue"),
        "name": job.attributes.get("name"),
        "checksum": jobs::checksum(tx, job.id).await?,
    });
    audit::record(tx, audit::SERVICE, "skip", subject).await?;
    // A job that a selector left in the spool stays there, and one that a route has ends with its deliveries.
    if job.state == JobState::Archiving {
        if deliveries::any_of_job(tx, job.id).await? && loads::latest_of(tx, job.id).await?.is_none() {
            jobs::set_state(tx, job.id, JobState::Routed).await?;
        } else {
            spool::remove(tx, job.id).await?;
        }
    }
    Ok(true)
}

pub fn is_held_as_duplicate(job: &Standing) -> bool {
    job.state == JobState::Held && job.reason.as_ref().is_some_and(|reason| reason.starts_with(REASON))
}

/// Queues the load that a held duplicate was taken out of, and returns its report. The rules are not asked again, so
/// nothing prints twice.
pub async fn release(tx: &Tx, job: JobId) -> Result<String> {
    let report = duplicates::release(tx, job).await?;
    jobs::set_state(tx, job, JobState::Archiving).await?;
    tx.notify(Work::Loads);
    Ok(report)
}
