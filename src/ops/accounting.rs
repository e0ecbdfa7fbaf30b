//! `accounting` and `trace`: what has been sent.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::answers::Sending;
use super::{List, Operator, Paging};
pub use crate::db::ledger::Heading;
use crate::db::{bundles, deliveries, ledger};
use crate::model::error::{Error, Result, ensure};
use crate::model::ids::DocumentId;
use crate::model::state::BundleState;
use crate::pipeline::deliver;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Days {
    /// The first day, as YYYY-MM-DD. The beginning unless given.
    #[schemars(with = "Option<String>")]
    pub from: Option<Date>,
    /// The last day. Today unless given.
    #[schemars(with = "Option<String>")]
    pub until: Option<Date>,
}

/// What was sent under one combination of the headings.
#[derive(Serialize, JsonSchema)]
pub struct Total {
    /// Null for what a route sent straight to a destination.
    pub recipient: Option<String>,
    /// The destination that took it.
    pub destination: Option<String>,
    /// Null for routed jobs.
    pub report: Option<String>,
    /// How many were sent.
    pub deliveries: u64,
    /// How many they had.
    pub documents: u64,
    /// Of all copies.
    pub pages: u64,
}

impl Total {
    /// `None` too for a heading that was not asked for.
    pub fn name(&self, heading: Heading) -> Option<&str> {
        match heading {
            Heading::Recipient => self.recipient.as_deref(),
            Heading::Destination => self.destination.as_deref(),
            Heading::Report => self.report.as_deref(),
        }
    }
}

/// What was sent on some days, added up under the headings.
pub async fn totals(
    caller: Operator,
    Days { from, until }: Days,
    headings: &[Heading],
    paging: Paging,
) -> Result<List<Total>> {
    ensure!(from.zip(until).is_none_or(|(from, until)| from <= until), Invalid, "the first day is after the last");
    // A day that is beyond what a time can be is no limit.
    let start_of = |day: Date| Some(day.to_zoned_datetime(TimeZone::system()).ok()?.timestamp());
    let start = from.and_then(start_of).unwrap_or(Timestamp::UNIX_EPOCH);
    let end = until.and_then(|day| start_of(day.tomorrow().ok()?)).unwrap_or(Timestamp::MAX);
    while deliver::count_pages(caller.store()).await? {}
    let total = |row: ledger::Total| {
        let name =
            |heading| headings.iter().position(|&asked| asked == heading).and_then(|place| row.names[place].clone());
        Total {
            recipient: name(Heading::Recipient),
            destination: name(Heading::Destination),
            report: name(Heading::Report),
            deliveries: row.deliveries,
            documents: row.documents,
            pages: row.pages,
        }
    };
    List::of_whole(
        ledger::totals(caller.store(), start..end, headings).await?.into_iter().map(total).collect(),
        &paging,
    )
}

/// Who got a document, then who waits for it, and whose bundle of it has not been released.
pub async fn trace(caller: Operator, document: DocumentId, paging: Paging) -> Result<List<Sending>> {
    let store = caller.store();
    let Some(job) = ledger::job_of(store, document).await? else {
        return Err(Error::not_found(format!("document {document}, and no record that a bundle held it")));
    };
    caller.audit("trace", json!({ "document": document })).await?;
    let mut all: Vec<Sending> =
        ledger::sendings_of_document(store, document, job).await?.iter().map(Sending::from).collect();
    all.extend(deliveries::unsent_with(store, document, job).await?.iter().map(Sending::from));
    let bundles = bundles::of_document(store, document).await?;
    all.extend(bundles.iter().filter(|bundle| bundle.state != BundleState::Released).map(Sending::from));
    List::of_whole(all, &paging)
}
