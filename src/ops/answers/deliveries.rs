use schemars::JsonSchema;
use serde::Serialize;

use super::Moment;
use crate::db::queues::Depth;
use crate::db::{bundles, deliveries, ledger};
use crate::model::ids::{BundleId, DeliveryId, JobId};
use crate::model::state::{BundleState, DeliveryState};

/// One job or bundle on its way to one destination.
#[derive(Serialize, JsonSchema)]
pub struct Delivery {
    pub id: DeliveryId,
    /// The routed job, or that of the bundle's first document.
    pub job: JobId,
    /// Null for a routed job.
    pub bundle: Option<BundleId>,
    /// Who it is for, if a rule named a recipient.
    pub recipient: Option<String>,
    /// The queue that it is in.
    pub destination: String,
    pub state: DeliveryState,
    /// From 1 to 100; the highest goes first.
    pub priority: u8,
    /// How many have begun.
    pub attempts: u64,
    /// When it was queued.
    pub created: Moment,
    /// When it is tried next, if it waits for a time.
    pub next_attempt: Option<Moment>,
    /// When its record is removed.
    pub retain_until: Option<Moment>,
    /// What the last attempt ended with.
    pub reason: Option<String>,
}

impl From<&deliveries::Delivery> for Delivery {
    fn from(delivery: &deliveries::Delivery) -> Self {
        Self {
            id: delivery.id,
            job: delivery.job,
            bundle: delivery.bundle,
            recipient: delivery.target.recipient.clone(),
            destination: delivery.target.destination.name.clone(),
            state: delivery.state,
            priority: delivery.priority,
            attempts: delivery.attempts,
            created: Moment(delivery.created),
            next_attempt: delivery.due.map(|due| Moment(due.max(delivery.created))),
            retain_until: delivery.retain_until.map(Moment),
            reason: delivery.reason.clone(),
        }
    }
}

/// What one destination has not sent.
#[derive(Serialize, JsonSchema)]
pub struct Queue {
    /// The destination's name, or its URL if it has no rule.
    pub name: String,
    pub state: QueueState,
    /// Deliveries that are queued, sending or retrying.
    pub waiting: u64,
    /// Deliveries that are held.
    pub held: u64,
    /// Deliveries that have failed.
    pub failed: u64,
    /// When the oldest that waits was queued.
    pub oldest: Option<Moment>,
    /// Why its first delivery is retrying.
    pub reason: Option<String>,
}

/// What a destination is doing.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum QueueState {
    Paused,
    Sending,
    Retrying,
    Waiting,
    Idle,
}

impl From<&Depth> for Queue {
    fn from(depth: &Depth) -> Self {
        let state = match depth {
            Depth { is_paused: true, .. } => QueueState::Paused,
            Depth { is_sending: true, .. } => QueueState::Sending,
            Depth { reason: Some(_), .. } => QueueState::Retrying,
            Depth { waiting: 1.., .. } => QueueState::Waiting,
            _ => QueueState::Idle,
        };
        Self {
            name: depth.destination.clone(),
            state,
            waiting: depth.waiting,
            held: depth.held,
            failed: depth.failed,
            oldest: depth.oldest_since.map(Moment),
            reason: depth.reason.clone(),
        }
    }
}

/// Pages that have left for somebody, or that are on their way to them.
#[derive(Serialize, JsonSchema)]
pub struct Sending {
    /// When they left. Null if they have not.
    pub sent: Option<Moment>,
    pub state: SendingState,
    /// Who they are for, if a rule named a recipient.
    pub recipient: Option<String>,
    /// Null while their bundle is not released.
    pub destination: Option<String>,
    /// The destination's address.
    pub url: Option<String>,
    /// Null while their bundle is not released.
    pub delivery: Option<DeliveryId>,
    /// Null if they go as a whole job.
    pub bundle: Option<BundleId>,
    /// Of one copy, once they have left and been counted.
    pub pages: Option<u64>,
    /// How many copies left.
    pub copies: Option<u64>,
}

/// The state of the delivery, or of the bundle while that has none.
#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub enum SendingState {
    Delivery(DeliveryState),
    Bundle(BundleState),
}

impl From<&ledger::Sending> for Sending {
    fn from(sending: &ledger::Sending) -> Self {
        Self {
            sent: Some(Moment(sending.at)),
            state: SendingState::Delivery(DeliveryState::Sent),
            recipient: sending.recipient.clone(),
            destination: Some(sending.destination.clone()),
            url: Some(sending.url.clone()),
            delivery: Some(sending.delivery),
            bundle: sending.bundle,
            pages: sending.pages,
            copies: Some(sending.copies),
        }
    }
}

impl From<&deliveries::Delivery> for Sending {
    fn from(delivery: &deliveries::Delivery) -> Self {
        Self {
            sent: None,
            state: SendingState::Delivery(delivery.state),
            recipient: delivery.target.recipient.clone(),
            destination: Some(delivery.target.destination.name.clone()),
            url: Some(delivery.target.destination.address.to_string()),
            delivery: Some(delivery.id),
            bundle: delivery.bundle,
            pages: None,
            copies: None,
        }
    }
}

impl From<&bundles::Bundle> for Sending {
    fn from(bundle: &bundles::Bundle) -> Self {
        Self {
            sent: None,
            state: SendingState::Bundle(bundle.state),
            recipient: Some(bundle.recipient.clone()),
            destination: None,
            url: None,
            delivery: None,
            bundle: Some(bundle.id),
            pages: None,
            copies: None,
        }
    }
}
