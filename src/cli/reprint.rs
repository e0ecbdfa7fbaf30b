//! `spoolgate reprint`

use super::ConfigFile;
use super::output::{note, say};
use crate::model::error::Result;
use crate::model::ids::{BundleId, DocumentId};
use crate::model::page::PageChoice;
use crate::ops::reprints::{self, Changes};

#[derive(clap::Args)]
pub struct Reprint {
    /// The document
    #[arg(required_unless_present = "bundle", conflicts_with = "bundle")]
    document: Option<DocumentId>,
    /// A past bundle, instead of a document
    #[arg(long, value_name = "ID")]
    bundle: Option<BundleId>,
    /// Only these pages, counted within the document: 2, 2-3, 4- or 1,5-6
    #[arg(long, value_name = "PAGES", conflicts_with = "bundle")]
    pages: Option<PageChoice>,
    #[command(flatten)]
    changes: Changes,
}

impl Reprint {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let reprinted = match self.bundle {
            Some(bundle) => reprints::bundle(config.caller().await?, bundle, self.changes).await?,
            None => {
                let ids = Vec::from_iter(self.document);
                reprints::documents(config.caller().await?, ids, self.pages, self.changes).await?
            }
        };
        note(format!("Bundle {} is queued for {}.", reprinted.bundle, reprinted.destinations.join(", ")));
        say(reprinted.bundle)
    }
}
