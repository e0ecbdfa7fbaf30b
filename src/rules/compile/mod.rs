//! Written rules to rules that cannot be wrong. Every problem is collected, not only the first.
//!
//! `compiler` goes through the kinds of rule in the order in which they build on each other. Each other file checks one
//! kind, as methods of `checker::Checker`. A method that returns `None` has reported why, or found it reported already.

mod checker;
mod compiler;
mod destination;
mod distribution;
mod files;
mod item;
mod job_rules;
mod options;
mod recipient;
mod report;
mod role;
mod rule_test;
mod schedule;
mod transform;

pub use compiler::compile;
