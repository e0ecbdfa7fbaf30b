//! Splits captured jobs into documents, keeps their originals, and finds them again.
//!
//! A job's documents and their deliveries appear together or not at all. Data that cannot be decoded holds its job.

mod chosen;
mod columns;
mod correction;
mod download;
pub mod export;
mod full_text;
mod kin;
mod order;
mod retention;
mod search;
mod tables;
mod words;

pub use chosen::{Chosen, Match};
pub use columns::FieldColumns;
pub use correction::correct;
pub use download::{Download, lines_of, picture};
pub use export::Export;
pub use full_text::{TextSearch, index_text};
pub use kin::{related, versions};
pub use order::{Cursor, Order};
pub use retention::{add_hold, expire, pin};
pub use search::Search;
pub use tables::{add_rows, table_of};
