//! `spoolgate destination …`

use super::ConfigFile;
use super::listing::Style;
use super::output::{note, say};
use crate::model::error::Result;
use crate::ops::{Operator, destinations};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the destinations that have a rule or something unsent
    List(Style),
    /// Begin no attempt at a destination until it is resumed; its deliveries keep their order
    Pause {
        /// A name or a URL, in which * and ? are wildcards
        pattern: String,
    },
    /// End the pauses that match
    Resume {
        /// As given to pause; * for all
        pattern: String,
    },
    /// Send a test page now, and show the remote's answer
    Test {
        /// A name or a URL
        destination: String,
    },
}

impl Command {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        let caller: Operator = config.caller().await?;
        match self {
            Self::List(style) => {
                let columns = &["name", "state", "waiting", "held", "failed", "oldest", "url", "reason"];
                style.print_paged(columns, |paging| destinations::list(caller.clone(), paging)).await?;
            }
            Self::Pause { pattern } => {
                destinations::pause(caller, &pattern).await?;
                note(format!("{pattern} is paused."));
            }
            Self::Resume { pattern } => {
                for pause in destinations::resume(caller, &pattern).await? {
                    note(format!("{pause} is resumed."));
                }
            }
            Self::Test { destination } => match destinations::test(caller, &destination).await?.as_str() {
                "" => say(format!("{destination} took the test page."))?,
                reply => say(format!("{destination} took the test page: {reply}"))?,
            },
        }
        Ok(())
    }
}
