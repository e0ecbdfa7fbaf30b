//! `spoolgate select`

use super::ConfigFile;
use super::listing::Style;
use crate::model::error::Result;
use crate::ops::intake;

#[derive(clap::Args)]
pub struct Select {
    /// The selector [default: each of them, by name]
    name: Option<String>,
    #[command(flatten)]
    style: Style,
}

impl Select {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let selected = intake::select(config.caller().await?, self.name).await?;
        self.style.print(&["selector", "report", "job", "sources"], &selected)
    }
}
