//! A rule's condition, and the record of how it was judged.

use serde::Serialize;

use crate::model::condition::Condition;

/// A rule's condition, and where the rule is written.
#[derive(Debug)]
pub struct When {
    pub condition: Condition,
    /// File and line.
    pub place: String,
}

/// One rule's part in a decision.
#[derive(Debug, Serialize)]
pub struct Step {
    pub rule: &'static str,
    pub place: String,
    pub matched: bool,
    pub why: String,
}
