//! Puts received jobs before the rules, in the order of their arrival.
//!
//! This step reads attributes, and at most a first page, so a huge job delays no other. A job that matches nothing is
//! held, never dropped. One whose first page cannot be read just now waits: the rules never judge it without.

mod select;

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::{set_aside, spool};
use crate::db::jobs::{self, Job};
use crate::db::loads::{self, NewLoad};
use crate::db::{Tx, Work, deliveries};
use crate::decode;
use crate::model::error::Result;
use crate::model::ids::JobId;
use crate::model::stage::Stage;
use crate::model::state::JobState;
use crate::model::units::local_date;
use crate::rules::{Current, Decision, Question, Rules};
use crate::store::{BlockingStore, Store};
pub use select::{Captured, Timetable, select};

/// In a rush, jobs gather for this long between rounds, which leaves the writer to those that are arriving.
const GATHERING: Duration = Duration::from_millis(25);

/// Routes the next few received jobs, and returns whether there were any.
pub async fn route_received(store: &Store, rules: &Current) -> Result<bool> {
    let ids = jobs::to_route(store).await?;
    if ids.is_empty() {
        return Ok(false);
    }
    set_aside::attempt_batch(store, Stage::Routing, ids, |ids| route(store, rules.get(), ids)).await?;
    tokio::time::sleep(GATHERING).await;
    Ok(true)
}

async fn route(store: &Store, rules: Arc<Rules>, ids: Vec<JobId>) -> Result<()> {
    let jobs = jobs::among(store, &ids).await?;
    let deciding = store.blocking(move |store| {
        let decided = |job: Job| Ok((decide_stored(store, &rules, &job)?, job));
        jobs.into_iter().map(decided).collect::<Result<Vec<_>>>()
    });
    let decided = deciding.await?;
    for (decision, job) in &decided {
        log(job.id, decision);
    }
    let applying = store.write(async move |tx| {
        for (decision, job) in &decided {
            apply(&tx, job, decision).await?;
        }
        Ok(())
    });
    applying.await
}

/// What the rules make of a job. `read_first_page` is called only if a script asks, and its failure is ours.
pub fn decide(
    rules: &Rules,
    as_sent: &crate::model::attributes::Attributes,
    explain: bool,
    mut read_first_page: impl FnMut() -> Result<Vec<String>>,
) -> Result<Decision> {
    let mut failure = None;
    let first_page = &mut || {
        read_first_page().unwrap_or_else(|error| {
            failure = Some(error);
            Vec::new()
        })
    };
    let decision = rules.decide(Question { as_sent, today: local_date(Timestamp::now()), first_page, explain });
    failure.map_or(Ok(decision), Err)
}

pub fn decide_stored(store: &BlockingStore, rules: &Rules, job: &Job) -> Result<Decision> {
    let as_sent = job.attributes_as_sent();
    decide(rules, as_sent, false, || {
        decode::first_page(&mut store.wait(store.blobs.original(job.id))?, &job.format, as_sent)
    })
}

fn log(job: JobId, decision: &Decision) {
    if let Some(reason) = decision.held() {
        tracing::warn!(%job, reason, "held");
        return;
    }
    let report = decision.report.as_ref().map(|report| report.name.as_str());
    let names: Vec<_> = decision.targets.iter().map(|target| target.name()).collect();
    let to = if names.is_empty() { None } else { Some(names.join(", ")) };
    tracing::info!(%job, report, to, "matched");
}

/// Carries a decision out, unless somebody has dealt with the job meanwhile.
async fn apply(tx: &Tx, job: &Job, decision: &Decision) -> Result<()> {
    let state = JobState::after_routing(decision.report.is_some(), !decision.targets.is_empty());
    let Some(standing) = jobs::advance(tx, job.id, JobState::Received, state, decision.held().as_deref()).await? else {
        return Ok(());
    };
    if decision.attributes != job.attributes {
        jobs::set_attributes(tx, job.id, &decision.attributes, job.attributes_as_sent()).await?;
    }
    if let Some(report) = &decision.report {
        loads::insert(tx, NewLoad { job: job.id, report: &report.name, intercepted: true, ..NewLoad::default() })
            .await?;
        tx.notify(Work::Loads);
    }
    if decision.targets.is_empty() {
        return Ok(());
    }
    // A job that is reprocessed because it could not be archived must not print a second time, nor after its delivery
    // was deleted.
    if standing.was_delivered || standing.was_cancelled || deliveries::any_routed_of(tx, job.id).await? {
        return spool::end_if_done(tx, job.id).await;
    }
    for target in &decision.targets {
        deliveries::insert(tx, job.id, None, target).await?;
    }
    Ok(())
}
