//! The way of a job, stage by stage: `capture`, `route`, `load`, `distribute`, `deliver` and, in the end, `expire`.
//!
//! Each stage finds its work in the database and leaves its result there, so any of them can stop at any moment. Three
//! things are common to them: a job's life in the `spool`, the `set_aside` of work that keeps failing, so that it
//! cannot stall the rest, and the `progress` by which a stage that is stuck is noticed.

pub mod capture;
pub mod deliver;
pub mod distribute;
pub mod expire;
pub mod load;
pub mod progress;
pub mod route;
pub mod set_aside;
pub mod spool;
