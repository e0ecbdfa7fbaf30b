//! Putting documents into bundles, letting bundles go, and taking documents out again. Each of these is part of its
//! caller's transaction.

use std::collections::{BTreeSet, HashMap};

use serde_json::json;

use crate::db::bundle_entries::{self, NewEntry, Reach};
use crate::db::bundles::{self, NewBundle};
use crate::db::loads::Load;
use crate::db::{Tx, attempts, deliveries, events, unaddressed};
use crate::model::error::Result;
use crate::model::ids::{BundleId, DocumentId, JobId, LoadId};
use crate::model::state::{BundleState, EventKind};
use crate::model::units::counted;
use crate::rules::{Share, Target};

/// The bundles that one transaction has filed documents in.
#[derive(Default)]
pub struct Filing(HashMap<Key, BundleId>);

/// What documents must agree in to share a bundle.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    terms: String,
    state: BundleState,
    /// Only a schedule gathers the documents of several jobs.
    job: Option<JobId>,
}

impl Filing {
    /// Files a document of a load that is not published yet.
    pub async fn stage(&mut self, tx: &Tx, load: &Load, document: DocumentId, share: &Share) -> Result<()> {
        let bundle = self.bundle(tx, share, BundleState::Staged, load.job, Some(load.id)).await?;
        enter(tx, bundle, document, share).await
    }

    /// Files an archived document in a bundle of the given state, and returns that.
    pub(super) async fn file(
        &mut self,
        tx: &Tx,
        job: JobId,
        document: DocumentId,
        share: &Share,
        state: BundleState,
    ) -> Result<BundleId> {
        let bundle = self.bundle(tx, share, state, job, None).await?;
        enter(tx, bundle, document, share).await?;
        Ok(bundle)
    }

    async fn bundle(
        &mut self,
        tx: &Tx,
        share: &Share,
        state: BundleState,
        job: JobId,
        load: Option<LoadId>,
    ) -> Result<BundleId> {
        let key = Key { terms: share.terms(), state, job: if share.schedule.is_some() { None } else { Some(job) } };
        if let Some(&id) = self.0.get(&key) {
            return Ok(id);
        }
        // Only staged and open bundles grow later: nothing may slip into one that somebody is about to approve.
        let growing = match (state, load) {
            (BundleState::Staged, Some(load)) => bundles::staged_with(tx, load, &key.terms).await?,
            (BundleState::Open, _) => bundles::open_with(tx, &key.terms).await?,
            _ => None,
        };
        let new = NewBundle {
            state,
            load,
            terms: Some(&key.terms),
            recipient: &share.recipient,
            schedule: share.schedule.as_deref(),
            needs_approval: share.needs_approval,
            targets: &share.targets,
        };
        let id = match growing {
            Some(id) => id,
            None => bundles::insert(tx, new).await?,
        };
        self.0.insert(key, id);
        Ok(id)
    }
}

async fn enter(tx: &Tx, bundle: BundleId, document: DocumentId, share: &Share) -> Result<()> {
    let entry = NewEntry {
        document,
        sort_key: &share.sort_key,
        pages: None,
        mask: &share.mask,
        chosen_on: Some(share.chosen_on),
    };
    bundle_entries::insert(tx, bundle, entry).await
}

/// Gives a bundle its deliveries. `job` is that of its first document.
pub(super) async fn release(tx: &Tx, bundle: BundleId, job: JobId, targets: &[Target]) -> Result<()> {
    bundles::set_released(tx, bundle).await?;
    for target in targets {
        deliveries::insert(tx, job, Some(bundle), target).await?;
    }
    Ok(())
}

/// A load's bundles leave, wait for approval, or join those that wait for their schedule. Returns a remark if some
/// documents are withheld or lack a recipient.
pub async fn publish_bundles(tx: &Tx, load: &Load) -> Result<Option<String>> {
    let mut after = BundleId::default();
    while let staged = bundles::staged_by(tx, load.id, after).await?
        && let Some(last) = staged.last()
    {
        after = last.id;
        for bundle in staged {
            let state = BundleState::first(bundle.has_schedule, bundle.needs_approval);
            if state == BundleState::Due {
                release(tx, bundle.id, load.job, &bundle.targets).await?;
            } else if state == BundleState::Open
                && let Some(open) = bundles::open_with(tx, &bundle.terms).await?
            {
                bundle_entries::move_all(tx, bundle.id, open).await?;
                bundles::delete(tx, bundle.id).await?;
            } else {
                bundles::set_state(tx, bundle.id, state, None).await?;
            }
        }
    }
    let unaddressed::Counts { withheld, others } = unaddressed::counts_of(tx, load.id).await?;
    let mut faults = Vec::new();
    if withheld > 0 {
        faults.push(format!("withheld {} whose owner is in doubt", counted(withheld, "document")));
    }
    if others > 0 {
        faults.push(format!("a recipient is missing for {}", counted(others, "document")));
    }
    if faults.is_empty() {
        return Ok(None);
    }
    let remark = format!("{}; see `spoolgate unaddressed list`", faults.join(", and "));
    let subject =
        json!({ "job": load.job, "report": load.report, "unaddressed": withheld + others, "withheld": withheld });
    events::raise(tx, EventKind::Alert, &format!("job {}: {remark}", load.job), subject).await?;
    Ok(Some(remark))
}

/// Takes a run's documents out of the bundles within `reach`, and off the list of those without a recipient.
pub async fn take_out_run(tx: &Tx, load: LoadId, reach: Reach) -> Result<()> {
    let changed = bundle_entries::remove_run(tx, load, reach).await?;
    unaddressed::remove_run(tx, load).await?;
    tidy(tx, changed).await
}

/// After bundles have lost documents: the deliveries of each belong to a job that is still in it, and an empty one goes
/// unless it has been sent.
pub async fn tidy(tx: &Tx, changed: BTreeSet<BundleId>) -> Result<()> {
    for bundle in changed {
        if let Some(job) = bundle_entries::first_job(tx, bundle).await? {
            deliveries::set_job_of_bundle(tx, bundle, job).await?;
            // Parts that were sent are no longer the same parts.
            attempts::forget_progress(tx, bundle).await?;
        } else if !deliveries::delete_unsent_of_bundle(tx, bundle).await? {
            bundles::delete(tx, bundle).await?;
        }
    }
    Ok(())
}
