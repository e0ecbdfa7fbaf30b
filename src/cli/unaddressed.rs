//! `spoolgate unaddressed …`

use serde_json::json;

use super::Site;
use super::listing::Style;
use super::output::note;
use crate::model::error::{Result, bail};
use crate::model::units::counted;
use crate::pipeline::distribute;
use crate::store::{DocumentId, JobId, Store, Unaddressed};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the documents that nobody got, or not everybody who should have, and why
    List {
        /// Only those of this job
        #[arg(long, value_name = "ID")]
        job: Option<JobId>,
        #[command(flatten)]
        style: Style,
    },
    /// Put them through the distributions again; nobody gets a document twice
    Retry(Chosen),
    /// Take them off the list without sending them
    Dismiss(Chosen),
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct Chosen {
    documents: Vec<DocumentId>,
    /// Those of this job
    #[arg(long, value_name = "ID")]
    job: Option<JobId>,
    /// All of them
    #[arg(long)]
    all: bool,
}

impl Chosen {
    /// Hands them to `work` a few at a time, and returns how many there were.
    async fn each(mut self, store: &Store, mut work: impl AsyncFnMut(Vec<Unaddressed>) -> Result<()>) -> Result<usize> {
        let (is_by_id, mut after, mut count) = (!self.documents.is_empty(), DocumentId::default(), 0);
        while let mut listed = store.unaddressed(self.job, after).await?
            && let Some(last) = listed.last()
        {
            after = last.document;
            listed.retain(|one| !is_by_id || self.documents.contains(&one.document));
            self.documents.retain(|id| listed.iter().all(|one| one.document != *id));
            count += listed.len();
            if !listed.is_empty() {
                work(listed).await?;
            }
        }
        match self.documents.first() {
            Some(id) => bail!("document {id} is not listed as lacking a recipient"),
            None => Ok(count),
        }
    }
}

impl Command {
    pub async fn run(self, site: &Site) -> Result<()> {
        let store = site.store().await?;
        match self {
            Self::List { job, style } => {
                let mut listing = style.listing(&["document", "job", "report", "reason"]);
                let show = async |listed: Vec<Unaddressed>| listed.iter().try_for_each(|one| listing.row(&json!(one)));
                Chosen { documents: Vec::new(), job, all: true }.each(&store, show).await?;
                return listing.finish();
            }
            Self::Retry(chosen) => {
                let (rules, mut bundled) = (site.settings()?.rules()?, 0);
                let retry = async |listed: Vec<_>| {
                    distribute::readdress(&store, &rules, &listed).await.map(|more| bundled += more)
                };
                let tried = counted(chosen.each(&store, retry).await?, "document");
                let left = store.count_unaddressed().await?;
                note(format!(
                    "Tried {tried}, and found {}. The list now has {left}.",
                    counted(bundled, "new recipient")
                ));
            }
            Self::Dismiss(chosen) => {
                let dismiss = async |listed: Vec<Unaddressed>| {
                    store.dismiss_unaddressed(listed.iter().map(|one| one.document).collect()).await
                };
                note(format!("Dismissed {}.", counted(chosen.each(&store, dismiss).await?, "document")));
            }
        }
        Ok(())
    }
}
