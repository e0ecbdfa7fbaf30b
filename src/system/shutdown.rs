//! How the service tells its parts to stop.

use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

#[derive(Clone, Default)]
pub struct Shutdown {
    /// Take no new work, and finish what is under way.
    pub draining: CancellationToken,
    /// Time is up: save what would otherwise be lost, and stop.
    pub halting: CancellationToken,
    /// Everything that the service waits for before it exits.
    pub tasks: TaskTracker,
}
