//! Backups: a snapshot of the database, and the files that it names. A backup is laid out like a data folder.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, SeekFrom};
use std::path::Path;

use tokio::task::spawn_blocking;

use super::Store;
use super::open::{DATABASE, Surroundings, engine};
use super::relocate::relocate;
use crate::blobs::{ARCHIVE, Bytes, Folder, Place, SPOOL, lock_for_service, make_private_folder, sync_folder};
use crate::config::Settings;
use crate::db::installation::Objects;
use crate::db::{Window, audit, copy, files};
use crate::model::error::{Context, Result, ensure};
use crate::system::meter::Meter;

/// It holds the id of the installation whose backup this is.
const MARKER: &str = "spoolgate.backup";
/// The names of a database until its files are all there.
const SNAPSHOT: &str = "snapshot.partial";
const RESTORED: &str = "restored.db";

pub struct Backup {
    /// How many files its database names.
    pub files: usize,
    /// How many of them had to be copied now.
    pub copied: usize,
    /// The files that are missing or damaged in the store. All the rest is backed up.
    pub unsound: Vec<String>,
}

/// Brings the backup in `to` up to date.
pub async fn backup(store: &Store, to: &Path) -> Result<Backup> {
    claim_folder(store, to)?;
    check_history(store, to).await?;
    // No file is removed until the snapshot's have been copied.
    let _upkeep = store.blobs.lock_upkeep().await?;
    let _removals = store.blobs.lock_removals().await?;
    _ = fs::remove_file(to.join(SNAPSHOT));
    remove_logs(to, SNAPSHOT);
    copy::snapshot(&store.db, &to.join(SNAPSHOT)).await?;

    let named = copy::files_named_by(&to.join(SNAPSHOT)).await?;
    let mut backup = Backup { files: named.len(), copied: 0, unsound: Vec::new() };
    let mut meter = Meter::new("files", named.len());
    for file in &named {
        meter.add(1);
        back_up_file(store, file, to, &mut backup).await?;
    }
    let folder = Folder(to.into());
    spawn_blocking(move || publish(&folder, &named)).await??;
    Ok(backup)
}

fn claim_folder(store: &Store, to: &Path) -> Result<()> {
    let name = to.display();
    make_private_folder(to).with_context(|| format!("cannot make {name}"))?;
    match fs::read_to_string(to.join(MARKER)) {
        Ok(owner) => ensure!(owner == store.installation(), Conflict, "{name} is the backup of another installation"),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            ensure!(to.read_dir()?.next().is_none(), Conflict, "{name} is neither empty nor a backup");
            fs::write(to.join(MARKER), store.installation())?;
        }
        Err(error) => return Err(error).with_context(|| format!("cannot read {name}/{MARKER}")),
    }
    Ok(())
}

/// A store that was restored from an older backup must not overwrite a newer one.
async fn check_history(store: &Store, to: &Path) -> Result<()> {
    if !to.join(DATABASE).exists() {
        return Ok(());
    }
    let head = copy::audit_head_of(&to.join(DATABASE)).await?;
    if head.number == 0 {
        return Ok(());
    }
    let own = audit::entries(store, Window { limit: 1, ..Window::after(head.number - 1) }).await?;
    ensure!(
        own.first().is_some_and(|entry| entry.hash == head.hash),
        Conflict,
        "{} has a history that this store lacks; back up to another folder",
        to.display()
    );
    Ok(())
}

/// One loss must not leave the rest without a backup, nor cost the copy that the backup may have.
async fn back_up_file(store: &Store, file: &str, to: &Path, backup: &mut Backup) -> Result<()> {
    let Some(mut bytes) = store.blobs.open_file(file).await? else {
        backup.unsound.push(file.into());
        return Ok(());
    };
    let folder = Folder(to.into());
    let kept_length = length_in(&folder, file)?;
    // A stored file never changes under its name.
    if kept_length == Some(length(&mut *bytes)?) {
        return Ok(());
    }
    let is_damaged = is_damaged(store, file).await?;
    if is_damaged {
        backup.unsound.push(file.into());
    }
    if !is_damaged || kept_length.is_none() {
        let file = file.to_owned();
        spawn_blocking(move || copy_file(&file, bytes, &folder)).await??;
        backup.copied += 1;
    }
    Ok(())
}

