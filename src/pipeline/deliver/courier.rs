//! Working off each destination's queue.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use tokio::sync::Semaphore;
use tracing::Instrument;

use super::{Attempt, Failure, Transports};
use crate::model::error::Result;
use crate::rules::{Address, Current, Destination};
use crate::store::{Decoded, Delivery, DeliveryState, Lane, Node, Outcome, Settlement, Verdict, Work};
use crate::system::shutdown::Shutdown;

/// Deliveries that a task sends before other destinations of its lane get their turn.
const TURN: usize = 32;

/// How many destinations of a lane are served at a time.
fn width(lane: Lane) -> usize {
    match lane {
        Lane::Printer => 512,
        Lane::Mail | Lane::Fax | Lane::Local => 64,
    }
}

pub struct Courier {
    node: Node,
    rules: Current,
    transports: Transports,
    shutdown: Shutdown,
    /// The destinations that have a task now, and whether it began with a retry.
    busy: Mutex<HashMap<String, (Lane, bool)>>,
    renderers: Arc<Semaphore>,
}

impl Courier {
    pub fn new(node: Node, rules: Current, transports: Transports, shutdown: Shutdown) -> Arc<Self> {
        let renderers = Semaphore::new(2 * std::thread::available_parallelism().map_or(2, |cores| cores.get().max(2)));
        Arc::new(Self { node, rules, transports, shutdown, busy: Mutex::default(), renderers: renderers.into() })
    }

    fn busy(&self) -> std::sync::MutexGuard<'_, HashMap<String, (Lane, bool)>> {
        self.busy.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a task for each destination that has work due and none yet, as far as its lane has room. Retries get
    /// only half of a lane, so that destinations known to be dead cannot fill it. Returns whether there may be more.
    pub async fn dispatch(self: &Arc<Self>) -> Result<bool> {
        let mended = self.node.store.mend_queues().await?;
        for lane in Lane::ALL {
            let tasks: Vec<bool> = self.busy().values().filter(|task| task.0 == lane).map(|task| task.1).collect();
            let (mut all, mut retries) = (tasks.len(), tasks.iter().filter(|&&is_retry| is_retry).count());
            if all >= width(lane) {
                continue;
            }
            for (destination, is_retry) in self.node.due_destinations(lane, width(lane)).await? {
                if all >= width(lane) || is_retry && retries >= width(lane) / 2 {
                    break;
                }
                if !self.busy().contains_key(&destination) {
                    self.busy().insert(destination.clone(), (lane, is_retry));
                    (all, retries) = (all + 1, retries + usize::from(is_retry));
                    self.shutdown.tasks.spawn(self.clone().task(destination));
                }
            }
        }
        Ok(mended)
    }

