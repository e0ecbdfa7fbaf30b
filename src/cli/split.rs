//! `spoolgate split`

use std::path::PathBuf;

use super::flags::RulesPath;
use super::listing::{Style, printable};
use super::output::{Out, note, note_remarks};
use super::{ConfigFile, input};
use crate::model::error::{Context, Result};
use crate::ops::files;
use crate::render::SheetKind;

#[derive(clap::Args)]
pub struct Split {
    /// The print file, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    rules: RulesPath,
    /// The report to read the file as
    #[arg(long, value_name = "NAME")]
    report: String,
    /// Give the rows of the report's table, instead of its documents
    #[arg(long, value_name = "KIND", conflicts_with = "json")]
    table: Option<SheetKind>,
    #[command(flatten)]
    out: Out,
    #[command(flatten)]
    style: Style,
}

impl Split {
    pub fn run(self, config: &ConfigFile) -> Result<()> {
        let rules = self.rules.load(config)?;
        let report = rules.report(&self.report)?;
        let file = input::open_and_detect(&self.file, &report.format)?;
        let remarks = match self.table {
            Some(kind) => self.out.write(|out| files::split_into_rows(file, &rules, report, kind, out)),
            None => {
                let mut listing = self.style.listing(&["first_page", "last_page", "pages", "unmatched", "fields"]);
                let remarks = files::split(file, report, |document| {
                    for reason in &document.withheld {
                        note(format!("withheld: {}", printable(reason)));
                    }
                    listing.row(&document)
                });
                // The documents before a fault are shown too.
                listing.finish()?;
                remarks
            }
        };
        note_remarks(&remarks.with_context(|| self.file.display().to_string())?);
        Ok(())
    }
}
