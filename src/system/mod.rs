//! The machine around us: other programs, TLS and HTTP clients, load balancers, the terminal and the signal to stop.

pub mod heartbeat;
pub mod http;
pub mod meter;
pub mod program;
pub mod proxy;
pub mod shutdown;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex whose contents stay usable after a panic in another holder, as all of ours do.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// How many threads work that needs a processor may use at once.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(2, |cores| cores.get().max(2))
}
