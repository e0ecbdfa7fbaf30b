//! Helping somebody to write rules: importing them, suggesting them from a sample, trying them, and editing them.
//!
//! Nothing here stores a job or sends a page. Dry runs go through the same indexer as a load, and so agree with it.

mod dry_run;
mod editor;
pub mod import;
mod replay;
mod rule_tests;
mod sample;
pub mod suggest;

pub use dry_run::{Candidate, Trial, trial};
pub use editor::{Editor, RuleFile};
pub use replay::replay;
pub use rule_tests::run_tests;
pub use sample::{Outcome, Sample, Suggestion};
