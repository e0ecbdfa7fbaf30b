//! `spoolgate delivery …`

use super::ConfigFile;
use super::listing::{Style, entries, plain, print_as_json};
use super::orders::{self, Safeguards};
use super::output::{note, say};
use crate::model::error::{Result, ensure};
use crate::model::ids::{DeliveryId, JobId};
use crate::model::state::{DeliveryOrder as Verb, DeliveryState};
use crate::model::units::{Period, Time, counted};
use crate::ops::answers::Moment;
use crate::ops::deliveries::{self, DeliveryOrder, Filter, To};
use crate::ops::{Operator, Outcome};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the deliveries, oldest first
    List {
        #[command(flatten)]
        style: Style,
        #[command(flatten)]
        choice: Choice,
    },
    /// Show a delivery, and every attempt with the remote's words
    Show {
        id: DeliveryId,
        #[command(flatten)]
        style: Style,
    },
    /// Keep deliveries from being sent; later ones pass them
    Hold(Chosen),
    /// Let held deliveries go
    Release(Chosen),
    /// Try failed or waiting deliveries now, with a new allowance of retries
    Retry(Chosen),
    /// Move unsent deliveries to another destination
    Reroute {
        /// A destination's name, or a URL
        #[arg(long, value_name = "DESTINATION")]
        to: String,
        #[command(flatten)]
        chosen: Chosen,
    },
    /// Move deliveries forward or back in their queues
    Priority {
        /// From 1 to 100. The highest goes first, and a new delivery has 50
        #[arg(long, value_name = "PRIORITY", value_parser = clap::value_parser!(u8).range(1..=100))]
        to: u8,
        #[command(flatten)]
        chosen: Chosen,
    },
    /// Set the time of the next attempt; later deliveries wait for it
    Reschedule {
        /// A length of time from now (2h), a time of day (18:30), or a date and time (2026-04-01T06:00)
        #[arg(long, value_name = "TIME")]
        at: Time,
        #[command(flatten)]
        chosen: Chosen,
    },
    /// Change how long deliveries are kept once they are sent or have failed
    Retain {
        /// Such as 30d or forever. It counts from now for those that have ended
        #[arg(long = "for", value_name = "PERIOD")]
        period: Period,
        #[command(flatten)]
        chosen: Chosen,
    },
    /// Delete deliveries
    Delete(Chosen),
    /// Send again what was sent and is still retained, as new deliveries
    Resend {
        /// A destination's name, or a URL [default: the same]
        #[arg(long, value_name = "DESTINATION")]
        to: Option<String>,
        #[command(flatten)]
        chosen: Chosen,
    },
}

#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Which deliveries (in a pattern, * and ? are wildcards)")]
pub struct Choice {
    ids: Vec<DeliveryId>,
    /// A destination's name or URL
    #[arg(long, value_name = "PATTERN")]
    destination: Option<String>,
    /// A recipient's name
    #[arg(long, value_name = "PATTERN")]
    recipient: Option<String>,
    /// A job's id, or its name
    #[arg(long, value_name = "ID|PATTERN")]
    job: Option<String>,
    /// In one of these states
    #[arg(long, value_delimiter = ',')]
    state: Vec<DeliveryState>,
    /// Made longer ago than this, such as 2h
    #[arg(long, value_name = "PERIOD")]
    older_than: Option<Period>,
    /// Made less long ago than this
    #[arg(long, value_name = "PERIOD")]
    newer_than: Option<Period>,
}

impl Choice {
    fn has_filter(&self) -> bool {
        *self != Self { ids: self.ids.clone(), ..Self::default() }
    }

    fn filter(self) -> Filter {
        let job: Option<JobId> = self.job.as_deref().and_then(|job| job.parse().ok());
        Filter {
            ids: self.ids,
            states: self.state,
            destination: self.destination,
            recipient: self.recipient,
            job,
            job_name: if job.is_some() { None } else { self.job },
            older_than: self.older_than,
            newer_than: self.newer_than,
            ..Filter::default()
        }
    }
}

