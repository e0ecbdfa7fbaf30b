//! `spoolgate load`

use std::path::PathBuf;

use super::ConfigFile;
use super::listing::Style;
use crate::model::error::{Result, ensure};
use crate::model::units::counted;
use crate::ops::intake::{self, LoadOutcome, LoadedEntry};

#[derive(clap::Args)]
pub struct Load {
    /// The index; the files that it names are looked for beside it
    index: PathBuf,
    /// The report whose fields the index gives
    #[arg(long, value_name = "NAME")]
    report: String,
    #[command(flatten)]
    style: Style,
}

impl Load {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let mut listing = self.style.listing(&["line", "outcome", "job", "reason"]);
        let mut entries = 0_usize;
        let mut refused = 0_usize;
        let print = |entry: LoadedEntry| {
            entries += 1;
            if entry.outcome == LoadOutcome::Refused {
                refused += 1;
            }
            listing.row(&entry)
        };
        intake::load(config.caller().await?, self.index.clone(), &self.report, print).await?;
        listing.finish()?;
        let index = self.index.display();
        ensure!(
            refused == 0,
            Conflict,
            "{refused} of {} refused; mend {index} and load it again",
            counted(entries, "document")
        );
        Ok(())
    }
}
