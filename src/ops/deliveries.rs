//! `delivery list` and `show`, and the orders that steer deliveries.

use std::collections::BTreeSet;

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::answers::{Delivery, Moment};
use super::orders::{self, Action, Effect, no_longer_matches};
use super::paging::{self, one_state};
use super::{Caller, List, Operator, Order, Outcome, Paging, destinations, parse};
use crate::db::{Read, Tx, Window, Work, attempts, audit, deliveries, queues};
use crate::model::error::{Error, Result, bail};
use crate::model::ids::{DeliveryId, JobId};
use crate::model::state::{self, DeliveryOrder as Verb, DeliveryState};
use crate::model::units::{Period, Time};
use crate::pipeline::deliver::steering::{self, Change};
use crate::rules::Address;

/// In names, `*` and `?` are wildcards and case does not count.
#[derive(Default, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Filter {
    /// Only deliveries in this state.
    #[serde(rename = "state", default, deserialize_with = "one_state")]
    #[schemars(with = "Option<DeliveryState>")]
    pub states: Vec<DeliveryState>,
    /// A destination's name or URL, with `*` and `?`.
    pub destination: Option<String>,
    /// A recipient's name, with `*` and `?`.
    pub recipient: Option<String>,
    /// Only those that have pages of this job.
    pub job: Option<JobId>,
    /// Only those that have pages of a job of this name, with `*` and `?`.
    pub job_name: Option<String>,
    /// Made longer ago than this, such as `2h`.
    #[schemars(with = "Option<String>")]
    pub older_than: Option<Period>,
    /// Made less long ago than this.
    #[schemars(with = "Option<String>")]
    pub newer_than: Option<Period>,
    /// For a command's list.
    #[serde(skip)]
    pub ids: Vec<DeliveryId>,
    /// An order's filter may be a list's whole query. Its paging does not count.
    #[serde(rename = "after")]
    #[schemars(skip)]
    pub _after: Option<IgnoredAny>,
    #[serde(rename = "limit")]
    #[schemars(skip)]
    pub _limit: Option<IgnoredAny>,
}

impl From<Filter> for deliveries::Filter {
    fn from(filter: Filter) -> Self {
        let ago = |age: Period| age.before(Timestamp::now());
        Self {
            ids: filter.ids,
            states: filter.states,
            destination: filter.destination.as_deref().map(Address::queue_name),
            recipient: filter.recipient,
            job: filter.job,
            job_name: filter.job_name,
            made_before: filter.older_than.map(ago),
            made_since: filter.newer_than.map(ago),
        }
    }
}

pub async fn list(caller: Operator, filter: Filter, paging: Paging, with_ids: bool) -> Result<List<Delivery>> {
    let store = caller.store();
    let filter = deliveries::Filter::from(filter);
    let ids = paging::all_ids(with_ids, |window| deliveries::ids(store, &filter, window)).await?;
    let window = paging.latest_in_view()?;
    let rows = deliveries::list(store, &filter, window).await?;
    Ok(List::of_rows(rows, window, |delivery| delivery.id.0, |delivery| delivery.into()).with_ids(ids))
}

/// A delivery, with every attempt at it.
#[derive(Serialize, JsonSchema)]
pub struct DeliveryDetails {
    #[serde(flatten)]
    pub delivery: Delivery,
    /// Oldest first.
    pub history: Vec<Attempt>,
}

/// One try at one destination. An attempt that fails over is two of these, with the same number.
#[derive(Serialize, JsonSchema)]
pub struct Attempt {
    /// Its number, from 1.
    pub attempt: u64,
    /// When it began.
    pub began: Moment,
    /// When it ended.
    pub ended: Option<Moment>,
    /// Where it went.
    pub destination: String,
    pub outcome: AttemptOutcome,
    /// What the remote end said.
    pub words: Option<String>,
}

