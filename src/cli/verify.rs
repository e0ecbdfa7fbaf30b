//! `spoolgate verify`

use super::ConfigFile;
use super::listing::Style;
use super::output::note;
use crate::model::error::{Result, ensure};
use crate::model::units::counted;
use crate::ops::storage::{self, Verified};

#[derive(clap::Args)]
pub struct Verify {
    /// A head that audit head printed earlier, which the trail must still hold
    #[arg(long, value_name = "NUMBER:HASH")]
    head: Option<String>,
    #[command(flatten)]
    style: Style,
}

impl Verify {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        report(&storage::verify(config.caller().await?, self.head).await?, &self.style)
    }
}

/// Lists the faults, and fails if there are any.
pub fn report(Verified { jobs, faults }: &Verified, style: &Style) -> Result<()> {
    if style.json || !faults.is_empty() {
        style.print(&["kind", "job", "fault", "documents"], faults)?;
    }
    ensure!(faults.is_empty(), Damaged, "{} found", counted(faults.len(), "fault"));
    note(format!("{}, the database and the audit trail are sound.", counted(*jobs, "job")));
    Ok(())
}
