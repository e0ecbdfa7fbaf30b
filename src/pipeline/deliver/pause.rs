//! Pausing and resuming destinations, by a name or a pattern.

use crate::model::error::{Result, bail, ensure};
use crate::rules::{Address, Rules};
use crate::store::Store;

pub async fn pause(store: &Store, rules: Option<&Rules>, pattern: &str) -> Result<()> {
    let pattern = &Address::queue_name(pattern);
    // A misspelt name would pause nothing.
    if let Some(rules) = rules.filter(|_| !pattern.contains(['*', '?']))
        && !store.depths().await?.iter().any(|depth| depth.destination == *pattern)
    {
        rules.destination_or_url(pattern)?;
    }
    store.pause(pattern.into()).await
}

/// Returns the pauses that have ended.
pub async fn resume(store: &Store, pattern: &str) -> Result<Vec<String>> {
    let pattern = &Address::queue_name(pattern);
    let ended = store.resume(pattern.into()).await?;
    if let Some(wider) = store.pause_of(pattern).await? {
        bail!("{pattern} stays paused, as part of {wider}");
    }
    ensure!(!ended.is_empty(), "{pattern} is not paused");
    Ok(ended)
}
