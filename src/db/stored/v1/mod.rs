//! The first version of each stored type. Its field names are keys in stores that exist, so none may be renamed, and a
//! new one needs a default.

mod cycle;
mod document;
mod job;
mod options;
mod target;

pub use target::Target;
