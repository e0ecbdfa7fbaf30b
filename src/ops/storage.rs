//! `verify`, `backup`, `restore`, `migrate` and `rotate-key`: the store as a whole.

use std::path::Path;

use serde::Serialize;
use serde_json::json;

use super::{Local, Role, Site};
use crate::archive;
use crate::config::Settings;
use crate::db::{Window, audit, documents, jobs};
use crate::model::error::{Result, ensure};
use crate::model::ids::{DocumentId, JobId};
use crate::store::{self, Store};
use crate::system::meter::Meter;

pub struct Verified {
    /// How many were read.
    pub jobs: u64,
    pub faults: Vec<Fault>,
}

#[derive(Serialize)]
pub struct Fault {
    pub kind: FaultKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub job: Option<JobId>,
    /// Those that have their pages in that job.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub documents: Option<Vec<DocumentId>>,
    pub fault: String,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum FaultKind {
    Original,
    Orphan,
    Database,
    Audit,
}

/// Checks every stored byte, the database and the audit trail, which must still hold `kept_head`.
pub async fn verify(caller: Local, kept_head: Option<String>) -> Result<Verified> {
    let store = caller.store();
    let count: u64 = jobs::counts(store).await?.iter().map(|(_, count)| count).sum();
    let mut meter = Meter::new("jobs checked", count as usize);
    let mut faults = Vec::new();
    let mut after = JobId::default();
    while let ids = jobs::ids(store, &[], Window::after(after)).await?
        && let Some(&last) = ids.last()
    {
        after = last;
        for job in ids {
            if let Some(fault) = store.blobs.check_original(job).await? {
                let documents = Some(documents::ids_of_job(store, job).await?);
                faults.push(Fault { kind: FaultKind::Original, job: Some(job), documents, fault });
            }
            meter.add(1);
        }
    }
    let mut add = |kind, texts: Vec<String>| {
        faults.extend(texts.into_iter().map(|fault| Fault { kind, job: None, documents: None, fault }));
    };
    let orphans = store::verify::orphans(store).await?;
    add(FaultKind::Orphan, orphans.iter().map(|file| format!("no job has the file {file}")).collect());
    add(FaultKind::Database, store::verify::check_database(store).await?);
    add(FaultKind::Database, archive::forms::check_all(store).await?);
    add(FaultKind::Audit, Vec::from_iter(check_audit_trail(store, kept_head).await?));
    Ok(Verified { jobs: count, faults })
}

/// What is wrong with the trail, if anything.
async fn check_audit_trail(store: &Store, kept_head: Option<String>) -> Result<Option<String>> {
    let mut last = audit::Head::default();
    let mut unseen_heads = Vec::from_iter(kept_head);
    unseen_heads.push(audit::head(store).await?.to_string());
    unseen_heads.retain(|head| *head != last.to_string());
    while let entries = audit::entries(store, Window::after(last.number)).await?
        && !entries.is_empty()
    {
        for entry in entries {
            let number = last.number + 1;
            if entry.number != number {
                return Ok(Some(format!("entry {number} has been removed")));
            }
            if entry.hash != entry.hash_after(&last.hash) {
                return Ok(Some(format!("entry {number} has been changed")));
            }
            last = audit::Head { number, hash: entry.hash };
            unseen_heads.retain(|head| *head != last.to_string());
        }
    }
    Ok(unseen_heads
        .first()
        .map(|head| format!("it does not hold the head {head}, so entries have been removed or rewritten")))
}

pub struct BackedUp {
    /// How many the backup has.
    pub files: usize,
    /// How many of them were copied now.
    pub copied: usize,
}

/// Makes a backup in `to`, or brings one up to date.
pub async fn backup(caller: Local, to: &Path) -> Result<BackedUp> {
    let backup = store::backup::backup(caller.store(), to).await?;
    caller.audit("backup", json!({ "to": to.display().to_string() })).await?;
    let unsound = backup.unsound.join(", ");
    ensure!(unsound.is_empty(), Damaged, "the rest is backed up, but these files are missing or damaged: {unsound}");
    Ok(BackedUp { files: backup.files, copied: backup.copied })
}

/// Fills an unused data folder from a backup, and verifies it.
pub async fn restore(settings: Settings, from: &Path) -> Result<Verified> {
    let store = store::backup::restore(from, &settings).await?;
    let caller = Local::admit(Site::new(store, settings.into(), None).local())?;
    caller.audit("restore", json!({ "from": from.display().to_string() })).await?;
    verify(caller, None).await
}

/// Moves the store in the data folder to the database and the objects that the settings name, and verifies it.
pub async fn migrate(settings: Settings) -> Result<Verified> {
    let store = store::relocate::relocate(&settings).await?;
    let caller = Local::admit(Site::new(store, settings.into(), None).local())?;
    caller.audit("migrate", json!({})).await?;
    verify(caller, None).await
}

/// Adds a new key to the key file, and returns how many jobs are under it.
pub async fn rotate_key(caller: Local) -> Result<usize> {
    let jobs = caller.store().blobs.rotate_key().await?;
    caller.audit("rotate-key", json!({ "jobs": jobs })).await?;
    Ok(jobs)
}
