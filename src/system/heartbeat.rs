//! When something last showed that it is making progress.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::lock;

#[derive(Clone)]
pub struct Heartbeat(Arc<Mutex<Instant>>);

impl Default for Heartbeat {
    fn default() -> Self {
        Self(Arc::new(Mutex::new(Instant::now())))
    }
}

impl Heartbeat {
    pub fn beat(&self) {
        *lock(&self.0) = Instant::now();
    }

    pub fn silent_for(&self) -> Duration {
        lock(&self.0).elapsed()
    }
}
