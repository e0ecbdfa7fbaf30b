//! What `/healthz` and `/metrics` say. Neither tells anything of a job, so they have no caller.

use clap::ValueEnum;

use super::Site;
use super::status::count_of;
use crate::db::{deliveries, events, jobs, sessions};
use crate::model::error::Result;
use crate::model::stage::Stage;
use crate::pipeline::set_aside;

pub enum Health {
    Sound,
    /// The log says why.
    StoreIsFailing,
    Stalled(Vec<Stage>),
}

pub async fn health(site: &Site) -> Health {
    if let Err(error) = site.store.db.health(site.settings.stalled_after.duration()).await {
        tracing::error!(error = error.to_string(), "unhealthy");
        return Health::StoreIsFailing;
    }
    let stages = site.service.iter().flat_map(|service| service.progress.stages());
    let stalled: Vec<_> = stages.filter(|stage| stage.is_stalled).map(|stage| stage.stage).collect();
    if stalled.is_empty() { Health::Sound } else { Health::Stalled(stalled) }
}

/// Sets the gauges that are read from the store and from the stages.
pub async fn update_gauges(site: &Site) -> Result<()> {
    let store = &site.store;
    let set_aside = set_aside::counts(store).await?;
    for stage in site.service.iter().flat_map(|service| service.progress.stages()) {
        let name = stage.stage.to_string();
        metrics::gauge!("spoolgate_stage_stalled", "stage" => name.clone()).set(u8::from(stage.is_stalled));
        metrics::gauge!("spoolgate_stage_no_progress_seconds", "stage" => name.clone())
            .set(stage.without_progress.as_secs_f64());
        metrics::gauge!("spoolgate_set_aside", "stage" => name).set(count_of(&set_aside, stage.stage) as f64);
    }
    let sessions: Vec<_> = sessions::list(store).await?.iter().map(|session| (session.state, 1)).collect();
    set_by_state("spoolgate_sessions", &sessions);
    set_by_state("spoolgate_jobs", &jobs::counts(store).await?);
    set_by_state("spoolgate_deliveries", &deliveries::counts(store).await?);
    metrics::gauge!("spoolgate_alerts").set(events::alerts(store, false).await?.len() as f64);
    metrics::gauge!("spoolgate_disk_free_bytes").set(store.blobs.disk_space()?.free as f64);
    Ok(())
}

fn set_by_state<S: ValueEnum + ToString + PartialEq + Copy>(gauge: &'static str, counts: &[(S, u64)]) {
    for &state in S::value_variants() {
        metrics::gauge!(gauge, "state" => state.to_string()).set(count_of(counts, state) as f64);
    }
}
