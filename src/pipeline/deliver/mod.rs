//! Sends deliveries: at least once, and in order for each destination.
//!
//! Each destination with work due has a task of its own, so a dead one delays no other. Its first delivery backs off
//! while the rest wait behind it, which also keeps a dead printer from being called once for each. A repeat after a
//! crash carries the same job number, Message-ID or file name. Remote ends are trusted to keep what they accept.

// The queues, and what becomes of an attempt.
mod counting;
mod dispatcher;
mod recording;
mod settlement;
pub mod steering;

// What an attempt sends.
mod attempt;
mod compose;
mod conversion;
mod payload;
mod preparing;
mod printout;
mod sheets;
mod test_page;
mod variables;
mod vet;

// The kinds of destination.
mod exec;
mod fax;
mod folder;
mod hylafax;
mod ipp;
mod lpr;
mod mail;
mod socket;
mod transport;
mod webhook;
mod wire;

use crate::model::error::{Error, Kind};
use crate::model::template::Unfilled;
use attempt::{Attempt, Wanted};
pub use compose::preview;
pub use conversion::{Converter, Source};
pub use counting::count_pages;
pub use dispatcher::Dispatcher;
pub use mail::Mailer;
use payload::Payload;
pub use test_page::send_test_page;
pub use transport::Transports;
pub use webhook::Webhook;
use wire::Wire;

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
