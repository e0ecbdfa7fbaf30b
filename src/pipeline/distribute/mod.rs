//! Sees that bundles which waited, for a schedule or for approval, leave; and reprints.
//!
//! Bundles are filled, and those that need not wait are released, as a job is archived. What has waited is addressed
//! again as it leaves, so that a changed rule, a corrected field or a stand-in counts for it too.

mod release;
mod reprint;

use jiff::Timestamp;

use crate::model::error::Result;
use crate::model::units::local_date;
use crate::rules::Rules;
use crate::store::{DocumentId, Narrowing, Store, Unaddressed};
pub use reprint::{Changes, Subject, reprint};

/// Moves each schedule on, and releases a few bundles that are due. Returns whether there were any.
pub async fn step(store: &Store, rules: &Rules) -> Result<bool> {
    for schedule in rules.schedules() {
        if let Some(bundles) = store.step_schedule(schedule, Timestamp::now()).await? {
            tracing::info!(schedule = schedule.name, bundles, "a schedule ran");
        }
    }
    store.forget_schedules(&rules.schedules().map(|schedule| &schedule.name).collect::<Vec<_>>()).await?;
    release::release_due(store, rules).await
}

/// Puts documents through the distributions again. Returns how many entries in bundles that made.
pub async fn readdress(store: &Store, rules: &Rules, listed: &[Unaddressed]) -> Result<u64> {
    if listed.is_empty() {
        return Ok(0);
    }
    let narrowing = Narrowing { among: listed.iter().map(|one| one.document).collect(), ..Narrowing::default() };
    let (today, mut addressed) = (local_date(Timestamp::now()), Vec::new());
    for stored in store.documents(&narrowing, DocumentId::default()).await? {
        let addressing = match rules.report(&stored.report) {
            Ok(report) => report.address(&stored.document, &stored.attributes, today).map_err(|fault| fault.0),
            Err(_) => Err(format!("report \"{}\" is no longer in the rules", stored.report)),
        };
        let mut addressing =
            addressing.unwrap_or_else(|fault| crate::rules::Addressing { faults: vec![fault], shares: Vec::new() });
        if addressing.shares.is_empty() && addressing.faults.is_empty() {
            addressing.faults.push("its report has no distribution".into());
        }
        addressed.push((stored.id, stored.job, addressing));
    }
    store.readdress(addressed).await
}
