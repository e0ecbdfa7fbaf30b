//! `spoolgate export`

use std::path::PathBuf;

use super::Site;
use super::choice::Choice;
use super::output::note;
use crate::archive;
use crate::model::error::Result;
use crate::model::units::counted;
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
    choice: Choice,
    /// What the copy for reading, beside each original, is
    #[arg(long = "as", value_name = "KIND", default_value = "pdf")]
    copy: Readable,
    #[command(flatten)]
    options: Options,
}

impl Export {
    pub async fn run(mut self, site: &Site) -> Result<()> {
        self.options = site.with_form(&self.options)?;
        let store = site.store().await?;
        let chosen = self.choice.find(site, &store).await?;
        let output = match self.copy {
            Readable::Pdf => Output::Pdf,
            Readable::Text => Output::Text,
        };
        let exporting = tokio::task::spawn_blocking(move || {
            let export =
                archive::Export { to: &self.to, choice: self.choice.to_json(), output, options: &self.options };
            let done = export.run(&store, chosen)?;
            done.remarks.iter().for_each(|remark| note(format!("note: {remark}")));
            note(format!(
                "{} lists {}, of which {} had to be written.",
                self.to.join("index.html").display(),
                counted(done.documents, "document"),
                done.documents - done.present
            ));
            Ok(())
        });
        exporting.await?
    }
}
