//! `spoolgate trace`

use super::ConfigFile;
use super::listing::Style;
use crate::model::error::Result;
use crate::model::ids::DocumentId;
use crate::ops::{Operator, accounting};

#[derive(clap::Args)]
pub struct Trace {
    document: DocumentId,
    #[command(flatten)]
    style: Style,
}

impl Trace {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let caller: Operator = config.caller().await?;
        let columns = &["sent", "state", "recipient", "destination", "url", "delivery", "bundle"];
        self.style.print_paged(columns, |paging| accounting::trace(caller.clone(), self.document, paging)).await
    }
}
