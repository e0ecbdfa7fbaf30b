//! The stages of a job, in order: `capture`, `route`, `load`, `distribute` and `deliver`.
//!
//! Each stage finds its work in the database and leaves its result there, so any of them can stop at any moment.

pub mod capture;
pub mod deliver;
pub mod distribute;
pub mod load;
pub mod route;
