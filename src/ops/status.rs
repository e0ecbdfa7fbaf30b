//! `status`, `session list` and the console. All of it is read from the store, so it needs no running service.

use jiff::{SignedDuration, Timestamp};
use schemars::JsonSchema;
use serde::Serialize;

use super::alerts::{self, Alert};
use super::answers::{Delivery, Moment, Queue};
use super::schedules::{self, Schedule};
use super::{List, Operator, Paging};
use crate::db::{bundles, deliveries, jobs, ledger, queues, sessions, unaddressed, webhooks};
use crate::model::error::Result;
use crate::model::stage::Stage;
use crate::model::state::{BundleState, DeliveryState, JobState, SessionState};
use crate::pipeline::set_aside;

/// What an operator sees at a glance.
#[derive(Serialize, JsonSchema)]
pub struct Status {
    /// Whether any service runs.
    pub running: bool,
    /// The services that run.
    pub nodes: Vec<Node>,
    /// Where they listen.
    pub listeners: Vec<Listener>,
    /// Their printer sessions with hosts.
    pub sessions: Vec<Session>,
    pub jobs: JobCounts,
    pub deliveries: DeliveryCounts,
    pub bundles: BundleCounts,
    /// How many documents lack a recipient.
    pub unaddressed: u64,
    /// The delivery that has waited longest.
    pub oldest_waiting: Option<Delivery>,
    /// The destinations with something unsent, the longest waiting first.
    pub queues: Vec<Queue>,
    /// The `after` that gives more of `queues`, if a `limit` left some out.
    pub queues_next: Option<String>,
    /// The names and patterns that are paused.
    pub paused: Vec<String>,
    /// Those that are not cleared, oldest first.
    pub alerts: Vec<Alert>,
    /// Work that keeps failing, oldest first.
    pub set_aside: Vec<SetAside>,
    /// Those of the settings.
    pub webhooks: Vec<Webhook>,
    pub disk: Disk,
}

/// A running service.
#[derive(Serialize, JsonSchema)]
pub struct Node {
    /// Its host and its data folder.
    pub name: String,
    /// Of Spoolgate.
    pub version: String,
    /// The fingerprint of its rules.
    pub rules: String,
}

/// A port that a service listens on.
#[derive(Serialize, JsonSchema)]
pub struct Listener {
    /// The section of the settings.
    pub section: String,
    /// With its port.
    pub address: String,
}

/// A printer session with a host.
#[derive(Serialize, JsonSchema)]
pub struct Session {
    /// As in the settings.
    pub url: String,
    pub state: SessionState,
    /// Since when it is in that state.
    pub since: Moment,
    /// The device that the host gave it.
    pub device: String,
    /// The application that it is bound to.
    pub application: String,
    /// Why it is not connected.
    pub reason: Option<String>,
}

/// How many jobs are in each state.
#[derive(Serialize, JsonSchema)]
pub struct JobCounts {
    pub received: u64,
    pub held: u64,
    pub routed: u64,
    pub archiving: u64,
    pub archived: u64,
}

/// How many deliveries are in each state.
#[derive(Serialize, JsonSchema)]
pub struct DeliveryCounts {
    pub queued: u64,
    pub sending: u64,
    pub retrying: u64,
    pub held: u64,
    pub sent: u64,
    pub failed: u64,
}

/// How many bundles wait in each state.
#[derive(Serialize, JsonSchema)]
pub struct BundleCounts {
    pub open: u64,
    pub unapproved: u64,
    pub due: u64,
}

/// A piece of work that keeps failing. Later work passes it, and it is tried again by itself.
#[derive(Serialize, JsonSchema)]
pub struct SetAside {
    pub stage: Stage,
    /// What it is, such as "job 7".
    pub item: String,
    /// How often it has failed.
    pub failures: u32,
    /// Why it failed the last time.
    pub reason: String,
    /// When it first failed.
    pub since: Moment,
    /// When it is tried again.
    pub next_try: Moment,
}

/// A server that hears of events.
#[derive(Serialize, JsonSchema)]
pub struct Webhook {
    /// Its URL, without the path, which may be a secret.
    pub server: String,
    pub state: WebhookState,
    /// Why it has not taken the next event.
    pub reason: Option<String>,
}

/// Whether a webhook takes its events.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum WebhookState {
    Ok,
    Retrying,
}

/// The disk of the data folder.
#[derive(Serialize, JsonSchema)]
pub struct Disk {
    /// In bytes.
    pub free: u64,
    /// In bytes.
    pub size: u64,
}

pub(super) fn count_of<S: PartialEq>(counts: &[(S, u64)], state: S) -> u64 {
    counts.iter().filter(|(counted, _)| *counted == state).map(|(_, count)| count).sum()
}

