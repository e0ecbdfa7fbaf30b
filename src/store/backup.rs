//! Backups: a snapshot of the database, and the files that it names. A backup is laid out like a data folder.

use std::collections::HashSet;
use std::fs::{self, DirBuilder, File};
use std::io::{Seek, SeekFrom};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use sqlx::Connection as _;

use super::engine::{Engine, Lock, new_edition};
use super::node::lock_for_service;
use super::place::{Bytes, Folder, Place};
use super::{ARCHIVE, Connection, DATABASE, SPOOL, Storage, Store, migration, objects, sync_folder};
use crate::model::error::{Context, Result, bail, ensure};
use crate::system::meter::Meter;

const MARKER: &str = "spoolgate.backup";

async fn connect(database: &Path) -> Result<Connection> {
    Engine::sqlite(database).connect().await.with_context(|| format!("cannot open {}", database.display()))
}

async fn files_named_by(database: &Path) -> Result<HashSet<String>> {
    let mut connection = connect(database).await?;
    let files = sqlx::query_scalar("SELECT file FROM job WHERE file IS NOT NULL").fetch_all(&mut connection).await?;
    connection.close().await?;
    Ok(files.into_iter().collect())
}

fn length(bytes: &mut Box<dyn Bytes>) -> std::io::Result<u64> {
    bytes.seek(SeekFrom::End(0))
}

/// A stored file never changes under its name, so one that is there need not be copied. Returns whether it was.
fn copy(file: &str, mut from: Box<dyn Bytes>, to: &Folder) -> Result<bool> {
    if to.open(file)?.as_mut().map(length).transpose()? == Some(length(&mut from)?) {
        return Ok(false);
    }
    from.rewind()?;
    to.put(file, &mut from).with_context(|| format!("cannot copy {file}")).map(|()| true)
}

impl Store {
    /// Brings the backup in `to` up to date. Returns how many files it has, and how many of them were copied now.
    pub async fn backup(&self, to: &Path) -> Result<(usize, usize)> {
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(to)
            .with_context(|| format!("cannot make {}", to.display()))?;
        match fs::read_to_string(to.join(MARKER)) {
            Ok(of) => ensure!(of == self.installation(), "{} is the backup of another installation", to.display()),
            Err(_) if to.read_dir()?.next().is_some() => bail!("{} is neither empty nor a backup", to.display()),
            Err(_) => fs::write(to.join(MARKER), self.installation())?,
        }
        if to.join(DATABASE).exists() {
            let mut connection = connect(&to.join(DATABASE)).await?;
            let (number, hash): (i64, String) =
                sqlx::query_as("SELECT audit_entries, audit_head FROM installation").fetch_one(&mut connection).await?;
            connection.close().await?;
            let own = self.audit_entries(number - 1).await?;
            ensure!(
                number == 0 || own.first().is_some_and(|entry| entry.hash == hash),
                "{} has a history that this store lacks; back up to another folder",
                to.display()
            );
        }
        // No file is removed until the snapshot's have been copied.
        let (_upkeep, _removals) = (self.lock_upkeep().await?, self.lock(Lock::Removal).await?);
        let snapshot = to.join("snapshot.partial");
        ["", "-wal", "-shm"]
            .iter()
            .for_each(|ending| _ = fs::remove_file(to.join(format!("snapshot.partial{ending}"))));
        if self.0.engine.is_shared() {
            migration::copy(&self.0.engine, &Engine::sqlite(&snapshot), objects::EMBEDDED).await?;
        } else {
            let (mut connection, name) =
                (self.0.engine.connect().await?, snapshot.to_str().context("the folder's name is not UTF-8")?);
            sqlx::query("VACUUM INTO $1").bind(name).execute(&mut connection).await?;
            connection.close().await?;
        }

        let files = files_named_by(&snapshot).await?;
        let (backup, mut copied, mut missing) = (Folder(to.to_owned()), 0, Vec::new());
        let mut meter = Meter::new("files", files.len());
        for file in &files {
            meter.add(1);
            // One loss must not leave the rest without a backup, nor cost the copy that the backup may have.
            let Some(mut bytes) = self.open_file(file).await? else {
                missing.push(file.as_str());
                continue;
            };
            match backup.open(file)?.as_mut().map(length).transpose()? {
                Some(kept) if kept == length(&mut bytes)? => {}
                Some(_) if self.is_damaged(file).await? => missing.push(file.as_str()),
                Some(_) => copied += copy(file, bytes, &backup).map(usize::from)?,
                None => {
                    copied += copy(file, bytes, &backup).map(usize::from)?;
                    missing.extend(self.is_damaged(file).await?.then_some(file.as_str()));
                }
            }
        }
        File::open(&snapshot)?.sync_all()?;
        fs::rename(snapshot, to.join(DATABASE))?;
        sync_folder(to)?;
        // What has expired goes from the backup too.
        let stored = [backup.list(ARCHIVE)?, backup.list(SPOOL)?].concat();
        stored.iter().filter(|file| !files.contains(*file)).try_for_each(|file| backup.remove(file))?;
        backup.tidy();
        self.audit("backup", serde_json::json!({ "to": to })).await?;
        ensure!(
            missing.is_empty(),
            "the rest is backed up, but these files are missing or damaged: {}",
            missing.join(", ")
        );
        Ok((files.len(), copied))
    }

