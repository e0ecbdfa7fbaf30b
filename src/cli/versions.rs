//! `spoolgate versions`

use super::ConfigFile;
use super::listing::Style;
use crate::model::error::Result;
use crate::model::ids::DocumentId;
use crate::ops::documents;

#[derive(clap::Args)]
pub struct Versions {
    id: DocumentId,
    #[command(flatten)]
    style: Style,
}

impl Versions {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let versions = documents::versions(config.caller().await?, self.id).await?;
        self.style.print(&["id", "job", "arrived", "pages", "fields"], &versions)
    }
}
