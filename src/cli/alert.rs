//! `spoolgate alert …`

use super::ConfigFile;
use super::listing::{Columns, Style};
use super::output::note;
use crate::model::error::Result;
use crate::model::units::counted;
use crate::ops::{Operator, alerts};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the alerts, oldest first
    List {
        /// Also those that were cleared in the last 30 days
        #[arg(long)]
        all: bool,
        #[command(flatten)]
        style: Style,
    },
    /// Mark alerts as dealt with
    Clear {
        #[arg(required_unless_present = "all")]
        ids: Vec<i64>,
        /// Every alert
        #[arg(long, conflicts_with = "ids")]
        all: bool,
    },
}

impl Command {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let caller: Operator = config.caller().await?;
        match self {
            Self::List { all, style } => {
                let columns: Columns = if all { &["id", "at", "cleared", "text"] } else { &["id", "at", "text"] };
                style.print(columns, &alerts::list(caller, all).await?)
            }
            Self::Clear { mut ids, all } => {
                if all {
                    ids = alerts::list(caller.clone(), false).await?.iter().map(|alert| alert.id).collect();
                }
                let cleared = alerts::clear(caller, ids).await?;
                note(format!("{} cleared.", counted(cleared, "alert")));
                Ok(())
            }
        }
    }
}
