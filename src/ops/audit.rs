//! `audit list` and `head`.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::answers::Moment;
use super::{List, Local, Operator, Paging};
use crate::db::audit;
use crate::model::error::Result;

/// One entry of the audit trail.
#[derive(Serialize, JsonSchema)]
pub struct AuditEntry {
    /// From 1, without gaps.
    pub number: i64,
    /// When it happened.
    pub at: Moment,
    /// A user, or `spoolgate` for what the service did by itself.
    pub who: String,
    /// What they did.
    pub action: String,
    /// The ids and names that it was done to.
    pub subject: Value,
    /// It covers this entry and the hash of the one before.
    pub hash: String,
}

pub async fn list(caller: Operator, paging: Paging) -> Result<List<AuditEntry>> {
    let window = paging.latest_in_view()?;
    let item = |entry: &audit::Entry| AuditEntry {
        number: entry.number,
        at: Moment(entry.at),
        who: entry.who.clone(),
        action: entry.action.clone(),
        // An entry that somebody has tampered with is shown as it is.
        subject: serde_json::from_str(&entry.subject).unwrap_or_else(|_| entry.subject.clone().into()),
        hash: entry.hash.clone(),
    };
    Ok(List::of_rows(audit::entries(caller.store(), window).await?, window, |entry| entry.number, item))
}

/// The last entry, as `NUMBER:HASH`.
pub async fn head(caller: Local) -> Result<String> {
    Ok(audit::head(caller.store()).await?.to_string())
}
