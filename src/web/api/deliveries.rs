//! Deliveries and destinations.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

use super::bundles::check_diversion;
use super::orders::{Chosen, chosen, tally};
use super::{some, spelled};
use crate::model::error::{Result, bail, ensure};
use crate::model::problem::Problem;
use crate::model::units::{Period, Time};
use crate::pipeline::deliver;
use crate::rows;
use crate::rules::Destination;
use crate::store::{DeliveryId, DeliveryState, Filter, JobId, Order, Outcome};
use crate::web::call::Call;
use crate::web::routes::{Listed, Nothing};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Choice {
    state: Option<DeliveryState>,
    /// With `*` and `?`, as in `recipient` and `job_name`.
    destination: Option<String>,
    recipient: Option<String>,
    job: Option<JobId>,
    job_name: Option<String>,
    /// A length of time, such as `2h`.
    older_than: Option<String>,
    newer_than: Option<String>,
    after: Option<i64>,
    limit: Option<usize>,
}

impl Choice {
    fn filter(self) -> Result<Filter> {
        let Self { state, destination, recipient, job, job_name, older_than, newer_than, .. } = self;
        let ago = |key, age: Option<String>| {
            age.map(|age| spelled::<Period>(key, &age).map(|age| age.before(Timestamp::now()))).transpose()
        };
        let (made_before, made_since) = (ago("older_than", older_than)?, ago("newer_than", newer_than)?);
        Ok(Filter {
            states: Vec::from_iter(state),
            destination,
            recipient,
            job,
            job_name,
            made_before,
            made_since,
            ..Filter::default()
        })
    }
}

pub async fn list(call: Call, choice: Choice) -> Result<Listed> {
    let (before, limit) = (DeliveryId(choice.after.unwrap_or(i64::MAX)), choice.limit);
    let found = call.store.matching_deliveries(&Filter { newest_first: true, ..choice.filter()? }, before).await?;
    Ok(some(found.iter().map(rows::delivery), "id", limit))
}

pub async fn show(call: Call, _: Nothing) -> Result<Value> {
    let delivery = call.store.delivery(call.id()?).await?;
    let mut whole = rows::delivery(&delivery);
    whole["history"] = rows::history(&call.store, &delivery).await?.into();
    Ok(whole)
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Verb {
    Hold,
    Release,
    Retry,
    Reroute,
    Priority,
    Reschedule,
    Retain,
    Delete,
    Resend,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Ordered {
    order: Verb,
    /// A destination for `reroute` and `resend`, 1 to 100 for `priority`, a time for `reschedule`, a period for `retain`.
    to: Option<To>,
    #[serde(default)]
    ids: Vec<DeliveryId>,
    /// In place of `ids`: all that match the `filter`.
    #[serde(default)]
    all: bool,
    filter: Option<Choice>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
enum To {
    Text(String),
    Number(i64),
}

fn place(call: &Call, to: &str) -> Result<Box<Destination>> {
    check_diversion(call, to)?;
    Ok(call.rules.destination_or_url(to)?.into())
}

pub async fn order(call: Call, Ordered { order, to, ids, all, filter }: Ordered) -> Result<Value> {
    let to = to.map(|to| match to {
        To::Text(text) => text,
        To::Number(number) => number.to_string(),
    });
    let order = match (order, to.as_deref()) {
        (Verb::Hold, None) => Order::Hold,
        (Verb::Release, None) => Order::Release,
        (Verb::Retry, None) => Order::Retry,
        (Verb::Delete, None) => Order::Delete,
        (Verb::Resend, to) => Order::Resend(to.map(|to| place(&call, to)).transpose()?),
        (Verb::Reroute, Some(to)) => Order::Reroute(place(&call, to)?),
        (Verb::Priority, Some(to)) => Order::Priority(
            to.parse().ok().filter(|to| (1..=100).contains(to)).ok_or(Problem::new("a priority is from 1 to 100"))?,
        ),
        (Verb::Reschedule, Some(to)) => Order::Reschedule(spelled::<Time>("to", to)?.0),
        (Verb::Retain, Some(to)) => Order::Retain(spelled("to", to)?),
        (_, to) => bail!(Problem::new(if to.is_some() { "this order takes no `to`" } else { "this order needs `to`" })),
    };
    let filter = match chosen(ids, all, filter)? {
        Chosen::Ids(ids) => Filter { ids, ..Filter::default() },
        Chosen::All(choice) => choice.filter()?,
    };
    let outcome = call.store.order_deliveries(&filter, &order).await?;
    let passed = outcome.passed.iter().map(|(id, objection)| (id, format!("delivery {id} {objection}")));
    let mut answer = tally(outcome.done.len(), passed);
    answer["under_way"] = json!(outcome.under_way);
    Ok(answer)
}

pub async fn destinations(call: Call, _: Nothing) -> Result<Listed> {
    Ok(Listed(rows::destinations(&call.store, &call.rules).await?, None))
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Handling {
    Pause,
    Resume,
    Test,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Handled {
    order: Handling,
    /// For `pause` and `resume`, with `*` and `?`.
    destination: String,
}

pub async fn order_destination(call: Call, Handled { order, destination }: Handled) -> Result<Value> {
    let words = match order {
        Handling::Pause => {
            deliver::pause(&call.store, Some(&call.rules), &destination).await.map(|()| String::new())?
        }
        Handling::Resume => deliver::resume(&call.store, &destination).await.map(|_| String::new())?,
        Handling::Test => {
            let to = *place(&call, &destination)?;
            let verdict =
                deliver::send_test_page(&call.store, call.rules.clone(), &call.app.front.transports, to).await?;
            ensure!(verdict.outcome == Outcome::Sent, "{destination} did not take the test page: {}", verdict.words);
            verdict.words
        }
    };
    Ok(json!({ "words": words }))
}
