//! `spoolgate correct`

use super::ConfigFile;
use super::flags::name_and_value;
use crate::model::error::Result;
use crate::model::ids::DocumentId;
use crate::ops::annotations;

#[derive(clap::Args)]
pub struct Correct {
    id: DocumentId,
    /// Repeat a name for a list or the two ends of a range; NAME= removes the value
    #[arg(value_name = "NAME=VALUE", required = true, value_parser = name_and_value)]
    values: Vec<(String, String)>,
}

impl Correct {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        annotations::correct(config.caller().await?, self.id, self.values).await
    }
}
