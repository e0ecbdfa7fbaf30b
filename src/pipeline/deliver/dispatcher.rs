//! Giving each destination that has work due a task, which works off its queue.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::Semaphore;
use tracing::Instrument;

use super::recording::{self, AttemptEnd};
use super::settlement::{self, AttemptResult};
use super::{Attempt, Transports};
use crate::db::Work;
use crate::db::deliveries::{self, Delivery};
use crate::db::jobs::Decoded;
use crate::db::queues::{self, DueQueue, Lane};
use crate::model::error::{Error, Kind, Result};
use crate::model::ids::DeliveryId;
use crate::model::stage::Stage;
use crate::model::state::DeliveryState;
use crate::pipeline::set_aside;
use crate::rules::{Address, Current, Destination};
use crate::store::Node;
use crate::system::shutdown::Shutdown;
use crate::system::{cores, lock};

/// Deliveries that a task sends before other destinations of its lane get their turn.
const TURN: usize = 32;
const AFTER_A_FAILURE: Duration = Duration::from_secs(1);

/// How many destinations of a lane are served at a time.
fn width(lane: Lane) -> usize {
    match lane {
        Lane::Printer => 512,
        Lane::Mail | Lane::Fax | Lane::Local => 64,
    }
}

struct Task {
    lane: Lane,
    began_with_a_retry: bool,
}

pub struct Dispatcher {
    node: Node,
    rules: Current,
    transports: Transports,
    shutdown: Shutdown,
    /// By their destinations.
    tasks: Mutex<HashMap<String, Task>>,
    renderers: Arc<Semaphore>,
}

impl Dispatcher {
    pub fn new(node: Node, rules: Current, transports: Transports, shutdown: Shutdown) -> Arc<Self> {
        let renderers = Semaphore::new(2 * cores()).into();
        Arc::new(Self { node, rules, transports, shutdown, tasks: Mutex::default(), renderers })
    }

    /// Starts a task for each destination that has work due and none yet. Returns whether there may be more.
    pub async fn dispatch(self: &Arc<Self>) -> Result<bool> {
        let headless = queues::without_head(&self.node.store).await?;
        let were_any = !headless.is_empty();
        if were_any {
            let lining_up = self.node.store.write(async move |tx| {
                for destination in headless {
                    queues::line_up(&tx, &destination).await?;
                }
                Ok(())
            });
            lining_up.await?;
        }
        for lane in Lane::ALL {
            self.fill(lane).await?;
        }
        Ok(were_any)
    }

    /// Retries get only half of a lane, so that destinations known to be dead cannot fill it.
    async fn fill(self: &Arc<Self>, lane: Lane) -> Result<()> {
        let mut busy = lock(&self.tasks).values().filter(|task| task.lane == lane).count();
        let mut retrying =
            lock(&self.tasks).values().filter(|task| task.lane == lane && task.began_with_a_retry).count();
        if busy >= width(lane) {
            return Ok(());
        }
        for DueQueue { destination, is_retry } in queues::due(&self.node.store, lane, self.node.id, width(lane)).await?
        {
            if busy >= width(lane) || is_retry && retrying >= width(lane) / 2 {
                break;
            }
            let mut tasks = lock(&self.tasks);
            if !tasks.contains_key(&destination) {
                tasks.insert(destination.clone(), Task { lane, began_with_a_retry: is_retry });
                busy += 1;
                retrying += usize::from(is_retry);
                self.shutdown.tasks.spawn(self.clone().run_task(destination));
            }
        }
        Ok(())
    }

    async fn run_task(self: Arc<Self>, destination: String) {
        let served =
            self.shutdown.halting.run_until_cancelled(set_aside::without_panic(self.serve(&destination))).await;
        if let Some(Err(error)) = served {
            tracing::error!(destination, error = error.to_string(), "cannot work on a queue");
            tokio::time::sleep(AFTER_A_FAILURE).await;
        }
        lock(&self.tasks).remove(&destination);
        self.node.store.db.notify(Work::Deliveries);
    }

    async fn serve(&self, destination: &str) -> Result<()> {
        let store = &self.node.store;
        for _ in 0..TURN {
            let Some(head) = queues::due_head(store, destination).await? else { break };
            match set_aside::attempt(store, Stage::Delivering, head, self.send_head(head, destination)).await? {
                Some(true) => {}
                Some(false) => break,
                // A queue keeps its order, so its head is not passed unless it has been held.
                None => {
                    tokio::time::sleep(AFTER_A_FAILURE).await;
                    break;
                }
            }
        }
        Ok(())
    }

