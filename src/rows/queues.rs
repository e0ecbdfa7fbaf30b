//! Deliveries, bundles, destinations, and the state of the service.

use clap::ValueEnum;
use jiff::Timestamp;
use serde_json::{Value, json};

use super::moment;
use crate::model::error::Result;
use crate::pipeline::deliver::{self, Status};
use crate::rules::{Cycle, Rules};
use crate::store::{
    Bundle, BundleState, Delivery, DeliveryState, Depth, DocumentId, Event, JobState, Sending, SessionStatus, Store,
};

pub fn delivery(delivery: &Delivery) -> Value {
    json!({
        "id": delivery.id,
        "job": delivery.job,
        "bundle": delivery.bundle,
        "recipient": delivery.target.recipient,
        "destination": delivery.target.destination.name,
        "state": delivery.state,
        "priority": delivery.priority,
        "attempts": delivery.attempts,
        "created": moment(delivery.created),
        "next_attempt": delivery.due.map(|due| moment(due.max(delivery.created))),
        "retain_until": delivery.retain_until.map(moment),
        "reason": delivery.reason,
    })
}

pub fn bundle(bundle: &Bundle) -> Value {
    json!({
        "id": bundle.id,
        "recipient": bundle.recipient,
        "state": bundle.state,
        "schedule": bundle.schedule,
        "reprint": bundle.is_reprint,
        "documents": bundle.documents,
        "destinations": bundle.targets.iter().map(|target| &target.destination.name).collect::<Vec<_>>(),
        "created": moment(bundle.made),
        "judged_by": bundle.judged_by,
        "released": bundle.released.map(moment),
    })
}

fn queue(depth: &Depth) -> Value {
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

pub fn session(session: &SessionStatus) -> Value {
    json!({
        "url": session.url,
        "state": session.state,
        "since": moment(session.since),
        "device": session.device,
        "application": session.application,
        "reason": session.reason,
    })
}

pub fn alert(alert: &Event) -> Value {
    json!({ "id": alert.id, "at": moment(alert.at), "text": alert.text, "data": alert.subject, "cleared": alert.ended.map(moment) })
}

/// Every state has its count, even if that is 0.
fn by_state<S: ToString>(states: &[S], counts: &[(String, i64)]) -> Value {
    let count =
        |state: &str| counts.iter().filter(|(counted, _)| counted == state).map(|(_, count)| count).sum::<i64>();
    Value::Object(states.iter().map(S::to_string).map(|state| (state.clone(), count(&state).into())).collect())
}

pub fn status(status: &Status) -> Value {
    let listener = |(section, address): &(String, String)| json!({ "section": section, "address": address });
    let webhook = |(server, reason): &(String, Option<String>)| json!({ "server": server, "state": if reason.is_some() { "retrying" } else { "ok" }, "reason": reason });
    json!({
        "running": !status.nodes.is_empty(),
        "nodes": status.nodes.iter().map(|node| json!({ "name": node.name, "version": node.version, "rules": node.rules })).collect::<Value>(),
        "listeners": status.nodes.iter().flat_map(|node| &node.listeners).map(listener).collect::<Value>(),
        "sessions": status.sessions.iter().map(session).collect::<Value>(),
        "jobs": by_state(JobState::value_variants(), &status.jobs),
        "deliveries": by_state(DeliveryState::value_variants(), &status.deliveries),
        "bundles": by_state(&[BundleState::Open, BundleState::Unapproved, BundleState::Due], &status.bundles),
        "unaddressed": status.unaddressed,
        "oldest_waiting": status.oldest_waiting.as_ref().map(delivery),
        "queues": status.queues.iter().map(queue).collect::<Value>(),
        "paused": status.pauses,
        "alerts": status.alerts.iter().map(alert).collect::<Value>(),
        "webhooks": status.webhooks.iter().map(webhook).collect::<Value>(),
        "disk": { "free": status.disk_free, "size": status.disk_size },
    })
}

/// Every attempt at a delivery.
pub async fn history(store: &Store, delivery: &Delivery) -> Result<Vec<Value>> {
    let calls = store.calls(delivery.id).await?;
    let history = (1..).zip(&calls).map(|(place, call)| {
        let unended = if place == calls.len() && delivery.is_claimed { "under way" } else { "interrupted" };
        json!({
            "attempt": call.number,
            "began": moment(call.began),
            "ended": call.end.map(|(at, _)| moment(at)),
            "destination": call.destination,
            "outcome": call.end.map_or(json!(unended), |(_, outcome)| json!(outcome)),
            "words": call.words,
        })
    });
    Ok(history.collect())
}

pub async fn destinations(store: &Store, rules: &Rules) -> Result<Vec<Value>> {
    let whole = |depth: &Depth| {
        let (mut row, rule) = (queue(depth), rules.destination(&depth.destination));
        row["url"] = json!(rule.map(|rule| &rule.address));
        row["failover"] = json!(rule.and_then(|rule| Some(&rule.failover.as_ref()?.to.name)));
        row
    };
    Ok(deliver::destinations(store, rules).await?.iter().map(whole).collect())
}

pub async fn schedules(store: &Store, rules: &Rules) -> Result<Vec<Value>> {
    let mut rows = Vec::new();
    let waiting = store.waiting_bundles().await?;
    for schedule in rules.schedules() {
        let cycle = store.cycle(&schedule.name).await?.unwrap_or(Cycle::starting(Timestamp::now()));
        let open = waiting
            .iter()
            .find(|(state, name, _)| *state == BundleState::Open && name.as_ref() == Some(&schedule.name));
        rows.push(json!({
            "name": schedule.name,
            "open": open.map_or(0, |(.., count)| *count),
            "last_run": cycle.last_run.map(moment),
            "next_run": schedule.next_run(&cycle).map(moment),
            "next_deadline": schedule.next_deadline(&cycle).map(moment),
            "missing": schedule.missing(&cycle).collect::<Vec<_>>(),
            "late": cycle.late,
        }));
    }
    Ok(rows)
}

pub fn sending(sending: &Sending) -> Value {
    json!({
        "sent": moment(sending.at),
        "state": DeliveryState::Sent,
        "recipient": sending.recipient,
        "destination": sending.destination,
        "url": sending.url,
        "delivery": sending.delivery,
        "bundle": sending.bundle,
        "pages": sending.pages,
        "copies": sending.copies,
    })
}

/// Who got a document, then who waits for it, and whose bundle of it has not been released.
pub async fn trace(store: &Store, document: DocumentId) -> Result<Vec<Value>> {
    let (sent, unsent) = store.sendings(document).await?;
    let waiting = |delivery: &Delivery| {
        json!({
            "sent": null,
            "state": delivery.state,
            "recipient": delivery.target.recipient,
            "destination": delivery.target.destination.name,
            "url": delivery.target.destination.address,
            "delivery": delivery.id,
            "bundle": delivery.bundle,
        })
    };
    let bundled = |bundle: &Bundle| {
        json!({
            "sent": null,
            "state": bundle.state,
            "recipient": bundle.recipient,
            "destination": null,
            "url": null,
            "delivery": null,
            "bundle": bundle.id,
        })
    };
    let mut bundles = store.bundles_of(document).await?;
    bundles.retain(|bundle| bundle.state != BundleState::Released);
    Ok(sent.iter().map(sending).chain(unsent.iter().map(waiting)).chain(bundles.iter().map(bundled)).collect())
}
