//! Everything that a person or a program can ask for, as one typed function each, in a file named for its subject.
//!
//! An operation authorises, acts and audits. Its first argument says who may call it: an [`Operator`], for one, can
//! only be made of a caller who has that role. It returns one of the typed [`answers`], from which the JSON of the
//! commands and of the API, the OpenAPI description and the browser's types all come. `cli` and `web` only parse and
//! display, and reach the store through nothing else.

pub mod accounting;
pub mod alerts;
pub mod annotations;
pub mod answers;
pub mod audit;
pub mod bundles;
mod caller;
pub mod deliveries;
pub mod destinations;
pub mod documents;
mod download;
pub mod expiry;
pub mod explain;
pub mod files;
pub mod holds;
pub mod intake;
pub mod jobs;
pub mod monitoring;
mod orders;
mod paging;
pub mod replay;
pub mod reprints;
pub mod rule_files;
pub mod saved;
pub mod schedules;
pub mod search;
pub mod sign_in;
pub mod status;
pub mod storage;
pub mod unaddressed;
pub mod users;
pub mod wizard;

use crate::model::error::{Error, Result};
pub use caller::{Admin, Caller, Local, Operator, Reader, Role, Site};
pub use download::Download;
pub use orders::{Order, Outcome};
pub use paging::{List, Paging};

/// An input that is written as on the command line, under the name `key`.
fn parse<T: std::str::FromStr<Err: std::fmt::Display>>(key: &str, text: &str) -> Result<T> {
    text.parse().map_err(|cause| Error::invalid(format!("{key}: {cause}")))
}
