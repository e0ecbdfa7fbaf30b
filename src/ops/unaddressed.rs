//! `unaddressed list`, `retry`, `release` and `dismiss`: the documents that lack a recipient, or are withheld.

use std::collections::BTreeSet;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::orders::{self, Action, Effect, no_longer_matches};
use super::{List, Operator, Order, Outcome, Paging, paging};
use crate::auth::Access;
use crate::db::{Read, Tx, Window, audit, documents, unaddressed};
use crate::model::error::{Kind, Result};
use crate::model::ids::{DocumentId, JobId};
use crate::pipeline::distribute;
use crate::rules::Report;

#[derive(Default, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Filter {
    /// Only those of this job.
    pub job: Option<JobId>,
}

/// A document that nobody got, or not everybody who should have.
#[derive(Serialize, JsonSchema)]
pub struct Unaddressed {
    pub document: DocumentId,
    /// The job that has its pages.
    pub job: JobId,
    /// The report that it is archived as.
    pub report: String,
    /// Why it is withheld, or which recipient is missing and why.
    pub reason: String,
    /// Whether its owner is in doubt, so that nobody gets it.
    pub withheld: bool,
}

/// Oldest first.
pub async fn list(caller: Operator, filter: Filter, paging: Paging, with_ids: bool) -> Result<List<Unaddressed>> {
    let store = caller.store();
    let ids = paging::all_ids(with_ids, |window| unaddressed::ids(store, filter.job, window)).await?;
    let window = paging.oldest_first()?;
    let rows = unaddressed::list(store, filter.job, window).await?;
    let item = |row: &unaddressed::Unaddressed| Unaddressed {
        document: row.document,
        job: row.job,
        report: row.report.clone(),
        reason: row.reason.clone(),
        withheld: row.is_withheld,
    };
    Ok(List::of_rows(rows, window, |row| row.document.0, item).with_ids(ids))
}

pub async fn count(caller: Operator) -> Result<u64> {
    unaddressed::count(caller.store()).await
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Verb {
    /// Put it through the distributions again. Nobody gets a document twice.
    Retry,
    /// Say that a withheld one is all the owner's whom its fields name, and send it.
    Release,
    /// Take it off the list without sending it. A withheld one stays withheld.
    Dismiss,
}

pub type UnaddressedOrder = Order<Verb, DocumentId, Filter>;

pub async fn order(caller: Operator, order: UnaddressedOrder) -> Result<Outcome> {
    let needs_matches = order.needs_matches()?;
    let job = order.filter.as_ref().and_then(|filter| filter.job);
    let mut matches = None;
    if needs_matches || job.is_some() {
        matches = Some(BTreeSet::from_iter(unaddressed::ids(caller.store(), job, Window::ALL).await?));
    }
    let selection =
        order.selection(if needs_matches { matches.iter().flatten().copied().collect() } else { Vec::new() });
    let remedy = match order.order {
        Verb::Retry => Remedy::Retry(caller.rules()?.reports().cloned().collect()),
        Verb::Release => Remedy::Release(caller.rules()?.reports().cloned().collect(), caller.access.clone()),
        Verb::Dismiss => Remedy::Dismiss,
    };
    Ok(orders::carry_out(&caller, UnaddressedAction { remedy, matches }, selection).await?.into())
}

enum Remedy {
    Retry(Vec<Arc<Report>>),
    Release(Vec<Arc<Report>>, Access),
    Dismiss,
}

struct UnaddressedAction {
    remedy: Remedy,
    /// What the filter gave when the order was given, if there is one.
    matches: Option<BTreeSet<DocumentId>>,
}

impl Action for UnaddressedAction {
    type Id = DocumentId;

    async fn objection(&self, db: &dyn Read, id: DocumentId) -> Result<Option<Effect>> {
        if let Remedy::Release(_, access) = &self.remedy {
            let stored = match documents::get(db, id).await {
                Err(error) if error.is(Kind::NotFound) => return Ok(Some(Effect::Missing)),
                stored => stored?,
            };
            if !stored.document.is_withheld() || stored.is_replaced {
                return Ok(Some(Effect::Refused("is not withheld".into())));
            } else if !access.may_read(&stored) {
                return Ok(Some(Effect::Refused("can be released only by somebody who may read it".into())));
            }
        } else if !unaddressed::has(db, id).await? {
            return Ok(Some(Effect::Refused("is not listed as lacking a recipient".into())));
        }
        Ok(if self.matches.as_ref().is_some_and(|matches| !matches.contains(&id)) {
            Some(no_longer_matches())
        } else {
            None
        })
    }

    async fn apply(&self, tx: &Tx, who: &str, ids: &[DocumentId]) -> Result<Vec<Effect>> {
        let results = match &self.remedy {
            Remedy::Dismiss => {
                for &id in ids {
                    unaddressed::remove(tx, id).await?;
                }
                audit::record(tx, who, "dismiss", json!({ "documents": ids })).await?;
                return Ok(ids.iter().map(|_| Effect::Done).collect());
            }
            Remedy::Release(reports, _) => {
                audit::record(tx, who, "vouch", json!({ "documents": ids })).await?;
                return release(tx, reports, ids).await;
            }
            Remedy::Retry(reports) => distribute::readdress(tx, reports, ids).await?,
        };
        let bundled: Vec<_> =
            ids.iter().zip(&results).filter(|(_, result)| !result.bundles.is_empty()).map(|(id, _)| id).collect();
        audit::record(tx, who, "readdress", json!({ "documents": bundled, "tried": ids })).await?;
        let effect = |result: distribute::Readdressed| {
            if result.bundles.is_empty() && !result.faults.is_empty() {
                Effect::Unchanged(format!("has no new recipient: {}", result.faults.join("; ")))
            } else {
                Effect::Made(result.bundles.into_iter().map(i64::from).collect())
            }
        };
        Ok(results.into_iter().map(effect).collect())
    }
}

/// One that then lacks a recipient stays on the list, for that reason.
async fn release(tx: &Tx, reports: &[Arc<Report>], ids: &[DocumentId]) -> Result<Vec<Effect>> {
    for &id in ids {
        documents::vouch_for(tx, id).await?;
    }
    let mut effects = Vec::new();
    for (&id, result) in ids.iter().zip(distribute::readdress(tx, reports, ids).await?) {
        let name = documents::get(tx, id).await?.report;
        if reports.iter().any(|report| report.name == name && !report.is_distributed()) {
            unaddressed::remove(tx, id).await?;
        }
        effects.push(Effect::Made(result.bundles.into_iter().map(i64::from).collect()));
    }
    Ok(effects)
}
