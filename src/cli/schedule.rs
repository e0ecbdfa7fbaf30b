//! `spoolgate schedule …`

use super::ConfigFile;
use super::listing::Style;
use super::output::note;
use crate::model::error::Result;
use crate::model::units::counted;
use crate::ops::{Operator, schedules};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show when each schedule runs, what it waits for, and which reports are late
    List(Style),
    /// Close a schedule's open bundles now; its next time still stands
    Run { name: String },
}

impl Command {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let caller: Operator = config.caller().await?;
        match self {
            Self::List(style) => {
                let columns = &["name", "open", "last_run", "next_run", "next_deadline", "missing", "late"];
                style.print(columns, &schedules::list(caller).await?)
            }
            Self::Run { name } => {
                let closed = schedules::run(caller, name).await?.done;
                note(format!("Closed {}.", counted(closed, "bundle")));
                Ok(())
            }
        }
    }
}
