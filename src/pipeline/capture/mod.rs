//! The ways in. Each turns what a sender says into attributes and bytes, and has the store commit them.
//!
//! A sender is told that a job is ours only with a [`Receipt`] in hand. Senders are not trusted: what they may send
//! has limits, and a transfer that breaks is dropped if its sender will know, and held if not.

mod dial;
pub mod file;
pub mod folder;
pub mod indexed;
pub mod listener;
pub mod lpd;
mod lpd_queue;
pub mod session;
pub mod socket;

use crate::store::Receipt;
pub use dial::Dialler;

fn record(receipt: &Receipt) {
    for job in receipt.jobs() {
        let attribute = |name| job.attributes.get(name);
        let (source, queue, name, user) =
            (attribute("source"), attribute("queue"), attribute("name"), attribute("user"));
        match &job.reason {
            None => tracing::info!(job = %job.id, source, queue, name, user, bytes = job.bytes, "received"),
            Some(reason) => {
                tracing::warn!(job = %job.id, source, queue, name, user, bytes = job.bytes, reason, "received and held")
            }
        }
        metrics::counter!("spoolgate_jobs_received_total", "source" => source.to_owned()).increment(1);
        metrics::counter!("spoolgate_bytes_received_total").increment(job.bytes);
    }
}
