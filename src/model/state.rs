//! The states of jobs, bundles and deliveries, and which order leads from one to the next.
//!
//! Their serde names are in the database, in JSON answers and on the command line, so they never change.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Where a job is on its way.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum JobState {
    /// Safe, and waiting for the rules
    Received,
    /// Waiting for an operator
    Held,
    /// Queued for its destinations, or sent to them
    Routed,
    /// Being split and indexed
    Archiving,
    /// Its documents are in the archive
    Archived,
}

impl JobState {
    /// What the rules make of a received job.
    pub fn after_routing(has_report: bool, has_targets: bool) -> Self {
        match (has_report, has_targets) {
            (true, _) => Self::Archiving,
            (false, true) => Self::Routed,
            (false, false) => Self::Held,
        }
    }

    /// Whether the archive has it, or is about to.
    pub fn belongs_to_archive(self) -> bool {
        matches!(self, Self::Archiving | Self::Archived)
    }
}

/// Where a bundle is on its way.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum BundleState {
    /// Its job is still being archived, and nobody sees it.
    #[value(skip)]
    #[schemars(skip)]
    Staged,
    /// It gathers documents until its schedule runs
    Open,
    /// It waits for approval
    Unapproved,
    /// The service is about to release it
    Due,
    /// Its deliveries have been made
    Released,
    /// It will not be sent
    Rejected,
}

/// What an operator can ask of a bundle that waits.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum BundleOrder {
    /// Close an open bundle now, without waiting for its schedule.
    Send,
    /// Let a bundle go that waits for approval.
    Approve,
    /// Keep a bundle that waits from ever being sent.
    Reject,
}

impl BundleState {
    /// Where a bundle starts once its job is archived.
    pub fn first(has_schedule: bool, needs_approval: bool) -> Self {
        if has_schedule { Self::Open } else { Self::closed(needs_approval) }
    }

    /// Where a bundle goes once it takes no more documents.
    pub fn closed(needs_approval: bool) -> Self {
        if needs_approval { Self::Unapproved } else { Self::Due }
    }

    /// The state that an order leads to, or why the order is not for a bundle in this one.
    pub fn after(self, order: BundleOrder, needs_approval: bool) -> Result<Self, &'static str> {
        match (order, self) {
            (BundleOrder::Send, Self::Open) => Ok(Self::closed(needs_approval)),
            (BundleOrder::Send, _) => Err("only an open bundle can be sent by hand"),
            (BundleOrder::Approve, Self::Unapproved) => Ok(Self::Due),
            (BundleOrder::Approve, _) => Err("only a closed bundle that waits for approval can be approved"),
            (BundleOrder::Reject, Self::Open | Self::Unapproved) => Ok(Self::Rejected),
            (BundleOrder::Reject, _) => Err("only a bundle that still waits can be rejected"),
        }
    }
}

/// Where a delivery is on its way.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum DeliveryState {
    /// Waiting for its turn
    Queued,
    /// An attempt is under way
    Sending,
    /// The last attempt failed, and there will be another
    Retrying,
    /// Waiting for an operator
    Held,
    /// Its destination has taken it
    Sent,
    /// Refused for good, or out of retries
    Failed,
}

/// What an operator can ask of a delivery.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum DeliveryOrder {
    /// Keep it from being sent; later ones pass it.
    Hold,
    /// Let a held delivery go.
    Release,
    /// Try it now, with a new allowance of retries.
    Retry,
    /// Move it to the destination in `to`.
    Reroute,
    /// Give it the priority in `to`, from 1 to 100.
    Priority,
    /// Try it next at the time in `to`.
    Reschedule,
    /// Keep its record for the period in `to`, once it has ended.
    Retain,
    /// Delete it.
    Delete,
    /// Send again what was sent, as a new delivery; with `to`, to another destination.
    Resend,
}

impl DeliveryState {
    /// A row says `queued` or `retrying` during an attempt too. A node's claim on it tells the difference.
    pub fn when_claimed(self) -> Self {
        match self {
            Self::Queued | Self::Retrying => Self::Sending,
            other => other,
        }
    }

    pub fn has_ended(self) -> bool {
        matches!(self, Self::Sent | Self::Failed)
    }

