//! `spoolgate destination …`

use anyhow::{Result, bail, ensure};
use serde_json::{Value, json};

use super::Site;
use super::listing::{Style, moment};
use super::output::{note, say};
use crate::config::Settings;
use crate::deliver::{self, Transports};
use crate::problem::Problem;
use crate::rules::{Address, Destination, Need, Rules};
use crate::store::{Depth, Outcome};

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
                for depth in deliver::destinations(&store, &rules).await? {
                    let (mut row, rule) = (row(&depth), rules.destination(&depth.destination));
                    row["url"] = json!(rule.map(|rule| &rule.address));
                    row["failover"] = json!(rule.and_then(|rule| Some(&rule.failover.as_ref()?.to.name)));
                    listing.row(&row)?;
                }
                listing.finish()
            }
            Self::Pause { pattern } => {
                // A misspelt name would pause nothing. Wrong rules, though, must not keep anybody from pausing.
                if !pattern.contains(['*', '?'])
                    && let Ok(rules) = settings.rules()
                    && !store.depths().await?.iter().any(|depth| depth.destination == pattern)
                {
                    rules.destination_or_url(&pattern)?;
                }
                store.pause(pattern.clone()).await.map(|()| note(format!("{pattern} is paused.")))
            }
            Self::Resume { pattern } => {
                let ended = store.resume(pattern.clone()).await?;
                ended.iter().for_each(|pause| note(format!("{pause} is resumed.")));
                if let Some(wider) = store.pause_of(&pattern).await? {
                    bail!("{pattern} stays paused, as part of {wider}");
                }
                ensure!(!ended.is_empty(), "{pattern} is not paused");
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

pub fn row(depth: &Depth) -> Value {
    let state = match depth {
        Depth { is_paused: true, .. } => "paused",
        Depth { is_sending: true, .. } => "sending",
        Depth { reason: Some(_), .. } => "retrying",
        Depth { waiting: 1.., .. } => "waiting",
        _ => "idle",
    };
    json!({
        "name": depth.destination,
        "state": state,
        "waiting": depth.waiting,
        "held": depth.held,
        "failed": depth.failed,
        "oldest": depth.oldest.map(|(_, made)| moment(made)),
        "reason": depth.reason,
    })
}
