//! Releasing a bundle that is due, to where the rules in force send its documents.

use futures_util::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;

use crate::model::error::{Error, Result};
use crate::model::units::local_date;
use crate::rules::{Rules, Share};
use crate::store::{Bundle, BundleFilter, BundleId, BundleState, Store, Vetting};

/// So many share a commit.
const AT_ONCE: usize = 32;

pub async fn release_due(store: &Store, rules: &Rules) -> Result<bool> {
    let filter = BundleFilter { states: vec![BundleState::Due], ..BundleFilter::default() };
    let due = store.bundles(&filter, BundleId::default()).await?;
    // One recipient's bundles keep their order.
    let mut turns: Vec<Vec<Bundle>> = Vec::new();
    for bundle in due {
        match turns.iter_mut().find(|turn| turn[0].recipient == bundle.recipient) {
            Some(turn) => turn.push(bundle),
            None => turns.push(vec![bundle]),
        }
    }
    let were_any = !turns.is_empty();
    let each = |turn: Vec<Bundle>| async move {
        for bundle in turn {
            release(store, rules, &bundle).await?;
        }
        Ok::<_, Error>(())
    };
    stream::iter(turns).map(each).buffer_unordered(AT_ONCE).try_collect::<()>().await?;
    Ok(were_any)
}

async fn release(store: &Store, rules: &Rules, bundle: &Bundle) -> Result<()> {
    let (today, mut lead, mut last) = (local_date(Timestamp::now()), None::<Share>, None);
    let must_wait =
        |share: &Share| share.schedule.is_some() && share.schedule != bundle.schedule || bundle.lacks_approval(share);
    while let mut entries = store.entries(bundle.id, last.as_ref()).await?
        && !entries.is_empty()
    {
        let mut vetting = Vetting::default();
        for entry in &entries {
            let (id, job) = (entry.stored.id, entry.stored.job);
            let Some(mut share) = entry.share(rules, &bundle.recipient, today) else {
                vetting.lost.push(id);
                continue;
            };
            share.mask.extend(entry.mask.iter().cloned());
            if must_wait(&share) || lead.as_ref().is_some_and(|lead| lead.terms() != share.terms()) {
                vetting.moved.push((id, job, share));
                continue;
            }
            if share.mask.len() > entry.mask.len() {
                vetting.masked.push((id, share.mask.iter().cloned().collect()));
            }
            lead.get_or_insert(share);
        }
        store.apply_vetting(bundle, vetting).await?;
        last = entries.pop();
    }
    store.release_bundle(bundle.id, lead.map(|lead| lead.targets).unwrap_or_default()).await
}
