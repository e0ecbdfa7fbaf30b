//! What an operator can ask of deliveries. An attempt that is under way always runs to its end.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde_json::{Value, json};

use super::delivery::add_delivery;
use super::job::end_if_done;
use super::queue::{Lane, line_up};
use super::writer::change;
use super::{Connection, Delivery, DeliveryId, DeliveryState, Filter, Store, Work, audit, to_json};
use crate::model::error::Result;
use crate::model::units::Period;
use crate::rules::{Destination, Target};

/// With this a delivery is tried at once, with a new allowance of retries.
const AFRESH: &str = "due_at = 0, not_before = 0, failures = 0, retain_until = NULL";

#[derive(Debug, Clone)]
pub enum Order {
    Hold,
    Release,
    Retry,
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

/// What came of an order.
#[derive(Debug, Default)]
pub struct Tally {
    pub done: Vec<DeliveryId>,
    /// Those of `done` that were being sent.
    pub under_way: Vec<DeliveryId>,
    /// The deliveries that resending made.
    pub made: Vec<DeliveryId>,
    /// Those that matched, but that the order is not for. Each text goes on from "delivery 7".
    pub passed: Vec<(DeliveryId, &'static str)>,
}

impl Order {
    /// Its action and particulars in the audit trail.
    fn described(&self) -> (&'static str, Value) {
        match self {
            Self::Hold => ("delivery hold", json!({})),
            Self::Release => ("delivery release", json!({})),
            Self::Retry => ("delivery retry", json!({})),
            Self::Reroute(to) => ("delivery reroute", json!({ "to": to.name })),
            Self::Priority(priority) => ("delivery priority", json!({ "to": priority })),
            Self::Reschedule(at) => ("delivery reschedule", json!({ "at": at })),
            Self::Retain(period) => ("delivery retain", json!({ "for": period })),
            Self::Delete => ("delivery delete", json!({})),
            Self::Resend(to) => ("delivery resend", json!({ "to": to.as_ref().map(|to| &to.name) })),
        }
    }

    /// Why it is not for this delivery.
    async fn objection(&self, db: &mut Connection, delivery: &Delivery) -> Result<Option<&'static str>> {
        use DeliveryState::{Failed, Held, Sent};
        Ok(match (self, delivery.state) {
            (Self::Delete | Self::Retain(_), _) | (Self::Release, Held) => None,
            (Self::Resend(_), Sent) => {
                (!is_retained(db, delivery).await?).then_some("has pages that have left the archive")
            }
            (Self::Resend(_), _) => Some("has not been sent"),
            (_, Sent) => Some("has been sent already; use delivery resend"),
            (Self::Release, Failed) => Some("is not held but failed; use delivery retry"),
            (Self::Release, _) => Some("is not held"),
            (Self::Reschedule(_), Held) => Some("is held; release it first"),
            _ => None,
        })
    }

