//! The console: what the service is doing, and what is late.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::model::error::Result;
use crate::pipeline::deliver::Status;
use crate::rows::{self, moment};
use crate::store::Missing;
use crate::web::call::Call;
use crate::web::routes::Nothing;

const MOST_QUEUES: usize = 200;

pub async fn status(call: Call, _: Nothing) -> Result<Value> {
    let mut status = Status::of(&call.store).await?;
    status.queues.truncate(MOST_QUEUES);
    let mut whole = rows::status(&status);
    whole["schedules"] = rows::schedules(&call.store, &call.rules).await?.into();
    whole["selectors"] = call.rules.selectors().map(|selector| selector.name.clone()).collect();
    let hours = call.store.throughput().await?.into_iter();
    whole["throughput"] =
        hours.map(|(hour, [jobs, pages])| json!({ "hour": moment(hour), "jobs": jobs, "pages_sent": pages })).collect();
    Ok(whole)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Alerts {
    ids: Vec<i64>,
}

pub async fn clear_alerts(call: Call, Alerts { ids }: Alerts) -> Result<()> {
    call.store.clear_alerts(ids).await
}

pub async fn run_schedule(call: Call, _: Nothing) -> Result<Value> {
    Ok(json!({ "done": call.store.run_schedule(call.rules.schedule(&call.key)?.name.clone()).await? }))
}

pub async fn run_selector(call: Call, _: Nothing) -> Result<Value> {
    let selector = call
        .rules
        .selectors()
        .find(|selector| selector.name == call.key)
        .ok_or_else(|| Missing(format!("selector \"{}\"", call.key)))?;
    Ok(json!({ "done": crate::pipeline::route::select(&call.store, selector).await?.len() }))
}
