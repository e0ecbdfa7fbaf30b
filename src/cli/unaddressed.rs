//! `spoolgate unaddressed …`

use super::ConfigFile;
use super::listing::Style;
use super::orders::{self, Safeguards};
use super::output::note;
use crate::model::error::Result;
use crate::model::ids::{DocumentId, JobId};
use crate::model::units::counted;
use crate::ops::Operator;
use crate::ops::unaddressed::{self, Filter, UnaddressedOrder, Verb};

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
    /// Say that withheld ones are all the owner's whom their fields name, and send them
    Release(Chosen),
    /// Take them off the list without sending them
    Dismiss(Chosen),
}

#[derive(clap::Args)]
pub struct Chosen {
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    safeguards: Safeguards,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct Choice {
    documents: Vec<DocumentId>,
    /// Those of this job
    #[arg(long, value_name = "ID")]
    job: Option<JobId>,
    /// All of them
    #[arg(long)]
    all: bool,
}

impl Chosen {
    fn order(self, verb: Verb) -> UnaddressedOrder {
        let filter = self.choice.job.map(|job| Filter { job: Some(job) });
        self.safeguards.order(verb, self.choice.documents, filter)
    }
}

impl Command {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let caller: Operator = config.caller().await?;
        match self {
            Self::List { job, style } => {
                let columns = &["document", "job", "report", "withheld", "reason"];
                style
                    .print_paged(columns, |paging| unaddressed::list(caller.clone(), Filter { job }, paging, false))
                    .await
            }
            Self::Retry(chosen) => {
                let outcome = unaddressed::order(caller.clone(), chosen.order(Verb::Retry)).await?;
                let left = unaddressed::count(caller).await?;
                // One that found no new recipient is passed over, but was tried.
                let passed = outcome.passed.len() + outcome.more_passed.unwrap_or(0);
                let tried = counted(outcome.done + passed - outcome.refusals.len(), "document");
                let found = counted(outcome.made.len(), "new recipient");
                orders::report::<DocumentId>(&outcome, || {
                    note(format!("Tried {tried}, and found {found}. The list now has {left}."));
                })
            }
            Self::Release(chosen) => {
                let outcome = unaddressed::order(caller.clone(), chosen.order(Verb::Release)).await?;
                let left = unaddressed::count(caller).await?;
                let released = counted(outcome.done, "document");
                let found = counted(outcome.made.len(), "new recipient");
                orders::report::<DocumentId>(&outcome, || {
                    note(format!("Released {released}, and found {found}. The list now has {left}."))
                })
            }
            Self::Dismiss(chosen) => {
                let outcome = unaddressed::order(caller, chosen.order(Verb::Dismiss)).await?;
                orders::report::<DocumentId>(&outcome, || {
                    note(format!("Dismissed {}.", counted(outcome.done, "document")))
                })
            }
        }
    }
}
