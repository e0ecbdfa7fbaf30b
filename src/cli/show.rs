//! `spoolgate show`

use std::num::NonZeroUsize;

use serde_json::Value;

use super::ConfigFile;
use super::listing::{Style, entries, plain, print_as_json};
use super::output::say;
use crate::model::error::Result;
use crate::model::ids::DocumentId;
use crate::ops::{Paging, documents};

#[derive(clap::Args)]
pub struct Show {
    id: DocumentId,
    /// At most this many related documents
    #[arg(long, value_name = "N")]
    limit: Option<NonZeroUsize>,
    /// Go on from the related_next that the same command gave before
    #[arg(long, value_name = "CURSOR")]
    after: Option<String>,
    #[command(flatten)]
    style: Style,
}

impl Show {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let paging = Paging { limit: self.limit.map(NonZeroUsize::get), ..Paging::of_command(self.after) };
        let details = documents::show(config.caller().await?, self.id, paging).await?;
        if self.style.json {
            return print_as_json(&details);
        }
        for (key, value) in entries(&details)? {
            // It only tells a viewer how to show the pages.
            if key == "drawn" {
                continue;
            }
            // Notes, reviews and the like get a line each.
            let lines = match value {
                Value::Array(items) if items.iter().all(Value::is_object) => items,
                other => vec![other],
            };
            for line in lines {
                let text = plain(&line)?;
                if !text.is_empty() {
                    say(format!("{key:<12} {text}"))?;
                }
            }
        }
        Ok(())
    }
}
