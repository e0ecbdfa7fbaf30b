//! `spoolgate note`

use super::ConfigFile;
use crate::model::error::Result;
use crate::model::ids::DocumentId;
use crate::ops::annotations::{self, NewNote};

#[derive(clap::Args)]
pub struct Note {
    id: DocumentId,
    text: String,
    /// The page within the document
    #[arg(long, value_name = "N", default_value_t = 1)]
    page: u64,
}

impl Note {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        annotations::add_note(config.caller().await?, self.id, NewNote { page: self.page, text: self.text }).await
    }
}
