//! `spoolgate search`

use tokio::sync::oneshot;

use super::ConfigFile;
use super::flags::DocumentChoice;
use super::listing::{Columns, Style};
use super::output::{Out, note};
use crate::model::error::Result;
use crate::ops::search::{self, End, Results};
use crate::render::SheetKind;

#[derive(clap::Args)]
pub struct Search {
    #[command(flatten)]
    choice: DocumentChoice,
    /// Give the rows of the report's table in the documents that are found
    #[arg(long, value_name = "KIND", requires = "report", conflicts_with_all = ["json", "text", "folder"])]
    table: Option<SheetKind>,
    /// Print CSV with a column for each field
    #[arg(long, conflicts_with_all = ["json", "table"])]
    csv: bool,
    #[command(flatten)]
    out: Out,
    #[command(flatten)]
    style: Style,
}

impl Search {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let results = search::find(config.caller().await?, self.choice.query(), self.choice.paging()).await?;
        let end = if self.csv || self.table.is_some() {
            self.write_sheet(results).await?
        } else {
            self.list(results).await?
        };
        if let Some(cursor) = end.next {
            note(format!("There are more: add --after {cursor}"));
        }
        end.completeness
    }

    async fn list(self, results: Results) -> Result<End> {
        let columns: Columns = match self.choice.text {
            Some(_) => &["id", "report", "job", "fields", "hits"],
            None => &["id", "report", "job", "pages", "unmatched", "fields"],
        };
        let (listing, end) = results.each(self.style.listing(columns), |listing, found| listing.row(&found)).await?;
        listing.finish()?;
        Ok(end)
    }

    async fn write_sheet(self, results: Results) -> Result<End> {
        let (sender, receiver) = oneshot::channel();
        let ended = move |end: End| _ = sender.send(end);
        let download = match self.table {
            Some(kind) => results.table(kind, ended)?,
            None => results.csv(ended),
        };
        self.out.save(download).await?;
        Ok(receiver.await?)
    }
}
