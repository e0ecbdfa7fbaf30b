//! Keeping the stages running, whatever a step does, and raising an alert for one that makes no progress.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::json;
use tokio::time::sleep;

use crate::db::{Work, events};
use crate::model::error::Result;
use crate::model::stage::Stage;
use crate::pipeline::progress::{Progress, StageProgress, Worker};
use crate::pipeline::set_aside;
use crate::rules::Current;
use crate::store::Node;
use crate::system::shutdown::Shutdown;

const AFTER_A_FAILURE: Duration = Duration::from_secs(2);
const BETWEEN_LOOKS: Duration = Duration::from_millis(500);

#[derive(Clone)]
pub struct Supervisor {
    pub node: Node,
    pub rules: Current,
    pub shutdown: Shutdown,
    pub progress: Progress,
}

/// Where a stage runs.
pub enum On {
    EveryNode,
    OneNode,
}

impl Supervisor {
    /// Runs `step` for as long as it finds work, and again whenever there may be more `work`.
    pub fn run<F>(&self, stage: Stage, work: Work, on: On, step: impl Fn(Node, Current) -> F + Send + Sync + 'static)
    where
        F: Future<Output = Result<bool>> + Send,
    {
        let supervisor = self.clone();
        let worker = self.progress.add_worker(stage);
        self.shutdown.tasks.spawn(async move {
            let node = supervisor.node.with_heartbeat(worker.heartbeat.clone());
            let repeat = |node| supervisor.repeat(stage, work, &worker, node, &step);
            match on {
                On::EveryNode => repeat(node).await,
                On::OneNode => node.on_duty(&stage.to_string(), &supervisor.shutdown.draining, repeat).await,
            }
        });
    }

    async fn repeat<F>(&self, stage: Stage, work: Work, worker: &Worker, node: Node, step: impl Fn(Node, Current) -> F)
    where
        F: Future<Output = Result<bool>>,
    {
        let Shutdown { draining, halting, .. } = &self.shutdown;
        let mut listener = node.store.db.listen(work);
        let shift = worker.begin_shift();
        while !draining.is_cancelled() {
            shift.begin_step();
            let stepping = set_aside::without_panic(step(node.clone(), self.rules.clone()));
            let Some(result) = halting.run_until_cancelled(stepping).await else { return };
            shift.end_step(result.is_ok());
            match result {
                Ok(true) => {}
                Ok(false) => _ = draining.run_until_cancelled(listener.wait()).await,
                Err(error) => {
                    tracing::error!(error = error.to_string(), "{stage} failed, and will be tried again");
                    draining.run_until_cancelled(sleep(AFTER_A_FAILURE)).await;
                }
            }
        }
    }

    /// Keeps the alerts about stalled stages, and about work that is set aside, true. It is no stage itself, so that it
    /// goes on when one of them hangs.
    pub fn watch(&self) {
        let supervisor = self.clone();
        let watching = async move {
            let mut alerted = BTreeMap::new();
            loop {
                sleep(BETWEEN_LOOKS).await;
                // If the database is what fails, health and the stages' own log lines say so, and this is tried again.
                for progress in supervisor.progress.stages() {
                    if alerted.get(&progress.stage) != Some(&progress.is_stalled)
                        && supervisor.report(&progress).await.is_ok()
                    {
                        alerted.insert(progress.stage, progress.is_stalled);
                    }
                }
                _ = set_aside::sweep(&supervisor.node.store).await;
            }
        };
        tokio::spawn(self.shutdown.draining.clone().run_until_cancelled_owned(watching));
    }

    /// Raises or clears the alert about one stage of this node.
    async fn report(&self, progress: &StageProgress) -> Result<()> {
        let store = &self.node.store;
        let stage = progress.stage;
        let node = store.node_name()?;
        let cause = format!("{stage} stalled on {node}");
        if progress.is_stalled {
            let text = format!(
                "{stage} has made no progress for {} s on {node}; see its log",
                progress.without_progress.as_secs()
            );
            tracing::error!("{text}");
            store
                .write(async move |tx| {
                    events::alert_once(&tx, &cause, &text, json!({ "stage": stage, "node": node })).await
                })
                .await
        } else if events::is_open(store, &cause).await? {
            store.write(async move |tx| events::clear_cause(&tx, &cause).await).await
        } else {
            Ok(())
        }
    }
}