/// How an attempt ended.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum AttemptOutcome {
    /// The destination took it.
    Sent,
    /// It may work later.
    Failed,
    /// It was refused for good.
    Refused,
    /// The fault is in the job.
    Unsendable,
    /// It has not ended yet.
    #[serde(rename = "under way")]
    UnderWay,
    /// The service stopped during it.
    Interrupted,
}

pub async fn show(caller: Operator, id: DeliveryId) -> Result<DeliveryDetails> {
    let delivery = deliveries::get(caller.store(), id).await?;
    let records = attempts::of_delivery(caller.store(), id).await?;
    let count = records.len();
    let mut history = Vec::new();
    for (place, record) in (1..).zip(records) {
        let outcome = match record.outcome {
            Some(state::Outcome::Sent) => AttemptOutcome::Sent,
            Some(state::Outcome::Failed) => AttemptOutcome::Failed,
            Some(state::Outcome::Refused) => AttemptOutcome::Refused,
            Some(state::Outcome::Unsendable) => AttemptOutcome::Unsendable,
            None if place == count && delivery.node.is_some() => AttemptOutcome::UnderWay,
            None => AttemptOutcome::Interrupted,
        };
        history.push(Attempt {
            attempt: record.number,
            began: Moment(record.began),
            ended: record.ended.map(Moment),
            destination: record.destination,
            outcome,
            words: record.reply,
        });
    }
    Ok(DeliveryDetails { delivery: Delivery::from(&delivery), history })
}

/// What an order takes besides its subjects.
#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum To {
    Text(String),
    Number(i64),
}

pub type DeliveryOrder = Order<Verb, DeliveryId, Filter, To>;

pub async fn order(caller: Operator, order: DeliveryOrder) -> Result<Outcome> {
    let change = change(&caller, order.order, order.to.as_ref())?;
    let needs_matches = order.needs_matches()?;
    let filter = deliveries::Filter::from(order.filter.clone().unwrap_or_default());
    let matches = deliveries_that_match(&caller, &order, &filter).await?;
    let selection =
        order.selection(if needs_matches { matches.iter().flatten().copied().collect() } else { Vec::new() });
    // Retrying a whole queue must not let out what was held on purpose.
    let spares_held =
        order.order == Verb::Retry && !selection.is_named && !filter.states.contains(&DeliveryState::Held);
    let action = DeliveryAction { verb: order.order, change, filter, matches, spares_held };
    Ok(orders::carry_out(&caller, action, selection).await?.into())
}

/// `None` if the order names its deliveries and has no filter.
async fn deliveries_that_match(
    caller: &Caller,
    order: &DeliveryOrder,
    filter: &deliveries::Filter,
) -> Result<Option<BTreeSet<DeliveryId>>> {
    if order.filter.is_none() && !order.needs_matches()? {
        return Ok(None);
    }
    Ok(Some(deliveries::ids(caller.store(), filter, Window::ALL).await?.into_iter().collect()))
}

fn change(caller: &Caller, verb: Verb, to: Option<&To>) -> Result<Change> {
    let to = to.map(|to| match to {
        To::Text(text) => text.clone(),
        To::Number(number) => number.to_string(),
    });
    let destination = |name: &str| destinations::named(caller, name).map(Box::new);
    Ok(match (verb, to.as_deref()) {
        (Verb::Hold, None) => Change::Hold,
        (Verb::Release | Verb::Retry, None) => Change::Restart,
        (Verb::Delete, None) => Change::Delete,
        (Verb::Resend, to) => Change::Resend(to.map(destination).transpose()?),
        (Verb::Reroute, Some(to)) => Change::Reroute(destination(to)?),
        (Verb::Priority, Some(to)) => {
            let priority = to.parse().ok().filter(|priority| (1..=100).contains(priority));
            Change::Priority(priority.ok_or_else(|| Error::invalid("a priority is from 1 to 100"))?)
        }
        (Verb::Reschedule, Some(to)) => Change::Reschedule(parse::<Time>("to", to)?.0),
        (Verb::Retain, Some(to)) => Change::Retain(parse("to", to)?),
        (_, Some(_)) => bail!(Invalid, "this order takes no `to`"),
        (_, None) => bail!(Invalid, "this order needs `to`"),
    })
}

