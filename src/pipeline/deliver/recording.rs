//! Claiming a delivery for an attempt, and recording how that went.

use std::sync::Arc;

use jiff::Timestamp;
use serde_json::json;

use super::settlement::AttemptResult;
use crate::db::deliveries::{self, Delivery, Settlement};
use crate::db::jobs::{self, Decoded};
use crate::db::queues::{self, Lane};
use crate::db::{Tx, attempts, audit, events, ledger};
use crate::model::error::{Kind, Result};
use crate::model::ids::DeliveryId;
use crate::model::state::{DeliveryState, EventKind, JobState};
use crate::pipeline::spool;
use crate::rules::Destination;
use crate::store::Node;

pub struct AttemptEnd {
    /// As it was when it was claimed.
    pub delivery: Delivery,
    pub last: AttemptResult,
    pub settlement: Settlement,
    /// How a routed job was read, if it had to be.
    pub decoded: Option<Decoded>,
}

/// Claims the head of a queue, unless an operator or another node has come first.
pub async fn begin(node: &Node, head: DeliveryId, destination: String) -> Result<Option<Delivery>> {
    let owner = node.id;
    let claiming = node.store.write(async move |tx| {
        let claimed = deliveries::claim(&tx, head, &destination, owner).await?;
        match &claimed {
            Some(claimed) => attempts::begin(&tx, claimed, &destination).await?,
            None => queues::line_up(&tx, &destination).await?,
        }
        Ok(claimed)
    });
    claiming.await
}

/// Whether an operator has held or rerouted a delivery since it was claimed.
pub fn is_called_off(claimed: &Delivery, current: &Delivery) -> bool {
    current.state == DeliveryState::Held || is_rerouted(claimed, current)
}

fn is_rerouted(claimed: &Delivery, current: &Delivery) -> bool {
    current.target.destination.name != claimed.target.destination.name
}

/// Records how it went at the first destination, and that it goes on at `to`. Returns false, and records nothing, if an
/// operator has held, rerouted or deleted the delivery meanwhile.
pub async fn fail_over(node: &Node, claimed: Delivery, first: AttemptResult, to: String) -> Result<bool> {
    let owner = node.id;
    let recording = node.store.write(async move |tx| {
        let current = deliveries::find(&tx, claimed.id).await?;
        if !current.is_some_and(|current| current.node == Some(owner) && !is_called_off(&claimed, &current)) {
            return Ok(false);
        }
        attempts::end(&tx, &claimed, first.outcome, &first.reply).await?;
        attempts::begin(&tx, &claimed, &to).await?;
        Ok(true)
    });
    recording.await
}

pub async fn end(node: &Node, end: Arc<AttemptEnd>) -> Result<()> {
    let owner = node.id;
    let recording = node.store.write(async move |tx| {
        let AttemptEnd { delivery: claimed, last, settlement, decoded } = &*end;
        let is_sent = settlement.state == DeliveryState::Sent;
        attempts::end(&tx, claimed, last.outcome, &last.reply).await?;
        // A lost lease does not make what was sent go again, as long as nobody else has tried it.
        let is_ours = |current: &Delivery| {
            current.attempts == claimed.attempts && current.node.map_or(is_sent, |node| node == owner)
        };
        if let Some(current) = deliveries::find(&tx, claimed.id).await?.filter(is_ours) {
            end_claim(&tx, claimed, &current, settlement).await?;
        }
        // What has left is on record, even if its delivery was deleted meanwhile.
        if is_sent {
            enter_in_ledger(&tx, claimed, &last.destination).await?;
        }
        if let Some(decoded) = decoded
            && jobs::standing(&tx, claimed.job).await?.is_some_and(|job| job.state == JobState::Routed)
        {
            jobs::set_decoded(&tx, claimed.job, decoded).await?;
        }
        Ok(())
    });
    recording.await
}

/// An operator's hold or new route that came during the attempt stands, unless the attempt got through.
async fn end_claim(tx: &Tx, claimed: &Delivery, current: &Delivery, settlement: &Settlement) -> Result<()> {
    let id = current.id;
    let destination = &current.target.destination.name;
    let Settlement { state, reason, .. } = settlement;
    if *state != DeliveryState::Sent && is_called_off(claimed, current) {
        let reason = if is_rerouted(claimed, current) { None } else { reason.as_deref() };
        deliveries::end_claim(tx, id, reason).await?;
        return queues::line_up(tx, destination).await;
    }
    let mut settlement = settlement.clone();
    if is_rerouted(claimed, current) {
        // The list must name the destination that took it.
        deliveries::set_target(tx, id, &claimed.target).await?;
        settlement.reason.get_or_insert_with(|| format!("it got through before it could be rerouted to {destination}"));
    }
    if let Some(period) = current.retain.filter(|_| state.has_ended()) {
        settlement.retain_until = period.after(Timestamp::now());
    }
    deliveries::settle(tx, id, &settlement).await?;
    if let (DeliveryState::Failed | DeliveryState::Held, Some(reason)) = (state, reason) {
        let verb = if *state == DeliveryState::Held { "is" } else { "has" };
        let subject = json!({
            "delivery": id,
            "job": current.job,
            "recipient": current.target.recipient,
            "destination": destination,
            "state": state,
        });
        events::raise(
            tx,
            EventKind::Failure,
            &format!("delivery {id} to {destination} {verb} {state}: {reason}"),
            subject,
        )
        .await?;
    }
    queues::line_up(tx, destination).await
}

/// Records, in the ledger and in the audit trail, that `to` has taken a delivery.
async fn enter_in_ledger(tx: &Tx, delivery: &Delivery, to: &Destination) -> Result<()> {
    let mut copies = to.options.copies.map_or(1, |copies| u32::from(copies.get()));
    let items = match delivery.bundle {
        Some(bundle) => ledger::items_of(tx, bundle).await?,
        None => {
            match jobs::get(tx, delivery.job).await {
                Ok(job) => copies = job.attributes.copies().unwrap_or(copies),
                Err(error) if error.is(Kind::NotFound) => {}
                Err(error) => return Err(error),
            }
            spool::note_delivered(tx, delivery.job).await?;
            vec![ledger::Item { job: delivery.job, document: None, report: None, pages: None }]
        }
    };
    let copies = if Lane::of(&to.address) == Lane::Printer { copies } else { 1 };
    ledger::insert(tx, delivery, to, copies, &items).await?;
    let subject = json!({
        "delivery": delivery.id,
        "job": delivery.job,
        "documents": items.iter().filter_map(|item| item.document).collect::<Vec<_>>(),
        "recipient": delivery.target.recipient,
        "destination": to.name,
    });
    audit::record(tx, audit::SERVICE, "send", subject).await
}
