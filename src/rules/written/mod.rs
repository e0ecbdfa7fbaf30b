//! A rule file as it is written. Whatever is checked later keeps its place in the file.
//!
//! The doc comment of each field here is that key's description in the JSON Schema and in `docs/reference/rules.md`.

mod destination;
mod file;
mod format;
mod item;
mod job_rules;
mod recipient;
mod report;
mod role;
mod rule_test;
mod schedule;
mod transform;
mod values;

pub use destination::Destination;
pub use file::File;
pub use item::{Item, Lookup};
pub use job_rules::{Disposal, Interceptor, Mapping, Route, Selector};
pub use recipient::{Distribution, List, Recipient, RecipientTable, Terms};
pub use report::{BadValue, Folder, Postprocess, Report, Table};
pub use role::Role;
pub use rule_test::Test;
pub use schedule::{OnDeadline, Schedule};
pub use transform::Transform;
pub use values::{Name, Named, Several, Spanned};
