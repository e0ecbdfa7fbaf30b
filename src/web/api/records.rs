//! Legal holds, the audit trail, and who got what.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::{Paging, some, spelled};
use crate::model::error::{Result, ensure};
use crate::model::problem::Problem;
use crate::pipeline::deliver;
use crate::store::{Heading, Total};
use crate::web::call::Call;
use crate::web::routes::{Listed, Nothing};
use crate::{archive, rows};

pub async fn holds(call: Call, _: Nothing) -> Result<Listed> {
    let mut holds = rows::holds(&call.store, &call.rules).await?;
    // Counts would answer any question about a field's value.
    holds.iter_mut().filter(|_| !call.access.is_admin).for_each(|hold| _ = hold["documents"].take());
    Ok(Listed(holds, None))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Hold {
    report: Option<String>,
    #[serde(rename = "where")]
    condition: Option<String>,
}

pub async fn add_hold(call: Call, Hold { report, condition }: Hold) -> Result<()> {
    ensure!(report.is_some() || condition.is_some(), Problem::new("a hold needs a report or a condition"));
    archive::add_hold(&call.store, &call.rules, call.key.clone(), report, condition).await
}

pub async fn release_hold(call: Call, _: Nothing) -> Result<()> {
    call.store.release_hold(call.key).await
}

pub async fn audit(call: Call, Paging { after, limit }: Paging) -> Result<Listed> {
    Ok(some(
        call.store.latest_audit_entries(after.unwrap_or(i64::MAX)).await?.iter().map(rows::audit_entry),
        "number",
        limit,
    ))
}

pub async fn trace(call: Call, _: Nothing) -> Result<Listed> {
    Ok(Listed(rows::trace(&call.store, call.id()?).await?, None))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Days {
    /// The first day, as YYYY-MM-DD.
    from: Option<String>,
    until: Option<String>,
}

pub async fn accounting(call: Call, Days { from, until }: Days) -> Result<Listed> {
    let [from, until] =
        [("from", from), ("until", until)].map(|(key, day)| day.map(|day| spelled(key, &day)).transpose());
    let totals =
        deliver::account(&call.store, from?, until?, &[Heading::Recipient, Heading::Destination, Heading::Report])
            .await?;
    let row = |Total { names, deliveries, documents, pages }| json!({ "recipient": names[0], "destination": names[1], "report": names[2], "deliveries": deliveries, "documents": documents, "pages": pages });
    Ok(totals.into_iter().map(row).collect())
}
