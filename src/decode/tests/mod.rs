//! What all decoders promise, and helpers for testing each.

pub mod testing;
