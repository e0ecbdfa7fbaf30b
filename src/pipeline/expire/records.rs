//! Removing the records of deliveries and events whose retention has ended.

use jiff::{SignedDuration, Timestamp};

use crate::db::{bundles, deliveries, events};
use crate::model::error::Result;
use crate::model::stage::Stage;
use crate::pipeline::{set_aside, spool};
use crate::store::Store;

/// How long an event stays after it happened, or an alert after it was cleared.
const EVENTS_STAY: SignedDuration = SignedDuration::from_hours(30 * 24);

/// Removes a few, with the routed jobs that end with them, and returns whether there were any.
pub async fn remove_some(store: &Store) -> Result<bool> {
    let expired = deliveries::expired(store).await?;
    let were_any = !expired.is_empty();
    let remove = |ids| async move {
        let removing = store.write(async move |tx| {
            let mut removed = Vec::new();
            for delivery in ids {
                let bundle = deliveries::bundle_of(&tx, delivery).await?;
                // An operator may have given it more time meanwhile.
                if let Some(job) = deliveries::delete_if_expired(&tx, delivery).await? {
                    if let Some(bundle) = bundle {
                        bundles::delete_if_unused(&tx, bundle).await?;
                    }
                    spool::end_if_done(&tx, job).await?;
                    removed.push((delivery, job));
                }
            }
            Ok(removed)
        });
        for (delivery, job) in removing.await? {
            tracing::info!(%job, %delivery, "retention ended");
        }
        Ok(())
    };
    set_aside::attempt_batch(store, Stage::Retention, expired, remove).await?;
    let long_ago = Timestamp::now() - EVENTS_STAY;
    if events::any_ended_before(store, long_ago).await? {
        store.write(async move |tx| events::delete_some_ended_before(&tx, long_ago).await).await?;
        return Ok(true);
    }
    Ok(were_any)
}
