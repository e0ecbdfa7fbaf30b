//! Running schedules. A schedule moves on in the same transaction that closes its bundles, so it runs once.

use jiff::Timestamp;
use serde_json::json;

use crate::db::{Tx, bundles, events, schedules};
use crate::model::error::Result;
use crate::model::stage::Stage;
use crate::model::state::{BundleState, EventKind};
use crate::pipeline::set_aside::Round;
use crate::rules::{Cycle, Rules, Schedule};
use crate::store::Store;

/// Moves every schedule on to now, and closes the bundles of those that have left the rules.
pub(super) async fn step_all(store: &Store, rules: &Rules) -> Result<()> {
    let mut round = Round::begin(store, Stage::Distributing).await?;
    for schedule in rules.schedules() {
        round.attempt(format!("schedule \"{}\"", schedule.name), step(store, schedule)).await?;
    }
    for name in schedules::names(store).await? {
        if rules.schedules().all(|schedule| schedule.name != name) {
            round.attempt(format!("schedule \"{name}\""), forget(store, name)).await?;
        }
    }
    round.end().await
}

/// Looking first spares the writer, since most steps change nothing.
async fn would_change(store: &Store, schedule: &Schedule, now: Timestamp) -> Result<bool> {
    let Some(before) = schedules::cycle(store, &schedule.name).await? else { return Ok(true) };
    let mut after = before.clone();
    schedule.step(&mut after, &[], now);
    Ok(after != before || schedules::has_arrivals(store, &schedule.name).await?)
}

async fn step(store: &Store, schedule: &Schedule) -> Result<()> {
    let now = Timestamp::now();
    if !would_change(store, schedule, now).await? {
        return Ok(());
    }
    let own = schedule.clone();
    let stepping = store.write(async move |tx| {
        let name = &own.name;
        let mut cycle = schedules::cycle(&tx, name).await?.unwrap_or(Cycle::starting(now));
        let verdict = own.step(&mut cycle, &schedules::take_arrivals(&tx, name).await?, now);
        schedules::set_cycle(&tx, name, &cycle).await?;
        for report in &verdict.late {
            let text = format!("report \"{report}\" has not arrived by the deadline of schedule \"{name}\"");
            events::raise(&tx, EventKind::Alert, &text, json!({ "schedule": name, "report": report })).await?;
        }
        if verdict.runs { close_bundles(&tx, name).await.map(Some) } else { Ok(None) }
    });
    if let Some(bundles) = stepping.await? {
        tracing::info!(schedule = schedule.name, bundles, "a schedule ran");
    }
    Ok(())
}

/// The rules then say what becomes of its bundles, as they are released.
async fn forget(store: &Store, name: String) -> Result<()> {
    let forgetting = store.write(async move |tx| {
        schedules::delete(&tx, &name).await?;
        bundles::make_open_due(&tx, &name).await
    });
    forgetting.await
}

/// Runs a schedule by hand, and returns how many bundles it closed.
pub async fn run_now(tx: &Tx, name: &str) -> Result<u64> {
    let now = Timestamp::now();
    let mut cycle = schedules::cycle(tx, name).await?.unwrap_or(Cycle::starting(now));
    cycle.run(now);
    schedules::set_cycle(tx, name, &cycle).await?;
    close_bundles(tx, name).await
}

async fn close_bundles(tx: &Tx, schedule: &str) -> Result<u64> {
    let mut closed = 0;
    for needs_approval in [false, true] {
        closed += bundles::set_state_of_open(tx, schedule, needs_approval, BundleState::closed(needs_approval)).await?;
    }
    Ok(closed)
}