    /// The state that an order leads to, or why the order is not for a delivery in this one. The reason goes on from
    /// "delivery 7".
    pub fn after(self, order: DeliveryOrder) -> Result<Self, &'static str> {
        use DeliveryOrder::{Delete, Hold, Priority, Release, Reroute, Reschedule, Resend, Retain, Retry};
        match (order, self) {
            (Delete | Retain, _) | (Resend, Self::Sent) => Ok(self),
            (Resend, _) => Err("has not been sent"),
            (_, Self::Sent) => Err("has been sent already; use delivery resend"),
            (Hold, _) | (Reroute, Self::Held) => Ok(Self::Held),
            (Release, Self::Held) | (Retry | Reroute, _) | (Reschedule, Self::Failed) => Ok(Self::Queued),
            (Release, Self::Failed) => Err("is not held but failed; use delivery retry"),
            (Release, _) => Err("is not held"),
            (Reschedule, Self::Held) => Err("is held; release it first"),
            (Reschedule | Priority, _) => Ok(self),
        }
    }
}

/// How an attempt at one destination ended.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Sent,
    /// It may work later.
    Failed,
    /// For good.
    Refused,
    /// The fault is in the job.
    Unsendable,
}

/// What a reviewer thinks of a document.
#[derive(Debug, Default, Clone, Copy, Serialize, Deserialize, clap::ValueEnum, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ReviewStatus {
    /// Nobody has judged it
    #[default]
    Unreviewed,
    /// It needs another look
    Flagged,
    /// It is right
    Approved,
    /// It is wrong
    Rejected,
}

/// How a printer session stands with its host.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum SessionState {
    Connecting,
    Connected,
    Retrying,
}

/// What a webhook can hear of.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum EventKind {
    /// A job is archived.
    Load,
    /// A job cannot be archived, or a delivery has failed or is held.
    Failure,
    /// Something needs a person.
    Alert,
}

serde_plain::derive_display_from_serialize!(JobState);
serde_plain::derive_display_from_serialize!(BundleState);
serde_plain::derive_display_from_serialize!(DeliveryState);
serde_plain::derive_display_from_serialize!(ReviewStatus);
serde_plain::derive_display_from_serialize!(SessionState);

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::*;

    /// What each state becomes, in the order of their declaration, with `-` where the order is not for it.
    fn row<S: ValueEnum + Copy + ToString>(after: impl Fn(S) -> Result<S, &'static str>) -> String {
        let next = |&state: &S| after(state).map_or("-".into(), |next| next.to_string());
        S::value_variants().iter().map(next).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn a_job_that_no_rule_wants_is_held() {
        assert_eq!(JobState::after_routing(false, false), JobState::Held);
        assert_eq!(JobState::after_routing(false, true), JobState::Routed);
        assert_eq!(JobState::after_routing(true, true), JobState::Archiving);
    }

    #[test]
    fn no_order_but_approval_lets_a_bundle_go_that_needs_it() {
        let after = |order, needs_approval| row(|state: BundleState| state.after(order, needs_approval));
        // open, unapproved, due, released, rejected
        assert_eq!(after(BundleOrder::Send, false), "due - - - -");
        assert_eq!(after(BundleOrder::Send, true), "unapproved - - - -");
        assert_eq!(after(BundleOrder::Approve, true), "- due - - -");
        assert_eq!(after(BundleOrder::Reject, true), "rejected rejected - - -");
        assert_eq!(BundleState::first(true, true), BundleState::Open);
        assert_eq!(BundleState::first(false, true), BundleState::Unapproved);
        assert_eq!(BundleState::first(false, false), BundleState::Due);
    }

    #[test]
    fn no_order_queues_a_delivery_that_was_sent() {
        let after = |order| row(|state: DeliveryState| state.after(order));
        // queued, sending, retrying, held, sent, failed
        assert_eq!(after(DeliveryOrder::Hold), "held held held held - held");
        assert_eq!(after(DeliveryOrder::Release), "- - - queued - -");
        assert_eq!(after(DeliveryOrder::Retry), "queued queued queued queued - queued");
        assert_eq!(after(DeliveryOrder::Reroute), "queued queued queued held - queued");
        assert_eq!(after(DeliveryOrder::Priority), "queued sending retrying held - failed");
        assert_eq!(after(DeliveryOrder::Reschedule), "queued sending retrying - - queued");
        assert_eq!(after(DeliveryOrder::Resend), "- - - - sent -");
    }
}
