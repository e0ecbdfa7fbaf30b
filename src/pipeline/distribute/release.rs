//! Releasing a bundle that is due, to where the rules in force send its documents.

use std::collections::BTreeSet;
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use serde_json::json;

use super::filing::{self, Filing};
use super::share_of;
use crate::db::bundles::{self, Bundle};
use crate::db::{Tx, bundle_entries, events, unaddressed};
use crate::model::error::Result;
use crate::model::ids::{BundleId, DocumentId, JobId};
use crate::model::stage::Stage;
use crate::model::state::BundleState;
use crate::model::units::local_date;
use crate::pipeline::set_aside;
use crate::rules::{Rules, Share};
use crate::store::Store;

/// So many share a commit.
const AT_ONCE: usize = 32;

/// Releases the oldest that are due, and returns whether there were any.
pub async fn release_due(store: &Store, rules: &Rules) -> Result<bool> {
    // One recipient's bundles keep their order.
    let mut by_recipient: Vec<(String, Vec<BundleId>)> = Vec::new();
    for (id, recipient) in bundles::due(store).await? {
        match by_recipient.iter_mut().find(|(known, _)| *known == recipient) {
            Some((_, ids)) => ids.push(id),
            None => by_recipient.push((recipient, vec![id])),
        }
    }
    let were_any = !by_recipient.is_empty();
    let in_order = |(_, ids): (String, Vec<BundleId>)| async move {
        for id in ids {
            if set_aside::attempt(store, Stage::Distributing, id, release(store, rules, id)).await?.is_none() {
                break;
            }
        }
        Result::<_>::Ok(())
    };
    stream::iter(by_recipient).map(in_order).buffer_unordered(AT_ONCE).try_collect::<()>().await?;
    Ok(were_any)
}

/// What the rules in force make of one of a due bundle's documents, if that is anything new.
enum Revision {
    /// It stays, with more fields masked.
    Masked(BTreeSet<String>),
    /// It is still its recipient's, on other terms.
    Moved { job: JobId, share: Share },
    /// It is not its recipient's any more.
    Lost,
}

/// The state of the bundle that a document of `bundle` belongs in, given how the rules share it now.
fn state_for(bundle: &Bundle, share: &Share) -> BundleState {
    if share.schedule.is_some() && share.schedule != bundle.schedule {
        return BundleState::Open;
    }
    // An approval holds for the addresses that the bundle had when it was given.
    let was_approved = bundle.needs_approval
        && share
            .targets
            .iter()
            .all(|new| bundle.targets.iter().any(|old| old.destination.address == new.destination.address));
    BundleState::closed(share.needs_approval && !was_approved)
}

async fn release(store: &Store, rules: &Rules, id: BundleId) -> Result<()> {
    let Some(bundle) = bundles::find(store, id).await? else { return Ok(()) };
    let bundle = Arc::new(bundle);
    let today = local_date(Timestamp::now());
    // The first document that can leave says where all of them go.
    let mut lead: Option<Share> = None;
    let mut last = None;
    while let mut entries = bundle_entries::list(store, id, last.as_ref()).await?
        && !entries.is_empty()
    {
        let mut revisions = Vec::new();
        for entry in &entries {
            let document = entry.stored.id;
            let Some(mut share) = share_of(entry, rules, &bundle.recipient, today) else {
                revisions.push((document, Revision::Lost));
                continue;
            };
            share.mask.extend(entry.mask.iter().cloned());
            if state_for(&bundle, &share) != BundleState::Due
                || lead.as_ref().is_some_and(|lead| lead.terms() != share.terms())
            {
                revisions.push((document, Revision::Moved { job: entry.stored.job, share }));
                continue;
            }
            if share.mask.len() > entry.mask.len() {
                revisions.push((document, Revision::Masked(share.mask.clone())));
            }
            lead.get_or_insert(share);
        }
        if !revisions.is_empty() {
            let bundle = bundle.clone();
            store.write(async move |tx| revise(&tx, &bundle, revisions).await).await?;
        }
        last = entries.pop();
    }
    let targets = lead.map(|lead| lead.targets).unwrap_or_default();
    let releasing = store.write(async move |tx| {
        if !bundles::is_due(&tx, id).await? {
            return Ok(());
        }
        let Some(job) = bundle_entries::first_job(&tx, id).await? else { return filing::tidy(&tx, [id].into()).await };
        bundles::set_targets(&tx, id, &targets).await?;
        filing::release(&tx, id, job, &targets).await
    });
    releasing.await
}

async fn revise(tx: &Tx, bundle: &Bundle, revisions: Vec<(DocumentId, Revision)>) -> Result<()> {
    if !bundles::is_due(tx, bundle.id).await? {
        return Ok(());
    }
    let mut filing = Filing::default();
    for (document, revision) in revisions {
        match revision {
            Revision::Masked(mask) => bundle_entries::set_mask(tx, bundle.id, document, &mask).await?,
            Revision::Moved { job, share } => {
                if bundle_entries::remove(tx, bundle.id, document).await? {
                    filing.file(tx, job, document, &share, state_for(bundle, &share)).await?;
                }
            }
            Revision::Lost => {
                if bundle_entries::remove(tx, bundle.id, document).await? {
                    note_lost(tx, bundle, document).await?;
                }
            }
        }
    }
    filing::tidy(tx, [bundle.id].into()).await
}

async fn note_lost(tx: &Tx, bundle: &Bundle, document: DocumentId) -> Result<()> {
    unaddressed::set(tx, document, &[format!("it waited for {}, but the rules no longer say so", bundle.recipient)])
        .await?;
    // A changed table can do this to ten thousand bundles, and one alert says it all.
    let text = "documents that waited in bundles have lost their recipient; see `spoolgate unaddressed list`";
    events::alert_once(tx, "recipients lost", text, json!({ "bundle": bundle.id })).await
}
