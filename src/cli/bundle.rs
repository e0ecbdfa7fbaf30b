//! `spoolgate bundle …`

use super::ConfigFile;
use super::listing::Style;
use super::orders::{self, Safeguards};
use super::output::{Out, note};
use crate::model::error::Result;
use crate::model::ids::{BundleId, DocumentId, JobId};
use crate::model::state::{BundleOrder, BundleState};
use crate::model::units::counted;
use crate::ops::bundles::{self, BundledDocument};
use crate::ops::{Caller, List, Operator, Paging};
use crate::render::Output;

const DOCUMENTS_AT_A_TIME: usize = 1000;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the bundles, oldest first
    List {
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
    /// Only bundles in one of these states
    #[arg(long, value_delimiter = ',')]
    state: Vec<BundleState>,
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

impl From<Filter> for bundles::Filter {
    fn from(Filter { state, recipient, schedule, job, document }: Filter) -> Self {
        Self { states: state, recipient, schedule, job, document, ..Self::default() }
    }
}

const FILTERS: [&str; 6] = ["state", "recipient", "schedule", "job", "document", "all"];

#[derive(clap::Args)]
pub struct Chosen {
    #[arg(required_unless_present_any = FILTERS, conflicts_with_all = FILTERS)]
    ids: Vec<BundleId>,
    /// All that the order applies to
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    filter: Filter,
    #[command(flatten)]
    safeguards: Safeguards,
}

impl Command {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        match self {
            Self::List { filter, style } => list(config.caller().await?, filter.into(), &style).await,
            Self::Show { id, style } => {
                let caller: Caller = config.caller().await?;
                let columns = &["document", "report", "job", "pages", "masked", "fields"];
                style.print_paged(columns, |paging| contents(caller.clone(), id, paging)).await
            }
            Self::Get { id, output, out } => {
                out.save(bundles::download(config.caller().await?, id, output).await?).await
            }
            Self::Send(chosen) => chosen.order(config, BundleOrder::Send, "Closed").await,
            Self::Approve(chosen) => chosen.order(config, BundleOrder::Approve, "Approved").await,
            Self::Reject(chosen) => chosen.order(config, BundleOrder::Reject, "Rejected").await,
        }
    }
}

async fn list(caller: Operator, filter: bundles::Filter, style: &Style) -> Result<()> {
    let columns = &["id", "recipient", "state", "schedule", "documents", "destinations", "created"];
    style.print_paged(columns, |paging| bundles::list(caller.clone(), filter.clone(), paging, false)).await
}

async fn contents(caller: Caller, id: BundleId, paging: Paging) -> Result<List<BundledDocument>> {
    let details = bundles::show(caller, id, Paging { limit: Some(DOCUMENTS_AT_A_TIME), ..paging }).await?;
    Ok(List { items: details.contents, next: details.contents_next, all_ids: None })
}

impl Chosen {
    async fn order(self, config: &ConfigFile, verb: BundleOrder, done: &str) -> Result<()> {
        let filter = if self.ids.is_empty() { Some(bundles::Filter::from(self.filter)) } else { None };
        let outcome = bundles::order(config.caller().await?, self.safeguards.order(verb, self.ids, filter)).await?;
        orders::report::<BundleId>(&outcome, || note(format!("{done} {}.", counted(outcome.done, "bundle"))))
    }
}
