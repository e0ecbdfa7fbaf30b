//! `spoolgate note`, `spoolgate correct` and `spoolgate review`

use super::Site;
use crate::archive;
use crate::model::error::Result;
use crate::store::{DocumentId, ReviewStatus, Store};

#[derive(clap::Args)]
pub struct Note {
    id: DocumentId,
    text: String,
    /// The page within the document
    #[arg(long, value_name = "N", default_value_t = 1)]
    page: u64,
}

impl Note {
    pub async fn run(self, store: Store) -> Result<()> {
        store.add_note(self.id, self.page, self.text).await
    }
}

#[derive(clap::Args)]
pub struct Correct {
    id: DocumentId,
    /// Repeat a name for a list or the two ends of a range; NAME= removes the value
    #[arg(value_name = "NAME=VALUE", required = true, value_parser = assignment)]
    values: Vec<(String, String)>,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned())).ok_or("write NAME=VALUE")
}

impl Correct {
    pub async fn run(self, site: &Site) -> Result<()> {
        archive::correct(&site.store().await?, &site.settings()?.rules()?, self.id, &self.values).await
    }
}

#[derive(clap::Args)]
pub struct Review {
    id: DocumentId,
    status: ReviewStatus,
}

impl Review {
    pub async fn run(self, store: Store) -> Result<()> {
        store.review(self.id, self.status).await
    }
}
