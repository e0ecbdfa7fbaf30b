//! Spoolgate takes print output from hosts, splits it into reports, archives them and sends each reader their own
//! pages. `docs/architecture.md` tells the way of a job. Each group below uses only the groups after it.

// Faces: commands, HTTP and the wiring of a service.
mod cli;
mod rows;
mod service;
mod web;

// Stages: one step of a job's way each.
mod access;
mod archive;
mod capture;
mod deliver;
mod distribute;
mod process;

// State.
mod config;
mod http;
mod meter;
mod program;
mod proxy;
mod shutdown;
mod store;

// Pure: no sockets, clock or database.
mod decode;
mod import;
mod protocol;
mod render;
mod report;
mod rules;
mod suggest;

// Base.
mod attributes;
mod codepage;
mod condition;
mod csv_file;
mod page;
mod problem;
mod schema;
mod script;
mod spelled;
mod template;
mod units;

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
