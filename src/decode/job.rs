//! Reading a job with the help of what its sender said.

use std::io::{self, Read, Seek};

use super::{Decoding, Format, Pages, detect};
use crate::model::attributes::Attributes;
use crate::model::page::Line;

/// LPD's letter `r` is a hint that the data has ASA control.
pub fn detect_job(bytes: &mut (impl Read + Seek), stated: &Format, job: &Attributes) -> io::Result<Decoding> {
    detect(bytes, stated, job.get("filter") == "r")
}

/// The lines of the first page; none if it has none or cannot be read.
pub fn first_page(bytes: &mut (impl Read + Seek), stated: &Format, job: &Attributes) -> Vec<String> {
    let mut read = || {
        let decoding = detect_job(bytes, stated, job).ok()?;
        Some(Pages::new(&mut *bytes, &decoding, false).ok()?.next().ok()??.lines().iter().map(Line::text).collect())
    };
    read().unwrap_or_default()
}
