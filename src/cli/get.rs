//! `spoolgate get`

use super::ConfigFile;
use super::output::Out;
use crate::model::error::Result;
use crate::model::ids::DocumentId;
use crate::model::page::PageChoice;
use crate::ops::documents::{self, DownloadAs};
use crate::render::{Options, Output, SheetKind};

#[derive(clap::Args)]
pub struct Get {
    id: DocumentId,
    /// What to make of it
    #[arg(long = "as", value_name = "KIND", default_value = "text")]
    output: Output,
    /// Only these pages, counted within the document: 2, 2-3, 4- or 1,5-6
    #[arg(long, value_name = "PAGES", conflicts_with = "table")]
    pages: Option<PageChoice>,
    /// Give the rows of the report's table instead
    #[arg(long, value_name = "KIND", conflicts_with = "output")]
    table: Option<SheetKind>,
    #[command(flatten)]
    out: Out,
    #[command(flatten)]
    options: Options,
}

impl Get {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let kind = match self.table {
            Some(kind) => DownloadAs::Table(kind),
            None => DownloadAs::Pages(self.output, Box::new(self.options)),
        };
        let download = documents::download(config.caller().await?, self.id, self.pages, kind).await?;
        if self.table.is_none() {
            self.out.warn_if_text_is_named_pdf(self.output);
        }
        self.out.save(download).await
    }
}
