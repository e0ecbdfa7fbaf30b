//! `spoolgate runs` and `spoolgate versions`

use serde_json::json;

use super::Site;
use super::listing::Style;
use crate::archive;
use crate::model::error::Result;
use crate::rows::{self, moment};
use crate::store::{DocumentId, JobId};

#[derive(clap::Args)]
pub struct Runs {
    report: String,
    #[command(flatten)]
    style: Style,
}

impl Runs {
    pub async fn run(self, site: &Site) -> Result<()> {
        let store = site.store().await?;
        if !store.has_report(&self.report).await? {
            site.settings()?.rules()?.report(&self.report)?;
        }
        let (mut listing, mut after) =
            (self.style.listing(&["job", "arrived", "name", "pages", "documents"]), JobId::default());
        while let runs = store.runs(&self.report, after).await?
            && let Some(last) = runs.last()
        {
            after = last.job;
            for run in runs {
                listing.row(&json!({ "job": run.job, "arrived": moment(run.arrived), "name": run.name, "pages": run.pages, "documents": run.documents }))?;
            }
        }
        listing.finish()
    }
}

#[derive(clap::Args)]
pub struct Versions {
    id: DocumentId,
    #[command(flatten)]
    style: Style,
}

impl Versions {
    pub async fn run(self, site: &Site) -> Result<()> {
        let (store, rules) = (site.store().await?, site.settings()?.rules()?);
        let stored = store.document(self.id).await?;
        store.audit("search", json!({ "versions_of": self.id })).await?;
        let mut listing = self.style.listing(&["id", "job", "arrived", "pages", "fields"]);
        archive::versions(&store, &rules, &stored, |version| listing.row(&rows::document(version))).await?;
        listing.finish()
    }
}