    async fn task(self: Arc<Self>, destination: String) {
        // In a task of its own, so that even a panic gives the destination's place back.
        let (courier, name) = (self.clone(), destination.clone());
        let served =
            tokio::spawn(async move { courier.shutdown.halting.run_until_cancelled(courier.serve(&name)).await });
        if let Some(Err(error)) = served.await.unwrap_or_else(|panic| Some(Err(panic.into()))) {
            tracing::error!(destination, error = error.to_string(), "cannot work on a queue");
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        self.busy().remove(&destination);
        self.node.store.ring(Work::Deliveries);
    }

    async fn serve(&self, name: &str) -> Result<()> {
        for _ in 0..TURN {
            let Some(next) = self.node.store.due_delivery(name).await? else { break };
            let _connection = match (&self.destination_of(&next).address, &self.transports.mailer) {
                (Address::Mail(_), Some(mailer)) => Some(mailer.connections.acquire().await?),
                _ => None,
            };
            if self.shutdown.draining.is_cancelled() {
                break;
            }
            let Some(delivery) = self.node.claim_delivery(&next).await? else { break };
            let span = tracing::info_span!("deliver", job = %delivery.job, delivery = %delivery.id, destination = name);
            self.attempt(&delivery).instrument(span).await?;
        }
        Ok(())
    }

    /// A corrected URL, retry rule or failover also applies to what is already waiting.
    fn destination_of(&self, delivery: &Delivery) -> Destination {
        let (rules, stored) = (self.rules.get(), &delivery.target.destination);
        Destination { options: stored.options.clone(), ..rules.destination(&stored.name).unwrap_or(stored).clone() }
    }

    async fn attempt(&self, delivery: &Delivery) -> Result<()> {
        let (destination, mut decoded) = (self.destination_of(delivery), None);
        let Some(first) = self.call(delivery, destination.clone(), &mut decoded).await else { return Ok(()) };
        let second = match self.failover(delivery, &first).await? {
            Some(failover) => match self.call(delivery, failover, &mut decoded).await {
                None => return Ok(()),
                second => second,
            },
            None => None,
        };
        let settlement = settlement(delivery, first, second, decoded);
        // Forgetting a "sent" would send it again, so this waits for the store rather than give up.
        while let Err(error) = self.node.settle(delivery, settlement.clone()).await {
            tracing::error!(error = error.to_string(), "cannot record the attempt");
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        match &settlement.reason {
            Some(reason) if settlement.state != DeliveryState::Sent => {
                tracing::warn!(attempt = delivery.attempts, reason, "{}", settlement.state);
            }
            reason => tracing::info!(attempt = delivery.attempts, reason, "sent"),
        }
        metrics::counter!("spoolgate_delivery_attempts_total", "outcome" => settlement.state.to_string()).increment(1);
        Ok(())
    }

    /// Where the attempt goes on after its first call, if anywhere.
    async fn failover(&self, delivery: &Delivery, first: &Verdict) -> Result<Option<Destination>> {
        let Some(failover) = &first.destination.failover else { return Ok(None) };
        let is_time = match first.outcome {
            Outcome::Sent | Outcome::Unsendable => false,
            Outcome::Refused => true,
            Outcome::Failed => {
                failover.after.after(delivery.created).is_some_and(|from| from <= Timestamp::now())
                    || first.destination.retry.wait(delivery.failures + 1).is_none()
            }
        };
        let goes = is_time
            && self.node.store.pause_of(&failover.to.name).await?.is_none()
            && self.node.fail_over(delivery, first.clone(), failover.to.name.clone()).await?;
        Ok(goes.then(|| failover.to.taking_over(&first.destination)))
    }

    /// `None` if the service is stopping, and the call is left for its next start.
    async fn call(
        &self,
        delivery: &Delivery,
        destination: Destination,
        decoded: &mut Option<Decoded>,
    ) -> Option<Verdict> {
        let (store, renderers) = (&self.node.store, self.renderers.clone());
        let attempt = match Attempt::new(store, self.rules.get(), delivery, destination.clone(), renderers).await {
            Ok(attempt) => attempt,
            Err(error) => return Some(verdict(destination, Err(error.into()))),
        };
        let sent = tokio::select! {
            sent = self.transports.send(&attempt) => sent,
            _ = async { tokio::join!(self.shutdown.draining.cancelled(), attempt.can_resume.cancelled()) } => return None,
        };
        *decoded = attempt.decoded.lock().unwrap_or_else(PoisonError::into_inner).take().or(decoded.take());
        Some(verdict(destination, sent))
    }
}

pub(super) fn verdict(destination: Destination, sent: Result<String, Failure>) -> Verdict {
    let (outcome, words) = match sent {
        Ok(words) => (Outcome::Sent, words),
        Err(Failure::Later(words)) => (Outcome::Failed, words),
        Err(Failure::Never(words)) => (Outcome::Refused, words),
        Err(Failure::Hold(words)) => (Outcome::Unsendable, words),
    };
    // The remote end's words end up on operators' terminals.
    let words = words.trim().chars().take(1000).map(|c| if c.is_control() { ' ' } else { c }).collect();
    Verdict { destination, outcome, words }
}

/// A delivery is retried for as long as either of its destinations may still take it.
fn settlement(delivery: &Delivery, first: Verdict, second: Option<Verdict>, decoded: Option<Decoded>) -> Settlement {
    let (now, Destination { retry, retain, .. }) = (Timestamp::now(), &first.destination);
    let any = |outcome| first.outcome == outcome || second.as_ref().is_some_and(|second| second.outcome == outcome);
    let (state, due, retain_until) = match retry.wait(delivery.failures + 1).filter(|_| any(Outcome::Failed)) {
        _ if any(Outcome::Sent) => (DeliveryState::Sent, None, retain.sent.after(now)),
        Some(wait) => (DeliveryState::Retrying, Some(now.checked_add(wait).unwrap_or(Timestamp::MAX)), None),
        None if any(Outcome::Unsendable) => (DeliveryState::Held, None, None),
        None => (DeliveryState::Failed, None, retain.failed.after(now)),
    };
    let reason = match &second {
        None => (state != DeliveryState::Sent).then(|| first.words.clone()),
        Some(second) if state == DeliveryState::Sent => {
            Some(format!("failed over to {}: {}", second.destination.name, first.words))
        }
        Some(second) => Some(format!("{}; at its failover {}: {}", first.words, second.destination.name, second.words)),
    };
    Settlement { last: second.unwrap_or(first), state, reason, due, retain_until, decoded }
}
