//! A distribution: which of a report's documents go to whom, and in which order.

use std::collections::HashMap;
use std::sync::Arc;

use super::recipient::{Recipient, Roster};
use super::when::When;

/// In a bundle's order, the name of a document's report.
pub const REPORT: &str = "report";

#[derive(Debug)]
pub struct Distribution {
    pub when: When,
    /// Its place among all distributions.
    pub rank: u32,
    pub to: Vec<Member>,
    pub schedule: Option<String>,
    pub needs_approval: bool,
    /// In lower case.
    pub mask: Vec<String>,
    pub roster: Arc<Roster>,
}

/// A recipient, as one distribution has it.
#[derive(Debug)]
pub struct Member {
    pub recipient: Recipient,
    /// The rows of its table, by their key as the report's field reads it.
    pub rows: HashMap<String, Vec<usize>>,
}

/// One entry of a bundle's order.
pub struct OrderKey {
    /// In lower case.
    pub name: String,
    pub descending: bool,
}

impl OrderKey {
    pub fn parse(text: &str) -> Self {
        let text = text.trim().to_lowercase();
        match text.strip_suffix(" desc") {
            Some(name) => Self { name: name.trim().to_owned(), descending: true },
            None => Self { name: text, descending: false },
        }
    }
}
