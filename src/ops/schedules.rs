//! `schedule list` and `run`.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;

use super::Operator;
use super::answers::{Done, Moment};
use crate::db::{audit, bundles, schedules};
use crate::model::error::Result;
use crate::pipeline::distribute;
use crate::rules::Cycle;

/// When a schedule runs, and what it waits for.
#[derive(Serialize, JsonSchema)]
pub struct Schedule {
    /// As the rules call it.
    pub name: String,
    /// How many bundles wait for it.
    pub open: u64,
    /// When it last ran.
    pub last_run: Option<Moment>,
    /// Its next time, if it has times.
    pub next_run: Option<Moment>,
    /// By when its reports must have arrived.
    pub next_deadline: Option<Moment>,
    /// The reports that it waits for.
    pub missing: Vec<String>,
    /// The reports that have missed a deadline.
    pub late: Vec<String>,
}

pub async fn list(caller: Operator) -> Result<Vec<Schedule>> {
    let rules = caller.rules()?;
    let mut all = Vec::new();
    for schedule in rules.schedules() {
        let cycle =
            schedules::cycle(caller.store(), &schedule.name).await?.unwrap_or(Cycle::starting(Timestamp::now()));
        all.push(Schedule {
            name: schedule.name.clone(),
            open: bundles::count_open(caller.store(), &schedule.name).await?,
            last_run: cycle.last_run.map(Moment),
            next_run: schedule.next_run(&cycle).map(Moment),
            next_deadline: schedule.next_deadline(&cycle).map(Moment),
            missing: schedule.missing(&cycle).map(|report| report.to_string()).collect(),
            late: cycle.late.iter().cloned().collect(),
        });
    }
    Ok(all)
}

/// Closes a schedule's open bundles now, and counts them. Its next time still stands.
pub async fn run(caller: Operator, name: String) -> Result<Done> {
    caller.rules()?.schedule(&name)?;
    let who = caller.who.clone();
    let running = caller.store().write(async move |tx| {
        let closed = distribute::schedules::run_now(&tx, &name).await?;
        audit::record(&tx, &who, "run", json!({ "schedule": name, "bundles": closed })).await?;
        Ok(Done { done: closed })
    });
    running.await
}
