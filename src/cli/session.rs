//! `spoolgate session list`

use super::ConfigFile;
use super::listing::Style;
use crate::model::error::Result;
use crate::ops::status;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the running service's printer sessions, with the reason of any that is down
    List(Style),
}

impl Command {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let Self::List(style) = self;
        let sessions = status::sessions(config.caller().await?).await?;
        style.print(&["url", "state", "since", "device", "application", "reason"], &sessions)
    }
}
