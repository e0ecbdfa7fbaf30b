//! `spoolgate replay` and `spoolgate reindex`

use super::ConfigFile;
use super::flags::RulesPath;
use super::listing::{Columns, Style, printable};
use super::output::note;
use crate::model::error::{Result, ensure};
use crate::model::ids::JobId;
use crate::model::units::counted;
use crate::ops::Local;
use crate::ops::replay::{self, Scope};

const COLUMNS: Columns = &["job", "change", "pages", "before", "after"];

#[derive(clap::Args)]
pub struct ArchivedJobs {
    /// Only these jobs
    jobs: Vec<JobId>,
    /// Only jobs of this report
    #[arg(long, value_name = "NAME")]
    report: Option<String>,
    #[command(flatten)]
    rules: RulesPath,
    #[command(flatten)]
    style: Style,
}

impl ArchivedJobs {
    pub async fn replay(self, config: &ConfigFile) -> Result<()> {
        let caller: Local = config.caller().await?;
        let rules = self.rules.load(config)?;
        let scope = Scope { jobs: self.jobs, report: self.report };
        let mut listing = self.style.listing(COLUMNS);
        let tally = replay::replay(caller, scope, rules, |difference| listing.row(&difference)).await?;
        listing.finish()?;
        note(format!("{} of {} would differ. Nothing was sent.", tally.changed, counted(tally.jobs, "job")));
        Ok(())
    }

    pub async fn reindex(self, config: &ConfigFile) -> Result<()> {
        let caller: Local = config.caller().await?;
        let rules = self.rules.load(config)?;
        let scope = Scope { jobs: self.jobs, report: self.report };
        let mut listing = self.style.listing(COLUMNS);
        let tally = replay::reindex(caller, scope, rules, |difference| listing.row(&difference)).await?;
        listing.finish()?;
        for astray in &tally.astray {
            note(printable(&astray.to_string()));
        }
        let sent = match tally.sent_on {
            0 => "Nothing was sent.".into(),
            count => format!("Bundled {} that had been withheld or had not left.", counted(count, "document")),
        };
        note(format!("{} of {} reindexed. {sent}", tally.changed, counted(tally.jobs, "job")));
        ensure!(
            tally.unreadable == 0,
            Undecodable,
            "{} could not be read under these rules, and kept the old index",
            counted(tally.unreadable, "job")
        );
        Ok(())
    }
}
