//! Puts received jobs before the rules, in the order of their arrival.
//!
//! This step reads attributes, and at most a first page, so a huge job delays no other. A job that matches nothing is held, never dropped.

mod rehearsal;
mod select;

use tokio::runtime::Handle;

use crate::decode;
use crate::model::error::Result;
use crate::model::units::local_date;
use crate::rules::{Current, Question, Rules};
use crate::store::{Job, JobId, JobState, Routing, Store};
pub use rehearsal::{judge, rehearse};
pub use select::{Timetable, select};

/// In a rush, jobs gather for this long between rounds, which leaves the writer to those that are arriving.
const GATHERING: std::time::Duration = std::time::Duration::from_millis(25);

/// Routes the next few received jobs, and returns whether there were any.
pub async fn route_received(store: &Store, rules: &Current) -> Result<bool> {
    let jobs = store.jobs(&[JobState::Received], JobId::default()).await?;
    if jobs.is_empty() {
        return Ok(false);
    }
    let (rules, reader) = (rules.get(), store.clone());
    let routings =
        tokio::task::spawn_blocking(move || jobs.iter().map(|job| routing(&reader, &rules, job)).collect()).await?;
    store.route(routings).await?;
    tokio::time::sleep(GATHERING).await;
    Ok(true)
}

fn routing(store: &Store, rules: &Rules, job: &Job) -> Routing {
    let as_sent = job.as_sent.as_ref().unwrap_or(&job.attributes);
    let first_page = &mut || {
        let bytes = Handle::current().block_on(store.original(job.id));
        bytes.and_then(|mut bytes| decode::first_page(&mut bytes, &job.format, as_sent)).unwrap_or_default()
    };
    let decision =
        rules.decide(Question { as_sent, today: local_date(jiff::Timestamp::now()), first_page, explain: false });
    let (held, report) = (decision.held(), decision.report.map(|report| report.name.clone()));
    let to =
        decision.targets.iter().map(|target| target.name().to_owned()).reduce(|all, next| format!("{all}, {next}"));
    match &held {
        Some(reason) => tracing::warn!(job = %job.id, reason, "held"),
        None => tracing::info!(job = %job.id, report, to, "matched"),
    }
    let attributes = (decision.attributes != job.attributes).then(|| (decision.attributes, as_sent.clone()));
    Routing { job: job.id, attributes, report, targets: decision.targets, held }
}