    /// Fills the data folder `to` from a backup, and moves that on to where `storage` says.
    /// The database comes last, so an interrupted restore can be run again.
    pub async fn restore(from: &Path, to: &Path, storage: &Storage) -> Result<Self> {
        ensure!(
            from.join(MARKER).exists() && from.join(DATABASE).exists(),
            "{} is not a finished backup",
            from.display()
        );
        DirBuilder::new().recursive(true).mode(0o700).create(to)?;
        let lock = lock_for_service(to)?;
        if storage.database.is_some() {
            let mut connection = storage.engine(to).open(objects::UNCLAIMED).await?;
            let used =
                sqlx::query("SELECT 1 FROM job UNION ALL SELECT 1 FROM audit").fetch_optional(&mut connection).await?;
            ensure!(used.is_none(), "the database is in use; give an empty one");
        }
        if to.join(DATABASE).exists() {
            let mut connection = connect(&to.join(DATABASE)).await?;
            let ever: i64 =
                sqlx::query_scalar("SELECT count(*) FROM sqlite_sequence WHERE name IN ('job', 'transfer')")
                    .fetch_one(&mut connection)
                    .await?;
            connection.close().await?;
            ensure!(ever == 0, "{} is in use: it has had jobs of its own; move it away first", to.display());
        }
        let (files, backup, data) =
            (files_named_by(&from.join(DATABASE)).await?, Folder(from.into()), Folder(to.into()));
        let mut meter = Meter::new("files", files.len());
        for file in &files {
            meter.add(1);
            backup.open(file)?.map(|bytes| copy(file, bytes, &data)).transpose()?;
        }
        ["-wal", "-shm"].iter().for_each(|ending| _ = fs::remove_file(to.join(format!("{DATABASE}{ending}"))));
        // All files are in the data folder now, and the old tier may still be another store's.
        let restored = to.join("restored.db");
        data.put("restored.db", &mut File::open(from.join(DATABASE))?)?;
        let mut connection = connect(&restored).await?;
        sqlx::query("UPDATE installation SET has_tier = 0, edition = $1, objects = $2")
            .bind(new_edition())
            .bind(objects::EMBEDDED)
            .execute(&mut connection)
            .await?;
        connection.close().await?;
        fs::rename(restored, to.join(DATABASE))?;
        sync_folder(to)?;
        drop(lock);
        if storage.is_embedded() { Self::open(to, storage).await } else { Self::migrate(to, storage).await }
    }
}
