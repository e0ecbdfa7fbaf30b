//! What all decoders promise, and helpers for testing each.

mod corpus;
mod read_errors;
mod revisions;
mod stored_json;
pub mod testing;
