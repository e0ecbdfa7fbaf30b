//! `spoolgate bundle …`

use serde_json::json;

use super::Site;
use super::listing::Style;
use super::output::{Out, note};
use crate::model::error::Result;
use crate::model::units::counted;
use crate::render::Output;
use crate::rows;
use crate::split::fields_json;
use crate::store::{BundleFilter, BundleId, BundleOrder, BundleState, DocumentId, JobId, Store};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the bundles, oldest first
    List {
        /// Only bundles in one of these states
        #[arg(long, value_delimiter = ',')]
        state: Vec<BundleState>,
        #[command(flatten)]
        filter: Filter,
        #[command(flatten)]
        style: Style,
    },
    /// List a bundle's documents, in its order
    Show {
        id: BundleId,
        #[command(flatten)]
        style: Style,
    },
    /// Write a bundle as its recipient gets it, with its banners and masks
    Get {
        id: BundleId,
        /// What to make of it
        #[arg(long = "as", value_name = "KIND", default_value = "pdf")]
        output: Output,
        #[command(flatten)]
        out: Out,
    },
    /// Close open bundles now, without waiting for their schedule
    Send(Chosen),
    /// Let bundles go that wait for approval
    Approve(Chosen),
    /// Keep waiting bundles from ever being sent; their documents stay in the archive
    Reject(Chosen),
}

#[derive(clap::Args)]
#[group(skip)]
pub struct Filter {
    /// Only this recipient's; * and ? are wildcards
    #[arg(long, value_name = "NAME")]
    recipient: Option<String>,
    /// Only those of this schedule
    #[arg(long, value_name = "NAME")]
    schedule: Option<String>,
    /// Only those with a document of this job
    #[arg(long, value_name = "ID")]
    job: Option<JobId>,
    /// Only those with this document
    #[arg(long, value_name = "ID")]
    document: Option<DocumentId>,
}

const FILTERS: [&str; 5] = ["recipient", "schedule", "job", "document", "all"];

#[derive(clap::Args)]
pub struct Chosen {
    #[arg(required_unless_present_any = FILTERS, conflicts_with_all = FILTERS)]
    ids: Vec<BundleId>,
    /// All that the order applies to
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    filter: Filter,
}

impl From<Filter> for BundleFilter {
    fn from(Filter { recipient, schedule, job, document }: Filter) -> Self {
        Self { recipient, schedule, job, document, ..Self::default() }
    }
}

impl Command {
    pub async fn run(self, site: &Site) -> Result<()> {
        let store = site.store().await?;
        let (order, done, Chosen { mut ids, filter, .. }) = match self {
            Self::List { state, filter, style } => {
                return list(&store, BundleFilter { states: state, ..filter.into() }, &style).await;
            }
            Self::Show { id, style } => return show(&store, id, &style).await,
            Self::Get { id, output, out } => {
                let rules = site.settings()?.rules()?;
                let write = move || out.write(|out| crate::pipeline::deliver::preview(&store, &rules, id, output, out));
                let rendering = tokio::task::spawn_blocking(write).await??;
                rendering.remarks.iter().for_each(|remark| note(format!("note: {remark}")));
                return Ok(());
            }
            Self::Send(chosen) => (BundleOrder::Send, "Closed", chosen),
            Self::Approve(chosen) => (BundleOrder::Approve, "Approved", chosen),
            Self::Reject(chosen) => (BundleOrder::Reject, "Rejected", chosen),
        };
        if ids.is_empty() {
            ids = store.bundles_awaiting(order, filter.into()).await?;
        }
        ids.sort();
        ids.dedup();
        note(format!("{done} {}.", counted(store.order_bundles(ids, order).await?, "bundle")));
        Ok(())
    }
}

async fn list(store: &Store, filter: BundleFilter, style: &Style) -> Result<()> {
    let mut listing = style.listing(&["id", "recipient", "state", "schedule", "documents", "destinations", "created"]);
    let mut after = BundleId::default();
    while let bundles = store.bundles(&filter, after).await?
        && let Some(last) = bundles.last()
    {
        after = last.id;
        bundles.iter().try_for_each(|bundle| listing.row(&rows::bundle(bundle)))?;
    }
    listing.finish()
}

async fn show(store: &Store, id: BundleId, style: &Style) -> Result<()> {
    store.bundle(id).await?;
    store.audit("view", json!({ "bundle": id })).await?;
    let (mut listing, mut last) = (style.listing(&["document", "report", "job", "pages", "masked", "fields"]), None);
    while let mut entries = store.entries(id, last.as_ref()).await?
        && !entries.is_empty()
    {
        for entry in &entries {
            listing.row(&json!({
                "document": entry.stored.id,
                "report": entry.stored.report,
                "job": entry.stored.job,
                "pages": entry.stored.document.pages.count(),
                "masked": entry.mask,
                "fields": fields_json(&entry.fields()),
            }))?;
        }
        last = entries.pop();
    }
    listing.finish()
}
