//! What an operator sees at a glance. All of it is read from the store, so it needs no running service.

use crate::model::error::Result;
use crate::rules::Rules;
use crate::store::{Delivery, Depth, Event, Member, SessionStatus, Store};

pub struct Status {
    /// The services that run.
    pub nodes: Vec<Member>,
    pub sessions: Vec<SessionStatus>,
    /// Counts by state.
    pub jobs: Vec<(String, i64)>,
    pub deliveries: Vec<(String, i64)>,
    /// Those with something unsent, the longest waiting first.
    pub queues: Vec<Depth>,
    pub pauses: Vec<String>,
    pub oldest_waiting: Option<Delivery>,
    pub alerts: Vec<Event>,
    /// Counts of those that wait, by state.
    pub bundles: Vec<(String, i64)>,
    pub unaddressed: i64,
    /// Each a server, and why it is failing if it is.
    pub webhooks: Vec<(String, Option<String>)>,
    pub disk_free: u64,
    pub disk_size: u64,
}

impl Status {
    pub async fn of(store: &Store) -> Result<Self> {
        let (nodes, mut queues) = (store.members().await?, store.depths().await?);
        queues.sort_by_key(|depth| (depth.oldest.is_none(), depth.oldest));
        let oldest_waiting = match queues.first().and_then(|depth| depth.oldest) {
            // It may have been deleted just now.
            Some((id, _)) => store.delivery(id).await.ok(),
            None => None,
        };
        let (disk_free, disk_size) = store.disk_space()?;
        Ok(Self {
            sessions: if nodes.is_empty() { Vec::new() } else { store.sessions().await? },
            nodes,
            jobs: store.job_counts().await?,
            deliveries: store.delivery_counts().await?,
            queues,
            pauses: store.pauses().await?,
            oldest_waiting,
            alerts: store.alerts(false).await?,
            bundles: store
                .waiting_bundles()
                .await?
                .iter()
                .map(|(state, _, count)| (state.to_string(), *count))
                .collect(),
            unaddressed: store.count_unaddressed().await?,
            webhooks: store.webhooks().await?,
            disk_free,
            disk_size,
        })
    }
}

/// The destinations that have a rule or something unsent, by name.
pub async fn destinations(store: &Store, rules: &Rules) -> Result<Vec<Depth>> {
    let mut all = store.depths().await?;
    for destination in rules.destinations().map(|destination| destination.name.clone()) {
        if !all.iter().any(|depth| depth.destination == destination) {
            let is_paused = store.pause_of(&destination).await?.is_some();
            all.push(Depth { destination, is_paused, ..Depth::default() });
        }
    }
    all.sort_by(|a, b| a.destination.cmp(&b.destination));
    Ok(all)
}
