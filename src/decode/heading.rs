//! The format key that names a page's heading.

use std::fmt;
use std::str::FromStr;

use regex::Regex;

use crate::model::condition;
use crate::model::spelled::spelled;

/// A pattern that one line near the top of each page matches.
#[derive(Debug, Clone)]
pub struct Heading(Regex);

impl Heading {
    pub(super) fn is_in(&self, line: &str) -> bool {
        self.0.is_match(line)
    }
}

impl PartialEq for Heading {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_str() == other.0.as_str()
    }
}

impl FromStr for Heading {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let pattern = condition::pattern(text)?;
        if pattern.is_match("") {
            return Err(format!("the heading {text:?} matches an empty line; give some of the heading's text"));
        }
        Ok(Self(pattern))
    }
}

impl fmt::Display for Heading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.as_str())
    }
}

spelled!(Heading);
