//! Faults in the data itself.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{fmt, io};

use crate::model::error::{Error, errors_of_kind};

/// Why data cannot be decoded. Unlike a failure to read it, trying again will not help.
#[derive(Debug)]
pub struct Undecodable(pub String);

impl fmt::Display for Undecodable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Undecodable {}

errors_of_kind!(Undecodable: Undecodable);

/// For a renderer, whose methods fail with an `io::Error`.
impl From<Undecodable> for io::Error {
    fn from(cause: Undecodable) -> Self {
        Error::from(cause).into()
    }
}

/// Where the parser panics, it is the data that cannot be read, and trying again will not help.
pub fn guarded<T>(read: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err("is damaged: the parser failed on it".into()))
}
