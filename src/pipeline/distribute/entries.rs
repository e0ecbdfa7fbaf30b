//! A bundle's documents, as its recipient is to have them.

use jiff::civil::Date;

use crate::db::bundle_entries::{self, Entry};
use crate::model::error::Result;
use crate::model::ids::BundleId;
use crate::rules::{Rules, Share};
use crate::split::{Document, Fields, Secrets};
use crate::store::BlockingStore;

/// Calls `visit` with each document of a bundle, in its order.
pub fn each_entry(store: &BlockingStore, bundle: BundleId, mut visit: impl FnMut(&Entry) -> Result<()>) -> Result<()> {
    let mut last = None;
    while let mut entries = store.wait(bundle_entries::list(&store.db, bundle, last.as_ref()))?
        && !entries.is_empty()
    {
        entries.iter().try_for_each(&mut visit)?;
        last = entries.pop();
    }
    Ok(())
}

/// How a recipient would get a document today, if these rules had chosen them for it when it was bundled.
pub fn share_of(entry: &Entry, rules: &Rules, recipient: &str, today: Date) -> Option<Share> {
    let Entry { stored, chosen_on, whole, .. } = entry;
    let document = Document { pages: whole.clone(), ..stored.document.clone() };
    let report = rules.report(&stored.report).ok()?;
    report.share_of(recipient, &document, &stored.attributes, [chosen_on.unwrap_or(today), today])
}

/// The values that its recipient must not see.
pub fn secrets_of(entry: &Entry) -> Secrets {
    Secrets::among(&entry.stored.document.fields, &entry.mask)
}

/// The fields that its recipient may see.
pub fn visible_fields(entry: &Entry) -> Fields {
    let secrets = secrets_of(entry);
    let shown = entry.stored.document.fields.iter().filter(|(name, _)| !entry.mask.contains(&name.to_lowercase()));
    shown.map(|(name, fact)| (name.clone(), secrets.masked_fact(fact))).collect()
}
