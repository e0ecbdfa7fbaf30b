//! Helping somebody to write rules: importing them, suggesting them from a sample, trying them, and editing them.
//!
//! Nothing here stores a job or sends a page. Dry runs go through the same indexer as a load, and so agree with it.

mod dry_run;
mod editor;
pub mod import;
pub mod mutation;
mod replay;
mod rule_tests;
mod sample;
pub mod suggest;
mod wizard;

pub use dry_run::{Candidate, DryRun, dry_run};
pub use editor::{Editor, RuleFile};
pub use replay::{Difference, Replay, replay};
pub use rule_tests::run_tests;
pub use sample::{Sample, SampleOutcome, Suggestion};
pub use wizard::{LARGEST_SAMPLE, Samples, WizardSample};
