//! `spoolgate review`

use super::ConfigFile;
use crate::model::error::Result;
use crate::model::ids::DocumentId;
use crate::model::state::ReviewStatus;
use crate::ops::annotations::{self, NewReview};

#[derive(clap::Args)]
pub struct Review {
    id: DocumentId,
    status: ReviewStatus,
}

impl Review {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        annotations::review(config.caller().await?, self.id, NewReview { status: self.status }).await
    }
}
