//! Spoolgate takes print output from hosts, splits it into reports, archives them and sends each reader their own
//! pages. `docs/architecture.md` tells the way of a job. Each group below uses only the groups after it.

// Faces: commands, HTTP and the wiring of a service.
mod cli;

mod service;
mod web;

// Operations.
mod ops;

// Work: the stages of a job, the archive, writing rules, and signing in.
mod archive;
mod auth;
mod authoring;
mod pipeline;

// State.
mod blobs;
mod config;
mod db;
mod store;
mod system;

// Pure: no sockets, clock or database.
mod decode;
mod protocol;
mod render;
mod rules;
mod split;

// Base.
mod model;

#[cfg(any(test, fuzzing))]
pub mod fuzzing;

/// For the binary alone. This crate offers nothing to other programs.
#[doc(hidden)]
pub use cli::run;

/// Property tests are quick, and give the same cases on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1179), failure_persistence: None, ..Config::default() }
}
