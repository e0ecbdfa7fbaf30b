//! `spoolgate reprint`

use super::Site;
use super::output::{note, say};
use crate::model::error::Result;
use crate::model::page::PageChoice;
use crate::pipeline::distribute::{self, Changes, Subject};
use crate::store::{BundleId, DocumentId};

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
    pub async fn run(self, site: &Site) -> Result<()> {
        let (rules, store) = (site.settings()?.rules()?, site.store().await?);
        let subject =
            self.bundle.map_or(Subject::Documents(Vec::from_iter(self.document), self.pages), Subject::Bundle);
        let bundle = distribute::reprint(&store, &rules, subject, &self.changes).await?;
        let places: Vec<_> = bundle.targets.iter().map(|target| target.destination.name.as_str()).collect();
        note(format!("Bundle {} is queued for {}.", bundle.id, places.join(", ")));
        say(bundle.id)
    }
}
