//! The rules: which jobs go where, how reports are split, and who gets which documents.
//!
//! Rule files are parsed as `written`. Then `compile` checks them as a whole, and turns them into types in which every
//! name is already looked up. Rule files are trusted; the jobs and documents that they are applied to are not.

// From files to rules.
mod compile;
mod load;
mod local;
mod written;

// Applying the rules.

mod addressing;
mod decide;

// The compiled rules: the whole set, and its parts.
mod rule_set;

mod address;
mod calendar;
mod destination;
mod distribution;
mod job_rules;
mod need;
mod program;
mod recipient;
mod report;
mod risks;
mod role;
mod rule_test;
mod schedule;
mod transform;
mod when;

#[cfg(test)]
mod tests;

pub use address::Address;
pub use addressing::{Addressing, Share};
pub use decide::{Decision, Question, UNMATCHED};
pub use destination::{Destination, Failover, Retain, Retry, Target};
pub use job_rules::{Exists, Selector};
pub use local::{SAMPLES, check_nothing_local_is_added, is_plain_name};
pub use need::Need;
pub use program::Program;
pub use report::{Duplicates, Report};
pub use role::{ADMIN, OPERATOR, Role, USER_PLACEHOLDER};
pub use rule_set::{Current, Rules};
pub use rule_test::{ExpectedDocument, RuleTest};
pub use schedule::{Cycle, Schedule};
pub use transform::Transform;
pub use when::Step;
