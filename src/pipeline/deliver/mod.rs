//! Sends deliveries: at least once, and in order for each destination.
//!
//! Each destination with work due has a task of its own, so a dead one delays no other. Its first delivery backs off
//! while the rest wait behind it, which also keeps a dead printer from being called once for each. A repeat after a
//! crash carries the same job number, Message-ID or file name. Remote ends are trusted to keep what they accept.

mod accounting;
mod attempt;
mod compose;
mod conversion;
mod courier;
mod exec;
mod fax;
mod folder;
mod hylafax;
mod ipp;
mod letter;
pub mod lpr;
mod mail;
mod parcel;
mod pause;
mod printout;
mod socket;
mod status;
mod test_page;
mod transport;
mod vet;
mod webhook;
mod wire;

use crate::model::error::{Error, Kind, Result};
use crate::model::template::Unfilled;
use crate::store::Store;
pub use accounting::{account, count_pages};
use attempt::{Attempt, Wanted};
pub use compose::preview;
pub use conversion::{Converter, Source};
pub use courier::Courier;
pub use mail::Mailer;
pub use parcel::Parcel;
pub use pause::{pause, resume};
pub use status::{Status, destinations};
pub use test_page::send_test_page;
pub use transport::Transports;
pub use webhook::Webhook;
pub use wire::Wire;

/// Why an attempt did not end in "sent".
#[derive(Debug)]
pub enum Failure {
    /// It may work later.
    Later(String),
    /// The remote end refused for good.
    Never(String),
    /// The fault is in the job, and needs an operator.
    Hold(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let in_the_job = error.is(Kind::Undecodable) || error.is(Kind::Crashed) || error.is(Kind::Damaged);
        if in_the_job { Self::Hold(error.to_string()) } else { Self::Later(error.to_string()) }
    }
}

impl From<Unfilled> for Failure {
    fn from(Unfilled(cause): Unfilled) -> Self {
        Self::Hold(cause)
    }
}

/// Removes a few deliveries and events whose retention has ended, and returns whether there were any.
pub async fn expire(store: &Store) -> Result<bool> {
    let expired = store.expire_deliveries().await?;
    expired.iter().for_each(|(delivery, job)| tracing::info!(%job, %delivery, "retention ended"));
    Ok(store.expire_events().await? || !expired.is_empty())
}
