//! `spoolgate hold …`: legal holds.

use super::ConfigFile;
use super::listing::Style;
use super::output::note;
use crate::model::error::Result;
use crate::model::units::counted;
use crate::ops::Operator;
use crate::ops::holds::{self, Scope};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Keep documents from every kind of deletion, also those that arrive later
    Add {
        name: String,
        /// Only documents of this report
        #[arg(long, value_name = "NAME")]
        report: Option<String>,
        /// A condition on fields and job attributes
        #[arg(long = "where", value_name = "CONDITION", required_unless_present = "report")]
        condition: Option<String>,
    },
    /// End a hold
    Release { name: String },
    /// List the holds
    List(Style),
}

impl Command {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let caller: Operator = config.caller().await?;
        match self {
            Self::Add { name, report, condition } => {
                let documents = holds::add(caller, name.clone(), Scope { report, condition }).await?;
                note(format!("The hold \"{name}\" covers {} now.", counted(documents, "document")));
                Ok(())
            }
            Self::Release { name } => holds::release(caller, name).await,
            Self::List(style) => {
                let columns = &["name", "created", "documents", "report", "where", "problem"];
                style.print_paged(columns, |paging| holds::list(caller.clone(), paging)).await
            }
        }
    }
}
