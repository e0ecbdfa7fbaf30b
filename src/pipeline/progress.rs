//! Noticing a stage that makes no progress: one whose step hangs, or whose every step fails.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::model::stage::Stage;
use crate::system::heartbeat::Heartbeat;
use crate::system::lock;

/// The stages of one service.
#[derive(Clone)]
pub struct Progress {
    /// How long a stage may show none.
    patience: Duration,
    workers: Arc<Mutex<Vec<Worker>>>,
}

pub struct StageProgress {
    pub stage: Stage,
    /// It is zero for a stage that has nothing to do.
    pub without_progress: Duration,
    pub is_stalled: bool,
}

/// One task that does a stage's work. A stage may have several.
#[derive(Clone)]
pub struct Worker {
    stage: Stage,
    /// Its work beats this whenever the database answers.
    pub heartbeat: Heartbeat,
    activity: Arc<Mutex<Activity>>,
}

#[derive(Default)]
struct Activity {
    is_in_a_step: bool,
    /// The first of the failures since the last success.
    failing_since: Option<Instant>,
}

/// A worker's time on duty. One that is off duty, because another node has its stage, cannot be stalled.
pub struct Shift<'a>(&'a Worker);

impl Progress {
    pub fn new(patience: Duration) -> Self {
        Self { patience, workers: Arc::default() }
    }

    pub fn add_worker(&self, stage: Stage) -> Worker {
        let worker = Worker { stage, heartbeat: Heartbeat::default(), activity: Arc::default() };
        lock(&self.workers).push(worker.clone());
        worker
    }

    /// Each stage, as the worst of its workers stands.
    pub fn stages(&self) -> Vec<StageProgress> {
        let mut longest = BTreeMap::<Stage, Duration>::new();
        for worker in lock(&self.workers).iter() {
            let time = longest.entry(worker.stage).or_default();
            *time = worker.without_progress().max(*time);
        }
        let judged = |(stage, time)| StageProgress { stage, without_progress: time, is_stalled: time > self.patience };
        longest.into_iter().map(judged).collect()
    }
}

impl Worker {
    pub fn begin_shift(&self) -> Shift<'_> {
        Shift(self)
    }

    fn without_progress(&self) -> Duration {
        let activity = lock(&self.activity);
        let silent = if activity.is_in_a_step { self.heartbeat.silent_for() } else { Duration::ZERO };
        activity.failing_since.map_or(silent, |since| since.elapsed().max(silent))
    }
}

impl Shift<'_> {
    pub fn begin_step(&self) {
        self.0.heartbeat.beat();
        lock(&self.0.activity).is_in_a_step = true;
    }

    pub fn end_step(&self, succeeded: bool) {
        let mut activity = lock(&self.0.activity);
        activity.is_in_a_step = false;
        if succeeded {
            activity.failing_since = None;
        } else {
            activity.failing_since.get_or_insert_with(Instant::now);
        }
    }
}

impl Drop for Shift<'_> {
    fn drop(&mut self) {
        *lock(&self.0.activity) = Activity::default();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_stalled(progress: &Progress) -> bool {
        // So that any time at all has passed.
        std::thread::sleep(Duration::from_millis(1));
        progress.stages()[0].is_stalled
    }

    #[test]
    fn only_a_step_that_hangs_or_fails_is_a_stall() {
        let progress = Progress::new(Duration::ZERO);
        let _idle = progress.add_worker(Stage::Archiving);
        let worker = progress.add_worker(Stage::Archiving);
        let shift = worker.begin_shift();
        assert!(!is_stalled(&progress));
        shift.begin_step();
        assert!(is_stalled(&progress));
        shift.end_step(true);
        assert!(!is_stalled(&progress));
        shift.begin_step();
        shift.end_step(false);
        assert!(is_stalled(&progress));
        drop(shift);
        assert!(!is_stalled(&progress));
    }
}