struct DeliveryAction {
    verb: Verb,
    change: Change,
    filter: deliveries::Filter,
    /// What the filter gave when the order was given.
    matches: Option<BTreeSet<DeliveryId>>,
    spares_held: bool,
}

impl DeliveryAction {
    /// Of all that a filter asks, only the state and the destination can change while an order is carried out.
    async fn still_matches(&self, db: &dyn Read, id: DeliveryId) -> Result<bool> {
        if self.matches.as_ref().is_some_and(|matches| !matches.contains(&id)) {
            return Ok(false);
        }
        let deliveries::Filter { states, destination, .. } = self.filter.clone();
        if states.is_empty() && destination.is_none() {
            return Ok(true);
        }
        let changeable = deliveries::Filter { ids: vec![id], states, destination, ..deliveries::Filter::default() };
        Ok(!deliveries::ids(db, &changeable, Window::FIRST).await?.is_empty())
    }
}

impl Action for DeliveryAction {
    type Id = DeliveryId;

    async fn objection(&self, db: &dyn Read, id: DeliveryId) -> Result<Option<Effect>> {
        let Some(delivery) = deliveries::find(db, id).await? else { return Ok(Some(Effect::Missing)) };
        if !self.still_matches(db, id).await? {
            return Ok(Some(no_longer_matches()));
        }
        if let Err(reason) = delivery.state.after(self.verb) {
            return Ok(Some(Effect::Refused(reason.into())));
        }
        Ok(match (self.verb, delivery.state) {
            (Verb::Hold, DeliveryState::Held) => Some(Effect::Unchanged("is held already".into())),
            (Verb::Retry, DeliveryState::Held) if self.spares_held => {
                Some(Effect::Refused("is held; release it".into()))
            }
            (Verb::Resend, _) if !steering::can_be_resent(db, &delivery).await? => {
                Some(Effect::Refused("has pages that have left the archive".into()))
            }
            _ => None,
        })
    }

    async fn apply(&self, tx: &Tx, who: &str, ids: &[DeliveryId]) -> Result<Vec<Effect>> {
        let mut effects = Vec::new();
        let mut made = Vec::new();
        let mut changed_queues = BTreeSet::new();
        for &id in ids {
            let delivery = deliveries::get(tx, id).await?;
            let new = steering::apply(tx, &delivery, &self.change).await?;
            made.extend(new);
            effects.push(match new {
                Some(new) => Effect::Made(vec![new.0]),
                None if delivery.node.is_some() && self.change.can_come_too_late() => Effect::UnderWay,
                None => Effect::Done,
            });
            changed_queues.insert(delivery.target.destination.name);
        }
        let (action, mut subject) = match &self.change {
            Change::Hold => ("delivery hold", json!({})),
            Change::Restart if self.verb == Verb::Release => ("delivery release", json!({})),
            Change::Restart => ("delivery retry", json!({})),
            Change::Reroute(to) => {
                changed_queues.insert(to.name.clone());
                ("delivery reroute", json!({ "to": to.name }))
            }
            Change::Priority(priority) => ("delivery priority", json!({ "to": priority })),
            Change::Reschedule(at) => ("delivery reschedule", json!({ "at": at })),
            Change::Retain(period) => ("delivery retain", json!({ "for": period })),
            Change::Delete => ("delivery delete", json!({})),
            Change::Resend(to) => ("delivery resend", json!({ "to": to.as_ref().map(|to| &to.name) })),
        };
        for destination in changed_queues {
            queues::line_up(tx, &destination).await?;
        }
        subject["deliveries"] = json!(ids);
        if !made.is_empty() {
            subject["as"] = json!(made);
        }
        audit::record(tx, who, action, subject).await?;
        tx.notify(Work::Deliveries);
        Ok(effects)
    }
}