    /// Returns the delivery that it made, if any.
    async fn apply(&self, db: &mut Connection, delivery: &Delivery) -> Result<Option<DeliveryId>> {
        let update = |changes: &str| {
            let statement = format!("UPDATE delivery SET {changes} WHERE id = $1");
            sqlx::query(sqlx::AssertSqlSafe(statement)).bind(delivery.id.0)
        };
        let going_to = |to: &Destination| Target {
            destination: to.taking_over(&delivery.target.destination),
            ..delivery.target.clone()
        };
        let query = match self {
            Self::Hold => update("state = 'held', retain_until = NULL"),
            Self::Release | Self::Retry => update(&format!("state = 'queued', {AFRESH}")),
            Self::Reroute(to) => {
                let state = "CASE WHEN state = 'held' THEN state ELSE 'queued' END";
                update(&format!("state = {state}, reason = NULL, destination = $2, lane = $3, target = $4, {AFRESH}"))
                    .bind(&to.name)
                    .bind(Lane::of(&to.address).to_string())
                    .bind(to_json(&going_to(to)))
            }
            Self::Priority(priority) => update("priority = $2").bind(i64::from(*priority)),
            Self::Reschedule(at) if delivery.state == DeliveryState::Failed => {
                update("state = 'queued', due_at = 0, not_before = $2, failures = 0, retain_until = NULL")
                    .bind(at.as_millisecond())
            }
            Self::Reschedule(at) => update("due_at = 0, not_before = $2").bind(at.as_millisecond()),
            Self::Retain(period) => {
                let has_ended = matches!(delivery.state, DeliveryState::Sent | DeliveryState::Failed);
                let until = period.after(Timestamp::now()).filter(|_| has_ended).map(Timestamp::as_millisecond);
                update("retain = $2, retain_until = $3").bind(to_json(period)).bind(until)
            }
            Self::Delete => sqlx::query("DELETE FROM delivery WHERE id = $1").bind(delivery.id.0),
            Self::Resend(to) => {
                let target = to.as_deref().map_or_else(|| delivery.target.clone(), going_to);
                return add_delivery(db, delivery.job, delivery.bundle, &target).await.map(Some);
            }
        };
        query.execute(db).await?;
        Ok(None)
    }
}

/// Whether all that a delivery sent can be sent again: nothing of it has expired or been taken back.
async fn is_retained(db: &mut Connection, delivery: &Delivery) -> Result<bool> {
    let query = match delivery.bundle {
        None => sqlx::query(
            "SELECT id FROM job WHERE id = $1 AND kept IS NULL AND scrub = 0
             AND NOT EXISTS (SELECT 1 FROM load WHERE job_id = $1 AND withdrawn_at IS NOT NULL)",
        )
        .bind(delivery.job.0),
        Some(bundle) => sqlx::query(
            "SELECT 1 WHERE NOT EXISTS (SELECT 1 FROM ledger WHERE delivery_id = $2 AND document_id NOT IN (
                 SELECT d.id FROM bundle_document b JOIN document d ON d.id = b.document_id JOIN load l ON l.id = d.load_id
                 WHERE b.bundle_id = $1 AND l.withdrawn_at IS NULL))",
        )
        .bind(bundle.0)
        .bind(delivery.id.0),
    };
    Ok(query.fetch_optional(db).await?.is_some())
}

impl Store {
    /// Carries out an order on the deliveries that match when it is given, a few hundred to a transaction.
    pub async fn order_deliveries(&self, filter: &Filter, order: &Order) -> Result<Tally> {
        let mut filter = filter.clone();
        // Retrying a whole queue must not let out what was held on purpose.
        if matches!(order, Order::Retry) && filter.ids.is_empty() && filter.states.is_empty() {
            use DeliveryState::{Failed, Queued, Retrying, Sending};
            filter.states = vec![Queued, Sending, Retrying, Failed];
        }
        let newest = sqlx::query_scalar("SELECT coalesce(max(id), 0) FROM delivery");
        let newest = DeliveryId(newest.fetch_one(self.readers()).await?);
        let (mut tally, mut after) = (Tally::default(), DeliveryId::default());
        loop {
            let found = self.matching_deliveries(&filter, after).await?;
            let ids: Vec<_> = found.iter().map(|delivery| delivery.id).filter(|&id| id <= newest).collect();
            let Some(&last) = ids.last() else { return Ok(tally) };
            after = last;
            tally = self.order_page(Filter { ids, ..filter.clone() }, order.clone(), tally).await?;
        }
    }

    async fn order_page(&self, filter: Filter, order: Order, mut tally: Tally) -> Result<Tally> {
        let who = self.who();
        let (tally, files) = change!(self, |db| {
            let (mut done, mut made, mut files, mut queues) = (Vec::new(), Vec::new(), Vec::new(), BTreeSet::new());
            for delivery in filter.page(db, DeliveryId::default()).await? {
                if let Some(objection) = order.objection(db, &delivery).await? {
                    tally.passed.push((delivery.id, objection));
                    continue;
                }
                made.extend(order.apply(db, &delivery).await?);
                if matches!(order, Order::Delete) {
                    files.extend(end_if_done(db, delivery.job).await?);
                }
                done.push(delivery.id);
                tally.under_way.extend(delivery.is_claimed.then_some(delivery.id));
                queues.insert(delivery.target.destination.name);
            }
            if let Order::Reroute(to) = &order {
                queues.insert(to.name.clone());
            }
            for destination in queues {
                line_up(db, &destination).await?;
            }
            if !done.is_empty() {
                let (action, mut subject) = order.described();
                subject["deliveries"] = json!(done);
                if !made.is_empty() {
                    subject["as"] = json!(made);
                }
                audit::record(db, &who, action, subject).await?;
            }
            tally.done.extend(done);
            tally.made.extend(made);
            Ok((tally, files))
        })
        .await?;
        self.ring(Work::Deliveries);
        self.remove_files(files).await;
        Ok(tally)
    }
}
