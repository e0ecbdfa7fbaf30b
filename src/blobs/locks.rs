//! Locks on the data folder, and those that also hold across nodes. They are freed however their process ends.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::Path;

use tokio::task::spawn_blocking;

use super::Blobs;
use crate::db::engine::Lock;
use crate::db::nodes::AdvisoryLock;
use crate::model::error::{Result, ensure};

const SERVE: &str = "serve.lock";
/// Apart from the lock that admits one service, so that asking whether it runs never keeps one from starting.
const RUNNING: &str = "running.lock";
const UPKEEP: &str = "upkeep.lock";
const REMOVAL: &str = "removal.lock";

/// It holds until it is dropped.
pub struct Locked {
    _file: File,
    _across_nodes: Option<AdvisoryLock>,
}

fn was_free(attempt: Result<(), TryLockError>) -> io::Result<bool> {
    match attempt {
        Ok(()) => Ok(true),
        Err(TryLockError::WouldBlock) => Ok(false),
        Err(TryLockError::Error(error)) => Err(error),
    }
}

/// Keeps every other service from the folder, or fails if one is there.
pub fn lock_for_service(folder: &Path) -> Result<Locked> {
    let file = File::create(folder.join(SERVE))?;
    let is_ours = was_free(file.try_lock())?;
    ensure!(is_ours, Conflict, "{} is in use: spoolgate serve is already running on it", folder.display());
    Ok(Locked { _file: file, _across_nodes: None })
}

/// Makes [`is_served`] true.
pub async fn lock_as_running(folder: &Path) -> Result<Locked> {
    Ok(Locked { _file: wait_for(folder, RUNNING).await?, _across_nodes: None })
}

/// Whether a service runs on the folder.
pub fn is_served(folder: &Path) -> Result<bool> {
    match File::open(folder.join(RUNNING)) {
        Ok(file) => Ok(!was_free(file.try_lock_shared())?),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        Err(error) => Err(error.into()),
    }
}

async fn wait_for(folder: &Path, name: &str) -> Result<File> {
    let file = File::create(folder.join(name))?;
    Ok(spawn_blocking(move || file.lock().map(|()| file)).await??)
}

impl Blobs {
    async fn lock(&self, name: &str, lock: Lock) -> Result<Locked> {
        let file = wait_for(self.folder(), name).await?;
        let engine = self.db.engine();
        let across_nodes = if engine.is_shared() { Some(AdvisoryLock::wait_for(engine, lock).await?) } else { None };
        Ok(Locked { _file: file, _across_nodes: across_nodes })
    }

    /// Waits until nothing else is expiring or backing up, and keeps it so.
    pub async fn lock_upkeep(&self) -> Result<Locked> {
        self.lock(UPKEEP, Lock::Upkeep).await
    }

    /// `None` if something else is expiring or backing up.
    pub async fn try_lock_upkeep(&self) -> Result<Option<Locked>> {
        let file = File::create(self.folder().join(UPKEEP))?;
        if !was_free(file.try_lock())? {
            return Ok(None);
        }
        if !self.db.engine().is_shared() {
            return Ok(Some(Locked { _file: file, _across_nodes: None }));
        }
        let taken = AdvisoryLock::try_take(self.db.engine(), Lock::Upkeep).await?;
        Ok(taken.map(|lock| Locked { _file: file, _across_nodes: Some(lock) }))
    }

    /// Keeps dropped files from being removed, for a backup that may still want them.
    pub async fn lock_removals(&self) -> Result<Locked> {
        self.lock(REMOVAL, Lock::Removal).await
    }

    pub(super) async fn is_backing_up(&self) -> Result<bool> {
        if self.db.engine().is_shared() {
            return AdvisoryLock::is_held(&self.db, Lock::Removal).await;
        }
        let file = File::create(self.folder().join(REMOVAL))?;
        Ok(!was_free(file.try_lock_shared())?)
    }
}
