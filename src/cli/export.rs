//! `spoolgate export`

use std::path::PathBuf;

use super::ConfigFile;
use super::flags::DocumentChoice;
use super::output::{note, note_remarks};
use crate::model::error::Result;
use crate::model::units::counted;
use crate::ops::search;
use crate::render::{Options, Output};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Readable {
    Pdf,
    Text,
}

#[derive(clap::Args)]
pub struct Export {
    /// A new or empty folder, or that of the same export
    #[arg(value_name = "DIR")]
    to: PathBuf,
    #[command(flatten)]
    choice: DocumentChoice,
    /// What the copy for reading, beside each original, is
    #[arg(long = "as", value_name = "KIND", default_value = "pdf")]
    copy: Readable,
    #[command(flatten)]
    options: Options,
}

impl Export {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let output = match self.copy {
            Readable::Pdf => Output::Pdf,
            Readable::Text => Output::Text,
        };
        let index = self.to.join("index.html");
        let caller = config.caller().await?;
        let exported =
            search::export(caller, self.choice.query(), self.choice.paging(), self.to, output, self.options).await?;
        note_remarks(&exported.remarks);
        note(format!(
            "{} lists {}, of which {} had to be written.",
            index.display(),
            counted(exported.documents, "document"),
            exported.documents - exported.present
        ));
        Ok(())
    }
}
