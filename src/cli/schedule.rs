//! `spoolgate schedule …`

use anyhow::Result;
use jiff::Timestamp;
use serde_json::json;

use super::Site;
use super::listing::{Style, moment};
use super::output::note;
use crate::rules::Cycle;
use crate::store::BundleState;
use crate::units::counted;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show when each schedule runs, what it waits for, and which reports are late
    List(Style),
    /// Close a schedule's open bundles now; its next time still stands
    Run { name: String },
}

impl Command {
    pub async fn run(self, site: &Site) -> Result<()> {
        let (rules, store) = (site.settings()?.rules()?, site.store().await?);
        let style = match self {
            Self::List(style) => style,
            Self::Run { name } => {
                let closed = store.run_schedule(rules.schedule(&name)?.name.clone()).await?;
                note(format!("Closed {}.", counted(closed, "bundle")));
                return Ok(());
            }
        };
        let mut listing = style.listing(&["name", "open", "last_run", "next_run", "next_deadline", "missing", "late"]);
        let waiting = store.waiting_bundles().await?;
        for schedule in rules.schedules() {
            let cycle = store.cycle(&schedule.name).await?.unwrap_or(Cycle::starting(Timestamp::now()));
            let open = waiting
                .iter()
                .find(|(state, name, _)| *state == BundleState::Open && name.as_ref() == Some(&schedule.name));
            listing.row(&json!({
                "name": schedule.name,
                "open": open.map_or(0, |(.., count)| *count),
                "last_run": cycle.last_run.map(moment),
                "next_run": schedule.next_run(&cycle).map(moment),
                "next_deadline": schedule.next_deadline(&cycle).map(moment),
                "missing": schedule.missing(&cycle).collect::<Vec<_>>(),
                "late": cycle.late,
            }))?;
        }
        listing.finish()
    }
}
