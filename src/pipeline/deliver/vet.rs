//! A last look before each attempt, since a bundle may have been queued for days.

use crate::decode::Undecodable;
use crate::model::error::{Result, ensure};
use crate::model::units::local_date;
use crate::rules::{Rules, Target};
use crate::store::{Delivery, Store};

/// Adds the masks that the rules have gained, and refuses a delivery that they would no longer make. A reprint, and
/// where a delivery was rerouted to, are an operator's word.
pub async fn vet(store: &Store, rules: &Rules, delivery: &Delivery) -> Result<()> {
    let Some(id) = delivery.bundle else { return Ok(()) };
    let (bundle, place, mut last) = (store.bundle(id).await?, &delivery.target.destination.name, None);
    let Some(day) = bundle.released.filter(|_| !bundle.is_reprint).map(local_date) else { return Ok(()) };
    let (who, has_place) =
        (&bundle.recipient, |targets: &[Target]| targets.iter().any(|target| target.destination.name == *place));
    while let mut entries = store.entries(id, last.as_ref()).await?
        && !entries.is_empty()
    {
        let mut masked = Vec::new();
        for entry in &entries {
            let document = entry.stored.id;
            let lost = || {
                Undecodable(format!(
                    "the rules no longer give document {document} to {who}; delete this delivery, and reprint with --to"
                ))
            };
            let mut share = entry.share(rules, who, day).ok_or_else(lost)?;
            ensure!(
                has_place(&share.targets) || !has_place(&bundle.targets),
                Undecodable(format!(
                    "the rules no longer send to {who} at {place}; reroute this delivery, or delete it"
                ))
            );
            share.mask.extend(entry.mask.iter().cloned());
            masked.extend((share.mask.len() > entry.mask.len()).then(|| (document, Vec::from_iter(share.mask))));
        }
        store.set_masks(id, masked).await?;
        last = entries.pop();
    }
    Ok(())
}
