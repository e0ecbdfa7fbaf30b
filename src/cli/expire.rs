//! `spoolgate expire`

use super::ConfigFile;
use super::listing::Style;
use crate::model::error::Result;
use crate::ops::{Local, expiry};

#[derive(clap::Args)]
pub struct Expire {
    /// List what would go, and delete nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    style: Style,
}

impl Expire {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let caller: Local = config.caller().await?;
        let mut listing = self.style.listing(&["id", "job", "report"]);
        let result = expiry::expire(caller, self.dry_run, |document| listing.row(&document)).await;
        // What has gone is listed even if the rest has failed.
        let listed = listing.finish();
        result.and(listed)
    }
}
