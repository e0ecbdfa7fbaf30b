//! `alert list` and `clear`.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use super::Operator;
use super::answers::Moment;
use crate::db::{audit, events};
use crate::model::error::{Error, Result};

/// Something that needs a person.
#[derive(Serialize, JsonSchema)]
pub struct Alert {
    /// Its number.
    pub id: i64,
    /// When it was raised.
    pub at: Moment,
    /// What happened.
    pub text: String,
    /// The ids and names that the text is about.
    #[schemars(with = "BTreeMap<String, Value>")]
    pub data: Value,
    /// When a person cleared it, or its cause ended.
    pub cleared: Option<Moment>,
}

/// Oldest first. Those that are cleared stay for 30 days.
pub async fn list(caller: Operator, with_cleared: bool) -> Result<Vec<Alert>> {
    let alert = |event: events::Event| Alert {
        id: event.id,
        at: Moment(event.at),
        text: event.text,
        data: event.subject,
        cleared: event.ended.map(Moment),
    };
    Ok(events::alerts(caller.store(), with_cleared).await?.into_iter().map(alert).collect())
}

/// Clears all of these alerts or none, and returns how many of them were still open.
pub async fn clear(caller: Operator, ids: Vec<i64>) -> Result<usize> {
    let who = caller.who.clone();
    let clearing = caller.store().write(async move |tx| {
        let mut cleared = Vec::new();
        for id in ids {
            let alert = events::find_alert(&tx, id).await?.ok_or_else(|| Error::not_found(format!("alert {id}")))?;
            if alert.ended.is_none() {
                events::clear(&tx, id).await?;
                cleared.push(id);
            }
        }
        if !cleared.is_empty() {
            audit::record(&tx, &who, "alert clear", json!({ "alerts": cleared })).await?;
        }
        Ok(cleared.len())
    });
    clearing.await
}
