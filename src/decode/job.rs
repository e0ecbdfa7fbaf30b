//! Reading a job with the help of its attributes.

use std::io::{self, Read, Seek};

use super::decoding::Decoding;
use super::detect::detect;
use super::format::Format;
use super::pages::Pages;
use crate::model::attributes::Attributes;
use crate::model::error::{Kind, Result};
use crate::model::page::Line;

/// LPD's letter `r` is a hint that the data has ASA control.
pub fn detect_job(bytes: &mut (impl Read + Seek), stated: &Format, job: &Attributes) -> io::Result<Decoding> {
    detect(bytes, stated, job.get("filter") == "r")
}

/// The lines of the first page. Data that has no pages or is undecodable has none, but a failure to read it is an error.
pub fn first_page(bytes: &mut (impl Read + Seek), stated: &Format, job: &Attributes) -> Result<Vec<String>> {
    let decoding = detect_job(bytes, stated, job)?;
    match decode_first_page(bytes, &decoding) {
        Err(error) if error.is(Kind::Undecodable) => Ok(Vec::new()),
        result => result,
    }
}

fn decode_first_page(bytes: impl Read + Seek, decoding: &Decoding) -> Result<Vec<String>> {
    let mut pages = Pages::new(bytes, decoding, false)?;
    let Some(page) = pages.next()? else { return Ok(Vec::new()) };
    Ok(page.lines().iter().map(Line::text).collect())
}
