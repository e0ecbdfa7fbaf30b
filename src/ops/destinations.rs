//! `destination list`, `pause`, `resume` and `test`.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;

use super::answers::Queue;
use super::{Caller, List, Operator, Paging};
use crate::db::queues::{self, Depth};
use crate::db::{Work, audit};
use crate::model::error::{Result, bail, ensure};
use crate::model::problem::Problem;
use crate::model::state::Outcome;
use crate::pipeline::deliver::{self, Transports};
use crate::rules::{self, Address, Need};

/// A destination that has a rule, or something unsent.
#[derive(Serialize, JsonSchema)]
pub struct Destination {
    #[serde(flatten)]
    pub queue: Queue,
    /// Its address, if it has a rule.
    pub url: Option<String>,
    /// The destination that takes over when it fails.
    pub failover: Option<String>,
}

/// By name.
pub async fn list(caller: Operator, paging: Paging) -> Result<List<Destination>> {
    let rules = caller.rules()?;
    let depths = queues::depths(caller.store()).await?;
    let mut all: BTreeMap<_, _> = depths.into_iter().map(|depth| (depth.destination.clone(), depth)).collect();
    for rule in rules.destinations() {
        if !all.contains_key(&rule.name) {
            let is_paused = queues::pause_of(caller.store(), &rule.name).await?.is_some();
            all.insert(rule.name.clone(), Depth { destination: rule.name.clone(), is_paused, ..Depth::default() });
        }
    }
    let described = |depth: &Depth| {
        let rule = rules.destination(&depth.destination);
        Destination {
            queue: depth.into(),
            url: rule.map(|rule| rule.address.to_string()),
            failover: rule.and_then(|rule| rule.failover.as_ref()).map(|failover| failover.to.name.clone()),
        }
    };
    List::of_whole(all.values().map(described).collect(), &paging)
}

/// Lets no attempt begin at the destinations that match a name, in which `*` and `?` are wildcards.
pub async fn pause(caller: Operator, pattern: &str) -> Result<()> {
    let pattern = Address::queue_name(pattern);
    // A misspelt name would pause nothing. But wrong rules must not keep anybody from pausing.
    if !pattern.contains(['*', '?'])
        && let Some(rules) = caller.rules_if_valid()
        && !queues::depths(caller.store()).await?.iter().any(|depth| depth.destination == pattern)
    {
        rules.destination_or_url(&pattern)?;
    }
    let who = caller.who.clone();
    let pausing = caller.store().write(async move |tx| {
        queues::pause(&tx, &pattern).await?;
        audit::record(&tx, &who, "destination pause", json!({ "destination": pattern })).await
    });
    pausing.await
}

/// Ends the pauses that match, and returns them.
pub async fn resume(caller: Operator, pattern: &str) -> Result<Vec<String>> {
    let pattern = Address::queue_name(pattern);
    let who = caller.who.clone();
    let to_end = pattern.clone();
    let resuming = caller.store().write(async move |tx| {
        let ended = queues::resume(&tx, &to_end).await?;
        if !ended.is_empty() {
            audit::record(&tx, &who, "destination resume", json!({ "destinations": ended })).await?;
            tx.notify(Work::Deliveries);
        }
        Ok(ended)
    });
    let ended = resuming.await?;
    if let Some(wider) = queues::pause_of(caller.store(), &pattern).await? {
        bail!(Conflict, "{pattern} stays paused, as part of {wider}");
    }
    ensure!(!ended.is_empty(), Conflict, "{pattern} is not paused");
    Ok(ended)
}

/// Sends a test page at once, and returns what the remote end said, which may be nothing.
pub async fn test(caller: Operator, name: &str) -> Result<String> {
    let to = named(&caller, name)?;
    let settings = &caller.site.settings;
    let transports = Transports::new(settings)?;
    caller.audit("destination test", json!({ "destination": to.name })).await?;
    let result = deliver::send_test_page(caller.rules()?, &settings.rules_dir, &transports, to).await?;
    ensure!(result.outcome == Outcome::Sent, Conflict, "{name} did not take the test page: {}", result.reply);
    Ok(result.reply)
}

/// An operator who could name a mailbox could read every page.
pub(super) fn ensure_may_divert_to(caller: &Caller, to: &str) -> Result<()> {
    ensure!(
        caller.access.may_divert_to(to) && (caller.access.is_admin || caller.rules()?.destination(to).is_some()),
        Forbidden,
        "name a destination of the rules; only an admin can give a URL, and never of a folder or a program"
    );
    Ok(())
}

/// What the caller means by a name or a URL, if they may send pages there and the settings allow it.
pub(super) fn named(caller: &Caller, name: &str) -> Result<rules::Destination> {
    ensure_may_divert_to(caller, name)?;
    let destination = caller.rules()?.destination_or_url(name)?;
    let need = match destination.address {
        Address::Mail(_) => Need::Mail,
        Address::Fax(_) => Need::Fax,
        _ => return Ok(destination),
    };
    let (lack, remedy) = need.lack();
    ensure!(caller.site.settings.has(need), Problem::new(lack).hint(remedy.to_owned()));
    Ok(destination)
}
