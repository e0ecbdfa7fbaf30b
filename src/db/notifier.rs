//! Waking a stage when there is work for it.

use std::time::Duration;

use tokio::sync::watch;

/// Other processes cannot notify, and retries fall due by the clock, so every stage also looks this often.
const POLL: Duration = Duration::from_millis(200);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Work {
    Jobs,
    Loads,
    Deliveries,
    /// What only the clock makes due.
    Upkeep,
}

#[derive(Default)]
pub struct Notifier([watch::Sender<()>; 4]);

impl Notifier {
    pub fn listen(&self, work: Work) -> Listener {
        Listener(self.0[work as usize].subscribe())
    }

    pub fn notify(&self, work: Work) {
        self.0[work as usize].send_replace(());
    }
}

pub struct Listener(watch::Receiver<()>);

impl Listener {
    /// Returns when there may be work. A notification since the last call counts.
    pub async fn wait(&mut self) {
        _ = tokio::time::timeout(POLL, self.0.changed()).await;
    }
}
