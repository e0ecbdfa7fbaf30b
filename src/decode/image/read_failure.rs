//! Telling a source that fails from an image that is damaged.
//!
//! The image libraries report both alike, and pass over some failures as if a tag were absent. So the source's own
//! error is kept aside, and checked after each call to them.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, OnceLock};

use crate::model::error::{Error, Result};

/// The first error of the source that it watches.
#[derive(Default, Clone)]
pub struct ReadFailure(Arc<OnceLock<Error>>);

impl ReadFailure {
    pub fn watch<R>(&self, source: R) -> Watched<R> {
        Watched { source, failure: self.clone() }
    }

    pub fn check(&self) -> Result<()> {
        match self.0.get() {
            Some(error) => Err(error.clone()),
            None => Ok(()),
        }
    }

    fn record(&self, error: io::Error) -> io::Error {
        self.0.get_or_init(|| error.into()).clone().into()
    }
}

pub struct Watched<R> {
    source: R,
    failure: ReadFailure,
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.source.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => return result.map_err(|error| self.failure.record(error)),
            }
        }
    }
}

impl<R: Seek> Seek for Watched<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.source.seek(to).map_err(|error| match error.kind() {
            // The image named an offset that no file can have.
            io::ErrorKind::InvalidInput => error,
            _ => self.failure.record(error),
        })
    }
}
