//! Cutting what a session brings into jobs, by its end-of-file rules.
//!
//! Bytes are handed on as they come, so that they can be durable before they are answered. What turns out later not
//! to belong to a job is named when the job ends.

mod jes2;
mod records;

use std::ops::Range;
use std::time::Duration;

use super::printer::Event;
use crate::decode::Format;
use crate::model::attributes::Attributes;
pub use jes2::Jes2;
pub use records::Records;

#[derive(Debug)]
pub enum Step {
    /// A job begins; its bytes are to be read with this format.
    Begin(Box<Format>),
    Append(Vec<u8>),
    /// More is known of the job.
    Describe(Attributes),
    End {
        omit: Vec<Range<u64>>,
        incomplete: Option<String>,
    },
    /// The job turned out to print nothing.
    Discard,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Boundary {
    /// End of bracket or of job.
    #[default]
    Job,
    Chain,
    Session,
    String,
    Timer,
}

#[derive(Debug, Default, Clone)]
pub struct EndOfFile {
    pub at: Boundary,
    pub string: Vec<u8>,
    pub keep_string: bool,
    pub idle: Option<Duration>,
    pub busy: Option<Duration>,
}

pub trait Cutter: Send {
    /// `now` is the time since any fixed moment.
    fn event(&mut self, event: Event, now: Duration, steps: &mut Vec<Step>);

    /// How long a silence must be to end the job that is open.
    fn patience(&self) -> Option<Duration>;

    fn silence(&mut self, steps: &mut Vec<Step>);

    /// The connection ended: closed by the host if `orderly`, or else for this `cause`.
    fn closed(&mut self, orderly: bool, cause: &str, steps: &mut Vec<Step>);
}

#[cfg(test)]
mod tests;
