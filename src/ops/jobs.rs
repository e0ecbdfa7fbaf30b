//! `job list`, `show`, `get`, `reprocess`, `release` and `delete`.

use std::time::{Duration, Instant};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::answers::{Delivery, Job, Sending};
use super::orders::{self, Action, Effect, Effects, no_longer_matches};
use super::paging::{self, one_state};
use super::{Admin, Download, List, Operator, Order, Outcome, Paging};
use crate::archive;
use crate::db::{Read, Tx, Window, Work, audit, deliveries, jobs, ledger, loads};
use crate::decode::Format;
use crate::model::error::{Result, ensure};
use crate::model::ids::JobId;
use crate::model::state::JobState;
use crate::pipeline::load::duplicates;
use crate::pipeline::spool;
use crate::render::{Extract, Options, Output};
use crate::store::Store;

/// How long reprocessing waits for the service to say what becomes of the jobs.
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Default, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Filter {
    /// Only jobs in this state.
    #[serde(rename = "state", default, deserialize_with = "one_state")]
    #[schemars(with = "Option<JobState>")]
    pub states: Vec<JobState>,
}

pub async fn list(caller: Operator, filter: Filter, paging: Paging, with_ids: bool) -> Result<List<Job>> {
    let store = caller.store();
    let ids = paging::all_ids(with_ids, |window| jobs::ids(store, &filter.states, window)).await?;
    let window = paging.latest_in_view()?;
    let rows = jobs::list(store, &filter.states, window).await?;
    Ok(List::of_rows(rows, window, |job| job.id.0, |job| job.into()).with_ids(ids))
}

/// A job, and its way from its sender to its recipients.
#[derive(Serialize, JsonSchema)]
pub struct JobDetails {
    #[serde(flatten)]
    pub job: Job,
    /// The reports that it is archived as.
    pub reports: Vec<ArchivedAs>,
    /// Every delivery that has pages of it. Left out if `brief`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deliveries: Option<Vec<Delivery>>,
    /// Every time that pages of it left. Left out if `brief`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sent: Option<Vec<Sending>>,
}

