//! `spoolgate audit …`

use super::ConfigFile;
use super::listing::Style;
use super::output::say;
use crate::model::error::Result;
use crate::ops::{Operator, audit};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the audit trail, oldest first
    List(Style),
    /// Print the trail's head, to keep elsewhere and give to verify later
    Head,
}

impl Command {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        match self {
            Self::List(style) => {
                let caller: Operator = config.caller().await?;
                let columns = &["number", "at", "who", "action", "subject"];
                style.print_paged(columns, |paging| audit::list(caller.clone(), paging)).await
            }
            Self::Head => say(audit::head(config.caller().await?).await?),
        }
    }
}
