//! Splits captured jobs into documents, keeps their originals, and finds them again.
//!
//! A job's documents and their deliveries appear together or not at all. Data that cannot be decoded holds its job.

mod chosen;
mod columns;
mod correction;
mod download;
mod duplicate;
mod editor;
mod export;
mod full_text;
mod index;
mod indexed;
mod kin;
mod load;
mod order;
mod postprocess;
mod replay;
mod retention;
mod rule_tests;
mod search;
mod suggestion;
mod tables;
mod trial;
mod words;

pub use chosen::{Chosen, Match};
pub use columns::FieldColumns;
pub use correction::correct;
pub use download::{Download, lines_of, picture};
pub use editor::{Editor, RuleFile, Stale};
pub use export::Export;
pub use full_text::{TextSearch, index_text};
pub use index::{Found, Indexer};
pub use indexed::read_index;
pub use kin::{related, versions};
pub use load::{LANES, load_next, reindex};
pub use order::{Cursor, Order};
pub use replay::replay;
pub use retention::{add_hold, expire, pin};
pub use rule_tests::run_tests;
pub use search::Search;
pub use suggestion::{Outcome, Sample, Suggestion};
pub use tables::{add_rows, table_of};
pub use trial::{Candidate, Trial, trial};
