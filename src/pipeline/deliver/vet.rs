//! A last look before each attempt, since a bundle may have been queued for days.

use crate::db::deliveries::Delivery;
use crate::db::{bundle_entries, bundles};
use crate::model::error::{Result, bail, ensure};
use crate::model::units::local_date;
use crate::pipeline::distribute::share_of;
use crate::rules::{Rules, Target};
use crate::store::Store;

/// Adds the masks that the rules have gained, and refuses a delivery that they would no longer make. A reprint, and
/// where a delivery was rerouted to, are an operator's decision.
pub async fn vet(store: &Store, rules: &Rules, delivery: &Delivery) -> Result<()> {
    let Some(id) = delivery.bundle else { return Ok(()) };
    let bundle = bundles::get(store, id).await?;
    let Some(day) = bundle.released.filter(|_| !bundle.is_reprint).map(local_date) else { return Ok(()) };
    let recipient = &bundle.recipient;
    let own = &delivery.target.destination;
    // A folder from a table is named by its whole path, which changes when the rules are moved. Its address follows.
    let has_destination = |targets: &[Target]| {
        targets.iter().any(|target| target.destination.name == own.name || target.destination.address == own.address)
    };
    let was_rerouted = bundle.targets.iter().all(|target| target.destination.name != own.name);
    let mut last = None;
    while let mut entries = bundle_entries::list(store, id, last.as_ref()).await?
        && !entries.is_empty()
    {
        let mut new_masks = Vec::new();
        for entry in &entries {
            let document = entry.stored.id;
            let Some(mut share) = share_of(entry, rules, recipient, day) else {
                bail!(
                    Undecodable,
                    "the rules no longer give document {document} to {recipient}; delete this delivery, and reprint with --to"
                );
            };
            ensure!(
                was_rerouted || has_destination(&share.targets),
                Undecodable,
                "the rules no longer send to {recipient} at {}; reroute this delivery, or delete it",
                own.name
            );
            share.mask.extend(entry.mask.iter().cloned());
            if share.mask.len() > entry.mask.len() {
                new_masks.push((document, share.mask));
            }
        }
        if !new_masks.is_empty() {
            let masking = store.write(async move |tx| {
                for (document, mask) in new_masks {
                    bundle_entries::set_mask(&tx, id, document, &mask).await?;
                }
                Ok(())
            });
            masking.await?;
        }
        last = entries.pop();
    }
    Ok(())
}