/// `paging` is for the queues.
pub async fn show(caller: Operator, paging: Paging) -> Result<Status> {
    let store = caller.store();
    let members = store.members().await?;
    let mut depths = queues::depths(store).await?;
    depths.sort_by_key(|depth| (depth.oldest.is_none(), depth.oldest));
    let oldest_waiting = match depths.first().and_then(|depth| depth.oldest) {
        Some(id) => deliveries::find(store, id).await?,
        None => None,
    };
    let queue_page = List::of_whole(depths.iter().map(Queue::from).collect(), &paging)?;
    let jobs = jobs::counts(store).await?;
    let deliveries = deliveries::counts(store).await?;
    let bundles = bundles::count_waiting(store).await?;
    let disk = store.blobs.disk_space()?;
    let listeners = members.iter().flat_map(|member| &member.listeners);
    Ok(Status {
        running: !members.is_empty(),
        listeners: listeners
            .map(|one| Listener { section: one.section.clone(), address: one.address.clone() })
            .collect(),
        sessions: if members.is_empty() { Vec::new() } else { sessions(caller.clone()).await? },
        nodes: members
            .into_iter()
            .map(|member| Node { name: member.name, version: member.version, rules: member.rules })
            .collect(),
        jobs: JobCounts {
            received: count_of(&jobs, JobState::Received),
            held: count_of(&jobs, JobState::Held),
            routed: count_of(&jobs, JobState::Routed),
            archiving: count_of(&jobs, JobState::Archiving),
            archived: count_of(&jobs, JobState::Archived),
        },
        deliveries: DeliveryCounts {
            queued: count_of(&deliveries, DeliveryState::Queued),
            sending: count_of(&deliveries, DeliveryState::Sending),
            retrying: count_of(&deliveries, DeliveryState::Retrying),
            held: count_of(&deliveries, DeliveryState::Held),
            sent: count_of(&deliveries, DeliveryState::Sent),
            failed: count_of(&deliveries, DeliveryState::Failed),
        },
        bundles: BundleCounts {
            open: count_of(&bundles, BundleState::Open),
            unapproved: count_of(&bundles, BundleState::Unapproved),
            due: count_of(&bundles, BundleState::Due),
        },
        unaddressed: unaddressed::count(store).await?,
        oldest_waiting: oldest_waiting.as_ref().map(Delivery::from),
        queues: queue_page.items,
        queues_next: queue_page.next,
        paused: queues::pauses(store).await?,
        alerts: alerts::list(caller.clone(), false).await?,
        set_aside: set_aside::list(store).await?.into_iter().map(SetAside::from).collect(),
        webhooks: webhooks::list(store).await?.into_iter().map(Webhook::from).collect(),
        disk: Disk { free: disk.free, size: disk.size },
    })
}

impl From<crate::db::set_aside::FailedWork> for SetAside {
    fn from(work: crate::db::set_aside::FailedWork) -> Self {
        Self {
            stage: work.stage,
            item: work.item,
            failures: work.failures,
            reason: work.reason,
            since: Moment(work.since),
            next_try: Moment(work.retry_at),
        }
    }
}

impl From<webhooks::WebhookStatus> for Webhook {
    fn from(webhooks::WebhookStatus { server, reason }: webhooks::WebhookStatus) -> Self {
        Self { server, state: if reason.is_some() { WebhookState::Retrying } else { WebhookState::Ok }, reason }
    }
}

pub async fn sessions(caller: Operator) -> Result<Vec<Session>> {
    let session = |status: sessions::SessionStatus| Session {
        url: status.url,
        state: status.state,
        since: Moment(status.since),
        device: status.device,
        application: status.application,
        reason: status.reason,
    };
    Ok(sessions::list(caller.store()).await?.into_iter().map(session).collect())
}

/// The status, with what only the rules and the last day can tell.
#[derive(Serialize, JsonSchema)]
pub struct Console {
    #[serde(flatten)]
    pub status: Status,
    /// Those of the rules.
    pub schedules: Vec<Schedule>,
    /// The names of the selectors.
    pub selectors: Vec<String>,
    /// The last 24 hours, the present one last.
    pub throughput: Vec<Hour>,
}

/// One hour's work.
#[derive(Serialize, JsonSchema)]
pub struct Hour {
    /// Its start.
    pub hour: Moment,
    /// How many arrived.
    pub jobs: u64,
    /// Of all copies.
    pub pages_sent: u64,
}

pub async fn console(caller: Operator, paging: Paging) -> Result<Console> {
    let since = Timestamp::from_second((Timestamp::now().as_second() / 3600 - 23) * 3600)?;
    let hour = |number| Hour { hour: Moment(since + SignedDuration::from_hours(number)), jobs: 0, pages_sent: 0 };
    let mut throughput: Vec<Hour> = (0..24).map(hour).collect();
    // Another node's clock may be ahead of ours.
    let place = |number: u64| number.min(23) as usize;
    for (number, count) in jobs::count_by_hour(caller.store(), since).await? {
        throughput[place(number)].jobs += count;
    }
    for (number, count) in ledger::pages_by_hour(caller.store(), since).await? {
        throughput[place(number)].pages_sent += count;
    }
    let selectors = caller.rules()?.selectors().map(|selector| selector.name.clone()).collect();
    Ok(Console {
        status: show(caller.clone(), paging).await?,
        schedules: schedules::list(caller).await?,
        selectors,
        throughput,
    })
}
