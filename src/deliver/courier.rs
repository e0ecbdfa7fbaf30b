//! Working off each destination's queue.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::Result;
use jiff::Timestamp;
use tokio::sync::Semaphore;
use tracing::Instrument;

use super::{Attempt, Failure, Transports};
use crate::rules::{Address, Current, Destination};
use crate::shutdown::Shutdown;
use crate::store::{Decoded, Delivery, DeliveryState, Node, Settlement, Work};

pub struct Courier {
    node: Node,
    rules: Current,
    transports: Transports,
    shutdown: Shutdown,
    /// The destinations that have a task now.
    busy: Mutex<HashSet<String>>,
    renderers: Arc<Semaphore>,
}

impl Courier {
    pub fn new(node: Node, rules: Current, transports: Transports, shutdown: Shutdown) -> Arc<Self> {
        let renderers = Semaphore::new(2 * std::thread::available_parallelism().map_or(2, |cores| cores.get().max(2)));
        Arc::new(Self { node, rules, transports, shutdown, busy: Mutex::default(), renderers: renderers.into() })
    }

    fn busy(&self) -> std::sync::MutexGuard<'_, HashSet<String>> {
        self.busy.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a task for each destination that has work due and none yet.
    pub async fn dispatch(self: &Arc<Self>) -> Result<()> {
        for destination in self.node.store.due_destinations().await? {
            if !self.busy().insert(destination.clone()) {
                continue;
            }
            let courier = self.clone();
            self.shutdown.tasks.spawn(async move {
                let served = courier.shutdown.halting.run_until_cancelled(courier.serve(&destination)).await;
                if let Some(Err(error)) = served {
                    tracing::error!(destination, error = format!("{error:#}"), "cannot work on a queue");
                    tokio::time::sleep(Duration::from_secs(1)).await;
                }
                courier.busy().remove(&destination);
                courier.node.store.ring(Work::Deliveries);
            });
        }
        Ok(())
    }

    async fn serve(&self, name: &str) -> Result<()> {
        while let Some(next) = self.node.store.due_delivery(name).await? {
            // A corrected URL or retry rule also applies to what is already waiting.
            let destination = self.rules.get().destination(name).cloned().unwrap_or(next.target.destination);
            let _connection = match (&destination.address, &self.transports.mailer) {
                (Address::Mail(_), Some(mailer)) => Some(mailer.connections.acquire().await?),
                _ => None,
            };
            if self.shutdown.draining.is_cancelled() {
                break;
            }
            let Some(delivery) = self.node.claim_delivery(next.id).await? else { break };
            let span = tracing::info_span!("deliver", job = %delivery.job, delivery = %delivery.id, destination = name);
            self.attempt(&delivery, &destination).instrument(span).await;
        }
        Ok(())
    }

    async fn attempt(&self, delivery: &Delivery, destination: &Destination) {
        let mut decoded = None;
        let outcome = self.send(delivery, destination, &mut decoded).await;
        let settlement = settlement(outcome, delivery, destination, decoded);
        // Forgetting a "sent" would send it again, so this waits for the store rather than give up.
        while let Err(error) = self.node.settle(delivery, settlement.clone()).await {
            tracing::error!(error = format!("{error:#}"), "cannot record the attempt");
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        match &settlement.reason {
            None => tracing::info!(attempt = delivery.attempts, "sent"),
            Some(reason) => tracing::warn!(attempt = delivery.attempts, reason, "{}", settlement.state),
        }
        metrics::counter!("spoolgate_delivery_attempts_total", "outcome" => settlement.state.to_string()).increment(1);
    }

    async fn send(
        &self,
        delivery: &Delivery,
        destination: &Destination,
        decoded: &mut Option<Decoded>,
    ) -> Result<(), Failure> {
        let destination = Destination { options: delivery.target.destination.options.clone(), ..destination.clone() };
        let attempt =
            Attempt::new(&self.node.store, self.rules.get(), delivery, destination, self.renderers.clone()).await?;
        let outcome = self.transports.send(&attempt).await;
        *decoded = attempt.decoded.lock().unwrap_or_else(PoisonError::into_inner).take();
        outcome.map(drop)
    }
}

fn settlement(
    outcome: Result<(), Failure>,
    delivery: &Delivery,
    destination: &Destination,
    decoded: Option<Decoded>,
) -> Settlement {
    let now = Timestamp::now();
    let (state, reason, due) = match (outcome, destination.retry.wait(delivery.failures + 1)) {
        (Ok(()), _) => (DeliveryState::Sent, None, None),
        (Err(Failure::Later(reason)), Some(wait)) => {
            (DeliveryState::Retrying, Some(reason), Some(now.checked_add(wait).unwrap_or(Timestamp::MAX)))
        }
        (Err(Failure::Later(reason) | Failure::Never(reason)), _) => (DeliveryState::Failed, Some(reason), None),
        (Err(Failure::Hold(reason)), _) => (DeliveryState::Held, Some(reason), None),
    };
    let retain_until = match state {
        DeliveryState::Sent => destination.retain.sent.after(now),
        DeliveryState::Failed => destination.retain.failed.after(now),
        _ => None,
    };
    // The remote end's words end up on operators' terminals.
    let reason = reason.map(|reason| reason.chars().take(1000).map(|c| if c.is_control() { ' ' } else { c }).collect());
    Settlement { state, reason, due, retain_until, decoded }
}
