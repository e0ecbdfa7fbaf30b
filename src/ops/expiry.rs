//! `expire` and `unload`: how documents leave the archive.

use serde::Serialize;
use serde_json::json;

use super::Local;
use crate::archive;
use crate::db::{audit, documents, loads};
use crate::model::error::{Result, ensure};
use crate::model::ids::{DocumentId, JobId};
use crate::pipeline::expire;

/// A document whose time is over.
#[derive(Serialize)]
pub struct Expired {
    pub id: DocumentId,
    pub job: JobId,
    pub report: String,
}

/// Deletes what is due, and tells `each` of every document. With `dry_run` it only tells.
pub async fn expire(caller: Local, dry_run: bool, mut each: impl FnMut(Expired) -> Result<()>) -> Result<()> {
    let store = caller.store();
    let rules = caller.rules_if_valid().unwrap_or_default();
    let lock = store.blobs.lock_upkeep().await?;
    let mut tell = |documents::Due { id, job, report }| each(Expired { id, job, report });
    if dry_run {
        return expire::each_due(store, &rules, &mut tell).await;
    }
    caller.audit("expire", json!({})).await?;
    let unscrubbed = expire::run(store, &rules, &lock, &caller.who, &mut tell).await?;
    while expire::records::remove_some(store).await? {}
    let faults: Vec<_> = unscrubbed.iter().map(ToString::to_string).collect();
    ensure!(faults.is_empty(), Conflict, "{}", faults.join("\n"));
    Ok(())
}

/// Takes a job's documents out of the archive as a whole. The next expiry deletes their bytes.
pub async fn unload(caller: Local, job: JobId) -> Result<()> {
    let store = caller.store();
    let rules = caller.rules_if_valid().unwrap_or_default();
    for run in loads::runs_of_job(store, job).await? {
        archive::holds::pin_all(store, &rules, Some(&run.report)).await?;
    }
    let who = caller.who.clone();
    let unloading = store.write(async move |tx| {
        expire::unload(&tx, job).await?;
        audit::record(&tx, &who, "unload", json!({ "job": job })).await
    });
    unloading.await
}
