//! `replay` and `reindex`: archived jobs under other rules.

use std::sync::Arc;

use serde_json::json;

use super::{Caller, Local};
use crate::archive;
pub use crate::authoring::Difference;
use crate::authoring::{self, Replay};
use crate::db::Window;
use crate::db::loads::{self, Load};
use crate::model::error::{Context, Result, bail};
use crate::model::ids::{JobId, LoadId};
use crate::pipeline::distribute::Astray;
use crate::pipeline::load;
use crate::rules::Rules;
use crate::store::Node;
use crate::system::meter::Meter;

/// Which archived jobs. What is empty or `None` is not looked at.
pub struct Scope {
    pub jobs: Vec<JobId>,
    pub report: Option<String>,
}

#[derive(Default)]
pub struct Tally {
    pub jobs: usize,
    /// Those that would differ, or that were reindexed.
    pub changed: usize,
    /// Those that a reindex could not read, and that kept their index.
    pub unreadable: usize,
    /// What a reindex found to have been sent to others than its owners.
    pub astray: Vec<Astray>,
    /// The documents that were withheld or had not left, and now have new recipients.
    pub sent_on: usize,
}

async fn chosen(caller: &Caller, scope: &Scope, new: &Rules) -> Result<Vec<Load>> {
    let is_wanted = |load: &Load| {
        (scope.jobs.is_empty() || scope.jobs.contains(&load.job))
            && scope.report.as_ref().is_none_or(|report| *report == load.report)
    };
    let mut chosen = Vec::new();
    let mut after = LoadId::default();
    while let loads = loads::current(caller.store(), Window::after(after)).await?
        && let Some(last) = loads.last()
    {
        after = last.id;
        chosen.extend(loads.into_iter().filter(is_wanted));
    }
    if let Some(job) = scope.jobs.iter().find(|&&job| chosen.iter().all(|load| load.job != job)) {
        bail!(
            Invalid,
            "job {job} is not in the archive{}",
            if scope.report.is_some() { " as that report" } else { "" }
        );
    }
    if let Some(report) = scope.report.as_ref().filter(|_| chosen.is_empty()) {
        new.report(report)?;
    }
    Ok(chosen)
}

async fn compare(caller: &Caller, load: &Load, new: &Arc<Rules>) -> Result<Replay> {
    let job = load.job;
    let load = load.clone();
    let current = caller.rules_if_valid().unwrap_or_default();
    let new = new.clone();
    caller
        .blocking(move |store| authoring::replay(store, &load, &current, &new))
        .await
        .with_context(|| format!("job {job}"))
}

/// Tells `each` of everything that would differ under `new`.
pub async fn replay(
    caller: Local,
    scope: Scope,
    new: Rules,
    mut each: impl FnMut(Difference) -> Result<()>,
) -> Result<Tally> {
    let loads = chosen(&caller, &scope, &new).await?;
    caller.audit("replay", json!({ "jobs": scope.jobs, "report": scope.report })).await?;
    let new = Arc::new(new);
    let mut tally = Tally { jobs: loads.len(), ..Tally::default() };
    let mut meter = Meter::new("jobs", loads.len());
    for load in &loads {
        meter.add(1);
        let differences = compare(&caller, load, &new).await?.differences;
        if !differences.is_empty() {
            tally.changed += 1;
        }
        differences.into_iter().try_for_each(&mut each)?;
    }
    Ok(tally)
}

/// Gives the jobs the documents that `new` makes of them, and tells `each` what has changed in those.
pub async fn reindex(
    caller: Local,
    scope: Scope,
    new: Rules,
    mut each: impl FnMut(Difference) -> Result<()>,
) -> Result<Tally> {
    let store = caller.store();
    let loads = chosen(&caller, &scope, &new).await?;
    // While the documents still have the values that a hold names.
    archive::holds::pin_all(store, &caller.rules_if_valid().unwrap_or_default(), scope.report.as_deref()).await?;
    // It shows values even where it changes none. Each job that it does change gets an entry of its own.
    caller.audit("replay", json!({ "jobs": scope.jobs, "report": scope.report })).await?;
    let node = Node::visit(store).await?;
    let tally = reindex_each(&caller, &node, &loads, Arc::new(new), &mut each).await;
    node.leave().await?;
    tally
}

async fn reindex_each(
    caller: &Caller,
    node: &Node,
    loads: &[Load],
    new: Arc<Rules>,
    each: &mut impl FnMut(Difference) -> Result<()>,
) -> Result<Tally> {
    let mut tally = Tally { jobs: loads.len(), ..Tally::default() };
    let mut meter = Meter::new("jobs", loads.len());
    for load in loads {
        meter.add(1);
        // It may have expired or been unloaded while earlier jobs were reindexed.
        if !loads::is_current(caller.store(), load.id).await? {
            continue;
        }
        let replay = compare(caller, load, &new).await?;
        match &replay.report {
            None => tally.unreadable += 1,
            Some(report) if replay.changes_documents => {
                let report = new.report(report)?.clone();
                let reindexed = load::reindex(node, load, report, &caller.who).await;
                let recalled = reindexed.with_context(|| format!("job {}", load.job))?;
                tally.astray.extend(recalled.astray);
                tally.sent_on += recalled.sent_on;
                tally.changed += 1;
            }
            Some(_) => {}
        }
        replay
            .differences
            .into_iter()
            .filter(|difference| !difference.change.is_about_sending())
            .try_for_each(&mut *each)?;
    }
    Ok(tally)
}
