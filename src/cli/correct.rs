//! `spoolgate correct`

use super::ConfigFile;
use super::flags::name_and_value;
use super::listing::printable;
use super::output::note;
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
        let id = self.id;
        let corrected = annotations::correct(config.caller().await?, id, self.values).await?;
        for astray in corrected.astray {
            note(printable(&astray.to_string()));
        }
        if !corrected.new_recipients.is_empty() {
            note(format!("Document {id} now goes to {}.", printable(&corrected.new_recipients.join(", "))));
        }
        if let Some(reason) = corrected.still_listed {
            note(format!("Document {id} is on the list of unaddressed documents: {}", printable(&reason)));
        }
        Ok(())
    }
}