#[derive(clap::Args)]
pub struct Chosen {
    #[command(flatten)]
    safeguards: Safeguards,
    #[command(flatten)]
    choice: Choice,
    /// Every delivery
    #[arg(long)]
    all: bool,
}

impl Command {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        match self {
            Self::List { choice, style } => list(config.caller().await?, choice.filter(), &style).await,
            Self::Show { id, style } => show(config.caller().await?, id, &style).await,
            Self::Hold(chosen) => chosen.order(config, Verb::Hold, None, "held").await,
            Self::Release(chosen) => chosen.order(config, Verb::Release, None, "queued").await,
            Self::Retry(chosen) => chosen.order(config, Verb::Retry, None, "queued").await,
            Self::Reroute { to, chosen } => {
                let done = format!("rerouted to {to}");
                chosen.order(config, Verb::Reroute, Some(to), &done).await
            }
            Self::Priority { to, chosen } => {
                chosen.order(config, Verb::Priority, Some(to.to_string()), &format!("at priority {to}")).await
            }
            Self::Reschedule { at: Time(at), chosen } => {
                chosen.order(config, Verb::Reschedule, Some(at.to_string()), &format!("due at {}", Moment(at))).await
            }
            Self::Retain { period, chosen } => {
                chosen.order(config, Verb::Retain, Some(period.to_string()), &format!("retained for {period}")).await
            }
            Self::Delete(chosen) => chosen.order(config, Verb::Delete, None, "deleted").await,
            Self::Resend { to, chosen } => chosen.order(config, Verb::Resend, to, "queued again").await,
        }
    }
}

impl Chosen {
    /// `done` goes on from "Delivery 7 is".
    async fn order(self, config: &ConfigFile, verb: Verb, to: Option<String>, done: &str) -> Result<()> {
        let ids = self.choice.ids.clone();
        let filter = if self.choice.has_filter() { Some(self.choice.filter()) } else { None };
        let is_narrowed = !ids.is_empty() || filter.is_some();
        ensure!(
            self.all != is_narrowed,
            Invalid,
            "choose deliveries by their ids and by filters such as --destination, or else with --all"
        );
        let order = DeliveryOrder { to: to.map(To::Text), ..self.safeguards.order(verb, ids, filter) };
        let outcome = deliveries::order(config.caller().await?, order).await?;
        orders::report::<DeliveryId>(&outcome, || tell(&outcome, done))
    }
}

fn tell(outcome: &Outcome, done: &str) {
    match (&outcome.done_ids[..], &outcome.made[..]) {
        ([], _) if outcome.passed.is_empty() && outcome.under_way.is_empty() => note("No delivery matches."),
        ([], _) => {}
        ([id], [new]) => note(format!("Delivery {id} is {done}, as delivery {new}.")),
        ([id], _) => note(format!("Delivery {id} is {done}.")),
        (ids, _) => note(format!("{} deliveries are {done}.", ids.len())),
    }
    for id in &outcome.under_way {
        note(format!(
            "An attempt at delivery {id} is under way, and may still get through. If it does not, the order stands."
        ));
    }
}

async fn list(caller: Operator, filter: Filter, style: &Style) -> Result<()> {
    let columns = &["id", "job", "recipient", "destination", "state", "priority", "attempts", "next_attempt", "reason"];
    style.print_paged(columns, |paging| deliveries::list(caller.clone(), filter.clone(), paging, false)).await
}

async fn show(caller: Operator, id: DeliveryId, style: &Style) -> Result<()> {
    let details = deliveries::show(caller, id).await?;
    if style.json {
        return print_as_json(&details);
    }
    for (key, value) in entries(&details.delivery)? {
        if !value.is_null() {
            say(format!("{key:<14}{}", plain(&value)?))?;
        }
    }
    say(format!("\n{}", counted(details.delivery.attempts, "attempt")))?;
    style.print(&["attempt", "began", "destination", "outcome", "words"], &details.history)
}