/// A run of a job.
#[derive(Serialize, JsonSchema)]
pub struct ArchivedAs {
    /// The report's name.
    pub report: String,
    /// How many it has.
    pub pages: u64,
    /// How many it has.
    pub documents: u64,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Extent {
    /// Leave out `deliveries` and `sent`, which have lists of their own.
    #[serde(default)]
    pub brief: bool,
}

pub async fn show(caller: Operator, id: JobId, extent: Extent) -> Result<JobDetails> {
    let store = caller.store();
    let mut job = jobs::get(store, id).await?;
    let mut unreadable = None;
    if job.decoded.is_none() {
        let unread = job.clone();
        let detected = caller.blocking(move |store| {
            archive::detect_format(&unread, &mut store.wait(store.blobs.original(id))?, &Format::default())
        });
        // The rest is most needed when the original cannot be read.
        match detected.await {
            Ok(decoded) => job.decoded = Some(decoded),
            Err(error) if caller.access.is_local => unreadable = Some(format!("its format is not known: {error}")),
            Err(_) => unreadable = Some("its format is not known, since its bytes cannot be read".into()),
        }
    }
    let runs = loads::runs_of_job(store, id).await?.into_iter();
    let reports =
        runs.map(|run| ArchivedAs { report: run.report, pages: run.pages, documents: run.documents }).collect();
    let mut details = JobDetails { job: Job::from(&job), reports, deliveries: None, sent: None };
    details.job.remarks.extend(unreadable);
    if !extent.brief {
        let of_job = deliveries::Filter { job: Some(id), ..deliveries::Filter::default() };
        details.deliveries =
            Some(deliveries::list(store, &of_job, Window::ALL).await?.iter().map(Delivery::from).collect());
        details.sent = Some(ledger::sendings_of_job(store, id, Window::ALL).await?.iter().map(Sending::from).collect());
    }
    Ok(details)
}

/// Every time that pages of a job left, oldest first.
pub async fn sent(caller: Operator, id: JobId, paging: Paging) -> Result<List<Sending>> {
    jobs::get(caller.store(), id).await?;
    let limit = paging.given_limit().saturating_add(1);
    let window = Window { after: paging.after_number()?, newest_first: false, limit };
    let rows = ledger::sendings_of_job(caller.store(), id, window).await?;
    Ok(List::of_rows(rows, window, |sending| sending.id, |sending| sending.into()))
}

/// A whole job.
pub async fn download(caller: Admin, id: JobId, output: Output, options: Options) -> Result<Download> {
    let job = jobs::get(caller.store(), id).await?;
    let format = job.decoded.map(|decoded| decoded.format.as_stated()).unwrap_or_default();
    let options = super::documents::with_form(&caller, options)?;
    caller.audit("view", json!({ "job": id })).await?;
    Ok(Download::new(&caller, format!("job-{id}.{}", output.extension()), move |store, out| {
        Ok(archive::render_job(store, id, &format, output, &options, &Extract::default(), out)?.remarks)
    }))
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Verb {
    /// Put a held job before the rules again.
    Reprocess,
    /// Archive a job that is held as a duplicate.
    Release,
    /// Delete a job that is not in the archive, with its deliveries.
    Delete,
}

pub type JobOrder = Order<Verb, JobId, Filter>;

pub async fn order(caller: Operator, order: JobOrder) -> Result<Outcome> {
    let mut matches = Vec::new();
    if order.needs_matches()? {
        ensure!(order.order == Verb::Reprocess, Invalid, "only reprocess takes all");
        matches = jobs::ids(caller.store(), &[JobState::Held], Window::ALL).await?;
    }
    let selection = order.selection(matches);
    let action =
        JobAction { verb: order.order, filter: order.filter.unwrap_or_default(), is_named: selection.is_named };
    let mut effects = orders::carry_out(&caller, action, selection).await?;
    if order.order == Verb::Reprocess && !effects.was_dry_run {
        follow_reprocessed(caller.store(), &mut effects).await?;
    }
    Ok(effects.into())
}

struct JobAction {
    verb: Verb,
    filter: Filter,
    is_named: bool,
}

impl Action for JobAction {
    type Id = JobId;

    async fn objection(&self, db: &dyn Read, id: JobId) -> Result<Option<Effect>> {
        let Some(job) = jobs::standing(db, id).await? else { return Ok(Some(Effect::Missing)) };
        let state = job.state;
        if !self.filter.states.is_empty() && !self.filter.states.contains(&state) {
            return Ok(Some(no_longer_matches()));
        }
        let refusal = match self.verb {
            Verb::Reprocess if !matches!(state, JobState::Held | JobState::Received) => {
                format!("is {state}; only a held job can be reprocessed")
            }
            Verb::Reprocess if !self.is_named && spool::is_held_as_cancelled(&job) => {
                "had its deliveries deleted; reprocess it by its id to send it after all".into()
            }
            Verb::Release if !duplicates::is_held_as_duplicate(&job) => "is not held as a duplicate".into(),
            Verb::Delete if state.belongs_to_archive() => format!("is {state}, and stays for as long as its documents"),
            _ => return Ok(None),
        };
        Ok(Some(Effect::Refused(refusal)))
    }

    async fn apply(&self, tx: &Tx, who: &str, ids: &[JobId]) -> Result<Vec<Effect>> {
        let mut effects = Vec::new();
        for &id in ids {
            effects.push(match self.verb {
                Verb::Reprocess => {
                    spool::reprocess(tx, id).await?;
                    audit::record(tx, who, "reprocess", json!({ "job": id })).await?;
                    Effect::UnderWay
                }
                Verb::Release => {
                    let report = duplicates::release(tx, id).await?;
                    audit::record(tx, who, "release", json!({ "job": id, "report": report })).await?;
                    Effect::Done
                }
                Verb::Delete => {
                    let is_being_sent = deliveries::any_under_way_of(tx, id).await?;
                    spool::remove(tx, id).await?;
                    audit::record(tx, who, "delete", json!({ "job": id })).await?;
                    if is_being_sent { Effect::UnderWay } else { Effect::Done }
                }
            });
        }
        tx.notify(Work::Jobs);
        Ok(effects)
    }
}

/// Only the service's rules say what becomes of a reprocessed job, so this waits a little to see.
async fn follow_reprocessed(store: &Store, effects: &mut Effects<JobId>) -> Result<()> {
    let is_served = !store.members().await?.is_empty();
    let deadline = Instant::now() + PATIENCE;
    for (id, effect) in effects.each.iter_mut().filter(|(_, effect)| matches!(effect, Effect::UnderWay)) {
        loop {
            match jobs::standing(store, *id).await? {
                Some(job) if job.state == JobState::Held => {
                    *effect = Effect::Unchanged(format!("is held again: {}", job.reason.unwrap_or_default()));
                }
                Some(job) if matches!(job.state, JobState::Received | JobState::Archiving) => {
                    if is_served && Instant::now() < deadline {
                        tokio::time::sleep(Duration::from_millis(20)).await;
                        continue;
                    }
                }
                _ => *effect = Effect::Done,
            }
            break;
        }
    }
    Ok(())
}
