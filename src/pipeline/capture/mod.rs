//! The ways in. Each turns what a sender says into attributes and bytes, and has them committed.
//!
//! A sender is told that a job is ours only with a [`Receipt`] in hand. Senders are not trusted: what they may send
//! has limits, and a transfer that breaks is dropped if its sender will know, and held if not.

mod arrival;
mod dial;
pub mod file;
pub mod folder;
pub mod indexed;
pub mod listener;
pub mod lpd;
mod lpd_queue;
mod selection;
pub mod session;
pub mod socket;
pub mod transfer;

pub use arrival::{Arrival, Origin, Receipt, accept, commit};
pub use dial::Dialler;
pub use selection::Selection;
