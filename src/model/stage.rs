//! The stages that a running service supervises.

use serde::{Deserialize, Serialize};

/// Its name is in the log, the metrics and the database, so it never changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    /// Takes files from watched folders.
    Capturing,
    /// Makes jobs of the transfers that a dead node left.
    Recovering,
    /// Puts received jobs before the rules.
    Routing,
    /// Runs selectors on the held jobs.
    Selecting,
    /// Splits jobs into documents.
    Archiving,
    /// Adds archived pages to the full-text index.
    #[serde(rename = "indexing text")]
    IndexingText,
    /// Runs schedules, and releases the bundles that are due.
    Distributing,
    /// Sends deliveries.
    Delivering,
    /// Counts the pages of routed jobs, for accounting.
    #[serde(rename = "counting pages")]
    CountingPages,
    /// Removes old deliveries and events.
    Retention,
    /// Deletes documents whose time is over.
    Expiry,
    /// Follows the other nodes' rules.
    #[serde(rename = "comparing rules")]
    ComparingRules,
}

serde_plain::derive_display_from_serialize!(Stage);
