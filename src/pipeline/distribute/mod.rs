//! Puts documents into their recipients' bundles, and sees that those leave: at once, on a schedule, or once approved.
//!
//! A document enters its bundle in the load that archives it, and the bundle gets its deliveries in the transaction that
//! releases it. That is why each recipient gets each document once, whenever the service dies. What has waited is
//! addressed again as it leaves, so that a changed rule, a corrected field or a stand-in counts for it too.

mod entries;
mod filing;
mod readdress;
mod recall;
mod release;
mod replace;
pub mod reprint;
pub mod schedules;

use crate::model::error::Result;
use crate::rules::Rules;
use crate::store::Store;
pub use entries::{each_entry, secrets_of, share_of, visible_fields};
pub use filing::{Filing, publish_bundles, take_out_run, tidy};
pub use readdress::{Readdressed, readdress};
pub use recall::{Astray, Recall, Recalled};
pub use replace::Replacement;

/// Moves each schedule on, and releases a few bundles that are due. Returns whether there were any.
pub async fn step(store: &Store, rules: &Rules) -> Result<bool> {
    schedules::step_all(store, rules).await?;
    release::release_due(store, rules).await
}
