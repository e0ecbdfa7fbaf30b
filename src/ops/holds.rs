//! `hold add`, `release` and `list`: legal holds.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::answers::Moment;
use super::{List, Operator, Paging};
use crate::archive;
use crate::db::{audit, holds};
use crate::model::error::{Error, Result, ensure};

/// It keeps documents from every kind of deletion.
#[derive(Serialize, JsonSchema)]
pub struct Hold {
    /// As it was added.
    pub name: String,
    /// When it was added.
    pub created: Moment,
    /// How many it covers. Null except for an admin, since a count would answer any question about a field's value.
    pub documents: Option<u64>,
    /// The report that it is limited to.
    pub report: Option<String>,
    /// Its condition.
    #[serde(rename = "where")]
    pub condition: Option<String>,
    /// Why it cannot be judged under the present rules. It keeps what it has, and nothing expires meanwhile.
    pub problem: Option<String>,
}

/// By name.
pub async fn list(caller: Operator, paging: Paging) -> Result<List<Hold>> {
    let store = caller.store();
    let rules = caller.rules_if_valid().unwrap_or_default();
    let mut all = Vec::new();
    for hold in holds::list(store).await? {
        let problem = archive::holds::pin(store, &rules, &hold).await?.problem();
        let documents = if caller.access.is_admin { Some(holds::count_pinned(store, &hold.name).await?) } else { None };
        let holds::Hold { name, report, condition, since } = hold;
        all.push(Hold { name, created: Moment(since), documents, report, condition, problem });
    }
    List::of_whole(all, &paging)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Scope {
    /// Only documents of this report.
    pub report: Option<String>,
    /// A condition on fields and job attributes.
    #[serde(rename = "where")]
    pub condition: Option<String>,
}

/// Returns how many documents it covers now. Those that come later are pinned before any deletion.
pub async fn add(caller: Operator, name: String, Scope { report, condition }: Scope) -> Result<u64> {
    ensure!(report.is_some() || condition.is_some(), Invalid, "a hold needs a report or a condition");
    let store = caller.store();
    let rules = caller.rules_if_valid().unwrap_or_default();
    let hold = holds::Hold { name, report, condition, since: Timestamp::now() };
    archive::holds::search_of(store, &rules, &hold).await?;
    let _no_expiry_meanwhile = store.blobs.lock_upkeep().await?;
    let who = caller.who.clone();
    let new = hold.clone();
    let adding = store.write(async move |tx| {
        ensure!(holds::insert(&tx, &new).await?, Conflict, "there is a hold \"{}\" already", new.name);
        audit::record(&tx, &who, "hold", json!({ "hold": new.name, "report": new.report, "where": new.condition }))
            .await
    });
    adding.await?;
    archive::holds::pin(store, &rules, &hold).await?.ensure_judged(&hold)?;
    holds::count_pinned(store, &hold.name).await
}

pub async fn release(caller: Operator, name: String) -> Result<()> {
    let who = caller.who.clone();
    let releasing = caller.store().write(async move |tx| {
        ensure!(holds::delete(&tx, &name).await?, Error::not_found(format!("hold \"{name}\"")));
        audit::record(&tx, &who, "release", json!({ "hold": name })).await
    });
    releasing.await
}
