//! `spoolgate destination …`

use super::Site;
use super::listing::Style;
use super::output::{note, say};
use crate::config::Settings;
use crate::model::error::{Result, bail};
use crate::model::problem::Problem;
use crate::pipeline::deliver::{self, Transports};
use crate::rows;
use crate::rules::{Address, Destination, Need, Rules};
use crate::store::Outcome;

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

/// What an operator means by a name or a URL, and the rules that say so.
pub fn named(settings: &Settings, name: &str) -> Result<(Destination, Rules)> {
    let rules = settings.rules()?;
    let destination = rules.destination_or_url(name)?;
    let need = match destination.address {
        Address::Mail(_) => Some(Need::Mail),
        Address::Fax(_) => Some(Need::Fax),
        _ => None,
    };
    if let Some((lack, remedy)) = need.filter(|&need| !settings.has(need)).map(Need::lack) {
        bail!(Problem::new(lack).hint(remedy.to_owned()));
    }
    Ok((destination, rules))
}

impl Command {
    pub async fn run(self, site: &Site) -> Result<()> {
        let (settings, store) = (site.settings()?, site.store().await?);
        match self {
            Self::List(style) => {
                let rules = settings.rules()?;
                let mut listing =
                    style.listing(&["name", "state", "waiting", "held", "failed", "oldest", "url", "reason"]);
                rows::destinations(&store, &rules).await?.iter().try_for_each(|row| listing.row(row))?;
                listing.finish()
            }
            Self::Pause { pattern } => {
                // Wrong rules must not keep anybody from pausing.
                deliver::pause(&store, settings.rules().ok().as_ref(), &pattern)
                    .await
                    .map(|()| note(format!("{pattern} is paused.")))
            }
            Self::Resume { pattern } => {
                deliver::resume(&store, &pattern).await?.iter().for_each(|pause| note(format!("{pause} is resumed.")));
                Ok(())
            }
            Self::Test { destination } => {
                let ((to, rules), transports) = (named(&settings, &destination)?, Transports::new(&settings)?);
                let verdict = deliver::send_test_page(&store, rules.into(), &transports, to).await?;
                match (verdict.outcome, verdict.words.as_str()) {
                    (Outcome::Sent, "") => say(format!("{destination} took the test page.")),
                    (Outcome::Sent, words) => say(format!("{destination} took the test page: {words}")),
                    (_, words) => bail!("{destination} did not take the test page: {words}"),
                }
            }
        }
    }
}
