//! `spoolgate runs`

use super::ConfigFile;
use super::listing::Style;
use crate::model::error::Result;
use crate::ops::{Local, search};

#[derive(clap::Args)]
pub struct Runs {
    report: String,
    #[command(flatten)]
    style: Style,
}

impl Runs {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let caller: Local = config.caller().await?;
        let columns = &["job", "arrived", "name", "pages", "documents"];
        self.style.print_paged(columns, |paging| search::runs(caller.clone(), &self.report, paging)).await
    }
}
