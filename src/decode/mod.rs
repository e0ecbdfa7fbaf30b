//! Bytes in, pages out.
//!
//! A [`Format`] is what a rule states; [`detect`] completes it from the data into a [`Decoding`], which is stored with
//! the job. A decoder then takes one small step at a time and prints on [`Paper`], and [`Pages`] hands out each
//! finished page. Between any two steps the whole state fits in a [`Mark`], from which decoding can start again.
//! PDF, AFP and images need more of the file than what comes next, and each has its own way to [`Pages`].
//!
//! Nothing in the data is trusted: lines and pages have limits, and what cannot be decoded is an error with its place.
//! A failure to read the data keeps its own kind, and is never taken for a fault in the data.
//!
//! An archived document is a range of page numbers, so a change that moves pages or text needs a new [`Revision`].

pub mod afp;
mod carriage;
mod data;
mod decoder;
mod decoding;
mod detail;
mod detect;
pub mod exit;
mod format;
pub mod grid;
mod heading;
mod host_setup;
pub mod image;
mod job;
mod kind;
mod line;
pub mod lu3;
mod mark;
mod pages;
mod paper;
mod pcl;
pub mod pdf;
mod records;
mod remarks;
mod revision;
mod sample;
pub mod scs;
mod stream;
mod structured_field;
#[cfg(test)]
mod tests;
mod undecodable;

#[cfg(test)]
pub use afp::tests::samples as afp_samples;
pub use data::Data;
pub use decoding::Decoding;
pub use detail::Detail;
pub use detect::detect;
pub use format::Format;
pub use job::{detect_job, first_page};
pub use kind::Kind;
pub use mark::{BYTES_BETWEEN_MARKS, Mark};
pub use pages::Pages;
pub use remarks::Remarks;
pub use revision::Revision;
#[cfg(test)]
pub use tests::testing;
pub use undecodable::Undecodable;
