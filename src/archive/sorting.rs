//! The order of search results, and places in it.

use std::cmp::Reverse;
use std::fmt;
use std::str::FromStr;

use crate::db::documents::StoredDocument;
use crate::model::condition::Facts;
use crate::model::ids::DocumentId;
use crate::split::{DocumentFacts, DocumentScope};

#[derive(Default)]
pub struct Sorting {
    /// A lower-case name. Without one, documents come as they were archived.
    pub by: Option<String>,
    pub descending: bool,
}

/// A document's place. It carries the value that was sorted by, so it stays good when the document has gone.
#[derive(Debug, Clone)]
pub struct Cursor {
    pub(super) id: DocumentId,
    /// `None` if nothing is sorted by, and empty if the document has no value.
    key: Option<String>,
    /// Tells the order that it is a place in from others.
    order: u8,
}

/// Compares as places do: those without a value last, then by value one way or the other, then oldest first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    has_no_value: bool,
    ascending: String,
    descending: Reverse<String>,
    newest_first: Option<Reverse<DocumentId>>,
    pub id: DocumentId,
}

impl Sorting {
    pub(super) fn cursor(&self, scope: &DocumentScope, stored: &StoredDocument) -> Cursor {
        let facts = DocumentFacts { scope, document: &stored.document, job: &stored.attributes };
        let key = |name: &String| {
            let fact = facts.fact(name)?;
            let keys = fact.values().into_iter().map(|value| value.sort_key());
            if self.descending { keys.max() } else { keys.min() }
        };
        Cursor { id: stored.id, key: self.by.as_ref().map(|name| key(name).unwrap_or_default()), order: self.mark() }
    }

    pub(super) fn has_made(&self, cursor: &Cursor) -> bool {
        cursor.order == self.mark() && cursor.key.is_some() == self.by.is_some()
    }

    fn mark(&self) -> u8 {
        self.by.as_ref().map_or(0, |by| blake3::hash(by.as_bytes()).as_bytes()[0] << 1 | u8::from(self.descending))
    }

    pub(super) fn rank(&self, Cursor { id, key, .. }: Cursor) -> Rank {
        let key = key.unwrap_or_default();
        let has_no_value = key.is_empty();
        let (ascending, descending) = if self.descending { (String::new(), key) } else { (key, String::new()) };
        let newest_first = if self.descending && self.by.is_none() { Some(Reverse(id)) } else { None };
        Rank { has_no_value, ascending, descending: Reverse(descending), newest_first, id }
    }
}

/// The key is in hexadecimal, which needs no quotes in a shell or a URL.
impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.id)?;
        let Some(key) = &self.key else { return Ok(()) };
        write!(f, "k{:02x}", self.order)?;
        key.bytes().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

impl FromStr for Cursor {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const WRONG: &str = "give a cursor that an earlier search printed";
        let decode = |hex: &str| {
            let bytes = (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(hex.get(at..at + 2)?, 16).ok());
            String::from_utf8(bytes.collect::<Option<_>>()?).ok()
        };
        let (id, hex) = text.split_once('k').map_or((text, None), |(id, hex)| (id, Some(hex)));
        let read = |hex: &str| Some((u8::from_str_radix(hex.get(..2)?, 16).ok()?, Some(decode(&hex[2..])?)));
        let (order, key) = hex.map_or(Some((0, None)), read).ok_or(WRONG)?;
        Ok(Self { id: id.parse().map_err(|_| WRONG)?, key, order })
    }
}
