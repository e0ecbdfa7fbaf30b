//! `spoolgate delivery …`

use jiff::Timestamp;
use serde_json::json;

use super::Site;
use super::listing::{Style, plain};
use super::output::{note, say};
use crate::model::error::{Result, bail};
use crate::model::problem::Problem;
use crate::model::units::{Period, Time, counted};
use crate::rows::{self, moment};
use crate::store::{DeliveryId, DeliveryState, Filter, Order, Store, Tally};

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

#[derive(clap::Args)]
pub struct Chosen {
    #[command(flatten)]
    choice: Choice,
    /// Every delivery
    #[arg(long)]
    all: bool,
}

impl Choice {
    fn filter(self) -> Filter {
        let Self { ids, destination, recipient, job, state, older_than, newer_than } = self;
        let id = job.as_deref().and_then(|job| job.parse().ok());
        Filter {
            ids,
            states: state,
            destination,
            recipient,
            job: id,
            job_name: job.filter(|_| id.is_none()),
            made_before: older_than.map(|age| age.before(Timestamp::now())),
            newest_first: false,
            made_since: newer_than.map(|age| age.before(Timestamp::now())),
        }
    }
}

impl Command {
    pub async fn run(self, site: &Site) -> Result<()> {
        let place = |name: &str| super::destination::named(&site.settings()?, name).map(|(to, _)| Box::new(to));
        let (order, done, Chosen { choice, all }) = match self {
            Self::List { choice, style } => return list(&site.store().await?, &choice.filter(), &style).await,
            Self::Show { id, style } => return show(&site.store().await?, id, &style).await,
            Self::Hold(chosen) => (Order::Hold, "held".into(), chosen),
            Self::Release(chosen) => (Order::Release, "queued".into(), chosen),
            Self::Retry(chosen) => (Order::Retry, "queued".into(), chosen),
            Self::Reroute { to, chosen } => (Order::Reroute(place(&to)?), format!("rerouted to {to}"), chosen),
            Self::Priority { to, chosen } => (Order::Priority(to), format!("at priority {to}"), chosen),
            Self::Reschedule { at: Time(at), chosen } => {
                (Order::Reschedule(at), format!("due at {}", moment(at)), chosen)
            }
            Self::Retain { period, chosen } => (Order::Retain(period), format!("retained for {period}"), chosen),
            Self::Delete(chosen) => (Order::Delete, "deleted".into(), chosen),
            Self::Resend { to, chosen } => {
                (Order::Resend(to.as_deref().map(place).transpose()?), "queued again".into(), chosen)
            }
        };
        if all != (choice == Choice::default()) {
            bail!(Problem::new(
                "choose deliveries by their ids and by filters such as --destination, or else with --all"
            ));
        }
        let (store, filter) = (site.store().await?, choice.filter());
        for &id in &filter.ids {
            store.delivery(id).await?;
        }
        report(&store.order_deliveries(&filter, &order).await?, &done, !filter.ids.is_empty())
    }
}

/// To pass over a delivery is a failure only if it was asked for by its id.
fn report(tally: &Tally, done: &str, by_id: bool) -> Result<()> {
    match (&tally.done[..], &tally.made[..]) {
        ([], _) if tally.passed.is_empty() => note("No delivery matches."),
        ([], _) => {}
        ([id], [new]) => note(format!("Delivery {id} is {done}, as delivery {new}.")),
        ([id], _) => note(format!("Delivery {id} is {done}.")),
        (ids, _) => note(format!("{} deliveries are {done}.", ids.len())),
    }
    for id in &tally.under_way {
        note(format!("An attempt at delivery {id} is under way, and may still get through."));
    }
    let objection = |(id, objection): &(DeliveryId, &str)| format!("delivery {id} {objection}");
    match tally.passed.first() {
        Some(_) if by_id => {
            bail!(Conflict, "{}", tally.passed.iter().map(objection).collect::<Vec<_>>().join("\n       "))
        }
        Some(first) => note(format!("{} that matched stayed unchanged: {}.", tally.passed.len(), objection(first))),
        None => {}
    }
    Ok(())
}

async fn list(store: &Store, filter: &Filter, style: &Style) -> Result<()> {
    let mut listing = style.listing(&[
        "id",
        "job",
        "recipient",
        "destination",
        "state",
        "priority",
        "attempts",
        "next_attempt",
        "reason",
    ]);
    let mut deliveries = store.matching_deliveries(filter, DeliveryId::default()).await?;
    while let Some(last) = deliveries.last().map(|delivery| delivery.id) {
        deliveries.iter().try_for_each(|delivery| listing.row(&rows::delivery(delivery)))?;
        deliveries = store.matching_deliveries(filter, last).await?;
    }
    listing.finish()
}

async fn show(store: &Store, id: DeliveryId, style: &Style) -> Result<()> {
    let delivery = store.delivery(id).await?;
    let history = rows::history(store, &delivery).await?;
    let mut whole = rows::delivery(&delivery);
    if style.json {
        whole["history"] = history.into();
        return say(json!([whole]));
    }
    for (key, value) in whole.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null()) {
        say(format!("{key:<14}{}", plain(value)))?;
    }
    say(format!("\n{}", counted(delivery.attempts, "attempt")))?;
    let mut listing = style.listing(&["attempt", "began", "destination", "outcome", "words"]);
    history.into_iter().try_for_each(|call| listing.row(&call))?;
    listing.finish()
}
