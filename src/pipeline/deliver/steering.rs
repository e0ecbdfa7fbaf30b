//! What an operator's order does to a delivery. An attempt that is under way always runs to its end.

use jiff::Timestamp;

use crate::db::deliveries::{self, Delivery};
use crate::db::{Read, Tx, jobs, ledger};
use crate::model::error::{Error, Result};
use crate::model::ids::DeliveryId;
use crate::model::state::{DeliveryOrder, DeliveryState};
use crate::model::units::Period;
use crate::pipeline::spool;
use crate::rules::{Destination, Target};

pub enum Change {
    Hold,
    /// It is tried at once, with a new allowance of retries.
    Restart,
    Reroute(Box<Destination>),
    Priority(u8),
    /// The time of the next attempt.
    Reschedule(Timestamp),
    /// From now for a delivery that has ended, and from its end for any other.
    Retain(Period),
    Delete,
    /// A new delivery of the same, perhaps to another destination.
    Resend(Option<Box<Destination>>),
}

impl Change {
    /// Whether an attempt that is under way defeats it by getting through.
    pub fn can_come_too_late(&self) -> bool {
        matches!(self, Self::Hold | Self::Reroute(_) | Self::Reschedule(_) | Self::Delete)
    }
}

/// Whether all that a delivery sent can be sent again: nothing of it has expired or been taken back.
pub async fn can_be_resent(db: &dyn Read, delivery: &Delivery) -> Result<bool> {
    match delivery.bundle {
        None => jobs::is_whole(db, delivery.job).await,
        Some(bundle) => Ok(!ledger::has_lost_documents(db, delivery.id, bundle).await?),
    }
}

/// Returns the delivery that it made, if any. The caller lines the queues up.
pub async fn apply(tx: &Tx, delivery: &Delivery, change: &Change) -> Result<Option<DeliveryId>> {
    let id = delivery.id;
    let going_to = |to: &Destination| Target {
        destination: to.taking_over(&delivery.target.destination),
        ..delivery.target.clone()
    };
    match change {
        Change::Hold => deliveries::hold(tx, id).await?,
        Change::Restart => deliveries::restart(tx, id, DeliveryState::Queued).await?,
        Change::Reroute(to) => {
            deliveries::restart(tx, id, delivery.state.after(DeliveryOrder::Reroute).map_err(Error::conflict)?).await?;
            deliveries::set_target(tx, id, &going_to(to)).await?;
        }
        Change::Priority(priority) => deliveries::set_priority(tx, id, *priority).await?,
        Change::Reschedule(at) => {
            if delivery.state == DeliveryState::Failed {
                deliveries::restart(tx, id, DeliveryState::Queued).await?;
            }
            deliveries::set_next_attempt(tx, id, *at).await?;
        }
        Change::Retain(period) => {
            let until = if delivery.state.has_ended() { period.after(Timestamp::now()) } else { None };
            deliveries::set_retention(tx, id, *period, until).await?;
        }
        Change::Delete => {
            deliveries::delete(tx, id).await?;
            if delivery.bundle.is_none() && delivery.state != DeliveryState::Sent {
                jobs::set_cancelled(tx, delivery.job, true).await?;
            }
            spool::end_if_done(tx, delivery.job).await?;
        }
        Change::Resend(to) => {
            let target = to.as_deref().map_or_else(|| delivery.target.clone(), going_to);
            return deliveries::insert(tx, delivery.job, delivery.bundle, &target).await.map(Some);
        }
    }
    Ok(None)
}
