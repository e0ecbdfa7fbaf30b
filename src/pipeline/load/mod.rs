//! Splits captured jobs into documents, and keeps their originals.
//!
//! A load writes its documents in batches that nobody sees, so that a huge job neither fills memory nor keeps the writer
//! from arriving jobs. One last transaction publishes them together with their bundles. A load that was cut off is
//! cleared and done again. Data that cannot be decoded holds its job.

mod claim;
pub mod duplicates;
mod indexer;
mod postprocess;
mod publish;
mod splitting;
mod text;

use std::ops::RangeInclusive;
use std::sync::Arc;

use tracing::Instrument;

use super::distribute::Recalled;
use super::set_aside;
use crate::db::loads::{self, Load};
use crate::db::{audit, jobs};
use crate::model::error::{Error, Kind, Result};
use crate::model::stage::Stage;
use crate::rules::{Current, Report};
use crate::store::Node;
use claim::Claim;
use duplicates::Verdict;
pub use indexer::{Found, Indexer};
use publish::Published;
use splitting::Splitting;
pub use text::index_next;

/// Sizes of job that are loaded side by side, each in order, so that small ones do not wait for a huge one.
pub const LANES: [RangeInclusive<i64>; 2] = [0..=16 << 20, (16 << 20) + 1..=i64::MAX];

const OVERTAKEN: &str = "its documents expired or left the archive while it was being reindexed";

enum Ending {
    /// It is archived, or dealt with as a duplicate.
    Done(Recalled),
    GivenUp {
        reason: String,
    },
}

/// Archives the oldest waiting job of a lane, and returns whether there was one.
pub async fn load_next(node: &Node, rules: &Current, lane: RangeInclusive<i64>) -> Result<bool> {
    let Some(load) = loads::next_waiting(&node.store, node.id, &lane).await? else { return Ok(false) };
    let job = load.job;
    let span = tracing::info_span!("archive", %job, report = load.report);
    let loading = async {
        let report = rules.get().report(&load.report).ok().cloned();
        if let Some(claim) = Claim::take(node, load).await? {
            archive(&claim, report, audit::SERVICE).await?;
        }
        Ok(())
    };
    set_aside::attempt(&node.store, Stage::Archiving, job, loading).instrument(span).await?;
    Ok(true)
}

/// Gives an archived job the documents that `report` makes of it, in the name of `who`. Only what was withheld
/// or has been taken back unsent goes out.
pub async fn reindex(node: &Node, old: &Load, report: Arc<Report>, who: &str) -> Result<Recalled> {
    let claim = Claim::for_reindex(node, old.id, report.name.clone()).await?;
    match archive(&claim, Some(report), who).await? {
        Ending::Done(recalled) => Ok(recalled),
        Ending::GivenUp { reason } => Err(Error::conflict(reason)),
    }
}

async fn archive(claim: &Claim, report: Option<Arc<Report>>, who: &str) -> Result<Ending> {
    let store = &claim.store;
    let load = &claim.load;
    let give_up = async |reason: String, decoded| {
        claim.abandon(reason.clone(), decoded).await?;
        Ok(Ending::GivenUp { reason })
    };
    if claim.is_overtaken(store).await? {
        return give_up(OVERTAKEN.into(), None).await;
    }
    let Some(report) = report else {
        return give_up(format!("report \"{}\" is no longer in the rules", load.report), None).await;
    };
    let Verdict::Archive { remark } = duplicates::judge(claim, &report).await? else {
        return Ok(Ending::Done(Recalled::default()));
    };
    let splitting = Splitting::new(claim.clone(), jobs::get(store, load.job).await?, report);
    let (result, decoded) = match store.blocking(move |store| Ok::<_, Error>(splitting.run(store))).await {
        Ok(ended) => (ended.result, ended.decoded),
        Err(crash) => (Err(crash), None),
    };
    let mut split = match result {
        Ok(split) => split,
        Err(error) if matches!(error.kind(), Kind::Undecodable | Kind::Damaged) => {
            return give_up(format!("cannot be read as report \"{}\": {error}", load.report), decoded).await;
        }
        Err(error) if error.is(Kind::Crashed) => {
            return give_up(
                format!("reading it as report \"{}\" met a fault in Spoolgate: {error}", load.report),
                None,
            )
            .await;
        }
        // The store failed, not the job: the load stays, and is tried again.
        Err(error) => return Err(error),
    };
    split.decoded.remarks.extend(remark);
    let remarks = split.decoded.remarks.clone();
    let pages = split.pages;
    let documents = split.documents;
    let Published::Yes(recalled) = publish::publish(claim, split, who.into()).await? else {
        return give_up(OVERTAKEN.into(), None).await;
    };
    for remark in remarks {
        tracing::warn!(remark);
    }
    tracing::info!(pages, documents, "archived");
    metrics::counter!("spoolgate_pages_archived_total").increment(pages);
    metrics::counter!("spoolgate_documents_archived_total").increment(documents);
    Ok(Ending::Done(recalled))
}
