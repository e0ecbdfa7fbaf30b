//! Using what is archived: reading and rendering its pages, searching it, correcting it, holding it and exporting it.
//!
//! Documents get here through `pipeline::load`, and leave through `pipeline::expire`. A search judges each document by
//! the caller's access and by the same conditions that rules use, so the indexes only ever narrow it.

mod columns;
pub mod corrections;
pub mod export;
pub mod forms;
mod full_text;
pub mod holds;
mod matches;
mod parsed_pdfs;
mod reading;
mod related;
mod rendering;
mod rendition;
mod search;
mod sorting;
mod tables;
mod versions;
mod words;

pub use columns::FieldColumns;
pub use full_text::{Hit, TextSearch};
pub use matches::{Match, Matches};
pub use reading::{PageReader, detect_format, visit_pages};
pub use related::related;
pub use rendering::{Rendering, picture, render_document, render_job};
pub use rendition::Rendition;
pub use search::Search;
pub use sorting::Sorting;
pub use tables::{add_rows, table_of};
pub use versions::versions;
pub use words::words_of;