    /// Returns whether it made an attempt.
    async fn send_head(&self, id: DeliveryId, destination: &str) -> Result<bool> {
        let Some(head) = deliveries::find(&self.node.store, id).await? else { return Ok(false) };
        let _connection = match (&self.destination_of(&head).address, &self.transports.mailer) {
            (Address::Mail(_), Some(mailer)) => Some(mailer.connections.acquire().await?),
            _ => None,
        };
        if self.shutdown.draining.is_cancelled() {
            return Ok(false);
        }
        let Some(delivery) = recording::begin(&self.node, id, destination.into()).await? else { return Ok(false) };
        let span = tracing::info_span!("deliver", job = %delivery.job, delivery = %id, destination);
        self.attempt(&delivery).instrument(span).await?;
        Ok(true)
    }

    /// A corrected URL, retry rule or failover also applies to what is already waiting.
    fn destination_of(&self, delivery: &Delivery) -> Destination {
        let rules = self.rules.get();
        let stored = &delivery.target.destination;
        Destination { options: stored.options.clone(), ..rules.destination(&stored.name).unwrap_or(stored).clone() }
    }

    async fn attempt(&self, delivery: &Delivery) -> Result<()> {
        let mut decoded = None;
        let Some(first) = self.send(delivery, self.destination_of(delivery), &mut decoded).await else { return Ok(()) };
        let mut second = None;
        if let Some(failover) = self.failover(delivery, &first).await? {
            second = self.send(delivery, failover, &mut decoded).await;
            if second.is_none() {
                return Ok(());
            }
        }
        let settlement = settlement::settle(delivery.failures, &first, second.as_ref(), jiff::Timestamp::now());
        let end =
            Arc::new(AttemptEnd { delivery: delivery.clone(), last: second.unwrap_or(first), settlement, decoded });
        self.record(&end).await?;
        let deliveries::Settlement { state, reason, .. } = &end.settlement;
        if *state == DeliveryState::Sent {
            tracing::info!(attempt = delivery.attempts, reason, "sent");
        } else {
            tracing::warn!(attempt = delivery.attempts, reason, "{state}");
        }
        metrics::counter!("spoolgate_delivery_attempts_total", "outcome" => state.to_string()).increment(1);
        Ok(())
    }

    /// Forgetting a "sent" would send it again, so this waits for the store rather than give up. If the record itself is
    /// at fault, the delivery ends up held, and says what became of the attempt.
    async fn record(&self, end: &Arc<AttemptEnd>) -> Result<()> {
        let store = &self.node.store;
        let id = end.delivery.id;
        let unrecorded = |error: Error| {
            error.context(format!("its attempt ended as {}, which cannot be recorded", end.settlement.state))
        };
        loop {
            let mut is_outage = true;
            let recording = async {
                let recorded = recording::end(&self.node, end.clone()).await;
                is_outage = recorded.as_ref().is_err_and(|error| error.is(Kind::Unavailable));
                recorded.map_err(unrecorded)
            };
            match set_aside::attempt(store, Stage::Delivering, id, recording).await {
                Ok(Some(())) => return Ok(()),
                Ok(None) if !is_outage && matches!(deliveries::is_claimed(store, id).await, Ok(false)) => return Ok(()),
                Ok(None) | Err(_) => tokio::time::sleep(AFTER_A_FAILURE).await,
            }
        }
    }

    /// Where the attempt goes on after its first destination, if anywhere.
    async fn failover(&self, delivery: &Delivery, first: &AttemptResult) -> Result<Option<Destination>> {
        let Some(failover) = &first.destination.failover else { return Ok(None) };
        let goes = settlement::is_time_to_fail_over(delivery, first, failover, jiff::Timestamp::now())
            && queues::pause_of(&self.node.store, &failover.to.name).await?.is_none()
            && recording::fail_over(&self.node, delivery.clone(), first.clone(), failover.to.name.clone()).await?;
        Ok(if goes { Some(failover.to.taking_over(&first.destination)) } else { None })
    }

    /// `None` if the service is stopping, and the rest is left for its next start.
    async fn send(
        &self,
        delivery: &Delivery,
        destination: Destination,
        decoded: &mut Option<Decoded>,
    ) -> Option<AttemptResult> {
        let preparing =
            Attempt::new(&self.node.store, self.rules.get(), delivery, destination.clone(), self.renderers.clone());
        let attempt = match preparing.await {
            Ok(attempt) => attempt,
            Err(error) => return Some(AttemptResult::new(destination, Err(error.into()))),
        };
        let sent = tokio::select! {
            sent = self.transports.send(&attempt) => sent,
            _ = async { tokio::join!(self.shutdown.draining.cancelled(), attempt.can_resume.cancelled()) } => return None,
        };
        if let Some(read) = lock(&attempt.decoded).take() {
            *decoded = Some(read);
        }
        Some(AttemptResult::new(destination, sent))
    }
}
