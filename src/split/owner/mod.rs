//! Whose each page is, or why that is in doubt.
//!
//! A rule reads one place on a page. This looks at what stands around that place: the rest of the value, its label, and
//! the same label elsewhere on the page. A `survey` of the job's first pages says what is usual there, so that no rule
//! has to. The `examiner` then judges each page, and a document with a doubt on any of its pages is withheld.

mod examiner;
mod landmark;
mod numbering;
mod sighting;
mod survey;
#[cfg(test)]
mod tests;
mod watch;
mod words;

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

pub use examiner::{Examiner, Verdict};
pub use numbering::Numbering;
pub use survey::Survey;
pub use words::{columns_of, refers_to_another};

/// So many of one kind say enough of a document.
const MOST_ALIKE: usize = 3;

/// A reason to withhold a document.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Doubt {
    /// With its page, line and text.
    pub reason: String,
    /// The field whose correction settles it. With `None`, the document may have somebody else's pages.
    pub field: Option<String>,
}

impl Doubt {
    /// `line` is 0 for what is not on a line.
    pub(super) fn at(page: u64, line: usize, what: impl Display) -> Self {
        let reason =
            if line == 0 { format!("page {page}: {what}") } else { format!("page {page}, line {line}: {what}") };
        Self { reason, field: None }
    }

    pub(super) fn of_missing_key(page: u64, line: usize, field: &str) -> Self {
        Self::at(page, line, format!("it is a first page, and has no {field}")).about(field)
    }

    fn about(self, field: &str) -> Self {
        Self { field: Some(field.to_owned()), ..self }
    }

    pub(super) fn add_to(self, doubts: &mut Vec<Self>) {
        if !doubts.contains(&self) && doubts.iter().filter(|other| other.field == self.field).count() < MOST_ALIKE {
            doubts.push(self);
        }
    }
}

impl Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)
    }
}

/// What the distributions make of a field, from the least to the most.
#[derive(Debug, Default, Clone, Copy, PartialEq, PartialOrd)]
pub enum Say {
    #[default]
    None,
    /// A condition tests it, so it must not change within a document.
    Tested,
    /// A condition compares it with a name, so it must also be read whole.
    Compared,
    /// It names the recipient.
    Names,
}