async fn is_damaged(store: &Store, file: &str) -> Result<bool> {
    let Some(job) = files::job_of(store, file).await? else { return Ok(false) };
    Ok(store.blobs.check_original(job).await?.is_some())
}

/// Makes the snapshot the backup's database, and then removes the files that have expired since the last. This blocks.
fn publish(backup: &Folder, named: &HashSet<String>) -> io::Result<()> {
    let snapshot = backup.0.join(SNAPSHOT);
    File::open(&snapshot)?.sync_all()?;
    fs::rename(snapshot, backup.0.join(DATABASE))?;
    sync_folder(&backup.0)?;
    for file in [backup.list(ARCHIVE)?, backup.list(SPOOL)?].concat() {
        if !named.contains(&file) {
            backup.remove(&file)?;
        }
    }
    backup.tidy();
    Ok(())
}

/// Fills the data folder from a backup of any format, and moves that on to where the settings say.
/// The database comes last, so an interrupted restore can be run again.
pub async fn restore(from: &Path, settings: &Settings) -> Result<Store> {
    let to = &settings.data_dir;
    let is_finished = from.join(MARKER).exists() && from.join(DATABASE).exists();
    ensure!(is_finished, Conflict, "{} is not a finished backup", from.display());
    make_private_folder(to)?;
    let no_service = lock_for_service(to)?;
    ensure_unused(settings).await?;

    let named = copy::files_named_by(&from.join(DATABASE)).await?;
    let backup = Folder(from.into());
    let data = Folder(to.clone());
    spawn_blocking(move || copy_back(&backup, &data, &named)).await??;
    // All files are in the data folder now, and the old tiers may still be another store's.
    copy::mark_as_restored(&to.join(RESTORED)).await?;
    fs::rename(to.join(RESTORED), to.join(DATABASE))?;
    sync_folder(to)?;
    drop(no_service);
    if settings.archive.is_embedded() { Store::open(settings).await } else { relocate(settings).await }
}

async fn ensure_unused(settings: &Settings) -> Result<()> {
    let folder = &settings.data_dir;
    if settings.archive.database.is_some() {
        let surroundings = Surroundings::of(folder, &settings.rules_dir)?;
        copy::ensure_unused(&engine(folder, &settings.archive), &surroundings.upgrade(Objects::Unclaimed)).await?;
    }
    let database = folder.join(DATABASE);
    let is_used = database.exists() && copy::has_had_jobs(&database).await?;
    ensure!(!is_used, Conflict, "{} is in use: it has had jobs of its own; move it away first", folder.display());
    Ok(())
}

/// Copies the files, and the database under a name that nothing opens. This blocks.
fn copy_back(backup: &Folder, data: &Folder, named: &HashSet<String>) -> Result<()> {
    let mut meter = Meter::new("files", named.len());
    for file in named {
        meter.add(1);
        // Verifying the restored store names the jobs whose files the backup lacks.
        let Some(mut bytes) = backup.open(file)? else { continue };
        if length_in(data, file)? != Some(length(&mut *bytes)?) {
            copy_file(file, bytes, data)?;
        }
    }
    remove_logs(&data.0, DATABASE);
    Ok(data.put(RESTORED, &mut File::open(backup.0.join(DATABASE))?)?)
}

/// SQLite would apply the log of an earlier database to a new one of the same name.
fn remove_logs(folder: &Path, database: &str) {
    for ending in ["-wal", "-shm"] {
        _ = fs::remove_file(folder.join(format!("{database}{ending}")));
    }
}

fn length(bytes: &mut dyn Bytes) -> io::Result<u64> {
    bytes.seek(SeekFrom::End(0))
}

/// `None` if there is no such file.
fn length_in(folder: &Folder, file: &str) -> io::Result<Option<u64>> {
    folder.open(file)?.map(|mut bytes| length(&mut *bytes)).transpose()
}

/// This blocks.
fn copy_file(file: &str, mut bytes: Box<dyn Bytes>, to: &Folder) -> Result<()> {
    bytes.rewind()?;
    to.put(file, &mut bytes).with_context(|| format!("cannot copy {file}"))
}
