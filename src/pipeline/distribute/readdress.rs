//! Putting documents that lack a recipient through the distributions again.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;

use super::filing::{self, Filing};
use crate::db::documents::{self, Narrowing, StoredDocument};
use crate::db::{Tx, Window, bundle_entries, ledger, unaddressed};
use crate::model::error::Result;
use crate::model::ids::{BundleId, DocumentId};
use crate::model::state::BundleState;
use crate::model::units::local_date;
use crate::rules::{Addressing, Report};

/// What came of it for one document.
pub struct Readdressed {
    /// One for each recipient who did not have it.
    pub bundles: Vec<BundleId>,
    /// Why it still lacks one, if it does.
    pub faults: Vec<String>,
}

fn address(reports: &[Arc<Report>], stored: &StoredDocument) -> Addressing {
    let fault = |reason: String| Addressing { faults: vec![reason], shares: Vec::new() };
    let Some(report) = reports.iter().find(|report| report.name == stored.report) else {
        return fault(format!("report \"{}\" is no longer in the rules", stored.report));
    };
    match report.address(&stored.document, &stored.attributes, local_date(Timestamp::now())) {
        Ok(addressing) if addressing.shares.is_empty() && addressing.faults.is_empty() => {
            fault("its report has no distribution".into())
        }
        Ok(addressing) => addressing,
        Err(undecodable) => fault(undecodable.0),
    }
}

/// Bundles a batch of documents for those of their recipients who have not had them.
pub async fn readdress(tx: &Tx, reports: &[Arc<Report>], ids: &[DocumentId]) -> Result<Vec<Readdressed>> {
    let narrowing = Narrowing { among: ids.to_vec(), ..Narrowing::default() };
    let found = documents::find(tx, &narrowing, Window::ALL).await?;
    let mut filing = Filing::default();
    let mut due = BTreeMap::new();
    let mut results = Vec::new();
    for &id in ids {
        let Some(stored) = found.iter().find(|stored| stored.id == id) else {
            results.push(Readdressed {
                bundles: Vec::new(),
                faults: vec!["it has been replaced, or has left the archive".into()],
            });
            continue;
        };
        let Addressing { shares, faults } = address(reports, stored);
        let mut served = bundle_entries::recipients_of(tx, id).await?;
        // It may have been taken out of a bundle that had left.
        let sendings = ledger::sendings_of_document(tx, id, stored.job).await?;
        served.extend(
            sendings.iter().filter(|sending| sending.bundle.is_some()).map(|sending| sending.receiver().to_owned()),
        );
        let mut bundles = Vec::new();
        for share in shares.into_iter().filter(|share| !served.contains(&share.recipient)) {
            let state = BundleState::first(share.schedule.is_some(), share.needs_approval);
            let bundle = filing.file(tx, stored.job, id, &share, state).await?;
            bundles.push(bundle);
            if state == BundleState::Due {
                due.entry(bundle).or_insert((stored.job, share.targets));
            }
        }
        if faults.is_empty() {
            unaddressed::remove(tx, id).await?
        } else {
            unaddressed::set(tx, id, &faults).await?
        }
        results.push(Readdressed { bundles, faults });
    }
    // Not left to the service, which may not have reloaded the rules that found these recipients.
    for (bundle, (job, targets)) in due {
        filing::release(tx, bundle, job, &targets).await?;
    }
    Ok(results)
}
