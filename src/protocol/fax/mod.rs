//! Fax numbers, and what a HylaFAX server answers.

mod number;
mod reply;

pub use number::{Digits, FaxNumber, Numbering};
pub use reply::{JobState, Replies, Reply};
