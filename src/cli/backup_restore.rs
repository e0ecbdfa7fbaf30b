//! `spoolgate backup` and `spoolgate restore`

use std::path::PathBuf;

use super::listing::Style;
use super::output::note;
use super::{ConfigFile, verify};
use crate::model::error::{Context, Result};
use crate::model::units::counted;
use crate::ops::storage::{self, BackedUp};

#[derive(clap::Args)]
pub struct BackupFolder {
    /// The backup's folder
    #[arg(value_name = "DIR")]
    path: PathBuf,
}

impl BackupFolder {
    pub async fn backup(self, config: &ConfigFile) -> Result<()> {
        let BackedUp { files, copied } = storage::backup(config.caller().await?, &self.path).await?;
        let folder = self.path.display();
        note(format!("{folder} has the database and {}, of which {copied} had to be copied.", counted(files, "file")));
        Ok(())
    }

    pub async fn restore(self, config: &ConfigFile) -> Result<()> {
        let verified = storage::restore(config.settings()?, &self.path).await?;
        verify::report(&verified, &Style::TABLE).context("the backup is restored, but is not whole")
    }
}
