//! The first tier, where a job's file is from its arrival on: the data folder, or the place that `objects` names.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::Seek;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use tokio::task::spawn_blocking;

use super::engine::Lock;
use super::place::Place;
use super::tier::marker_of;
use super::writer::change;
use super::{ARCHIVE, Connection, Flag, SPOOL, Store, now, sync_folder};
use crate::model::error::{Context, Error, Result, ensure};

/// What `installation.objects` can say.
pub const EMBEDDED: &str = "embedded";
pub const UNCLAIMED: &str = "unclaimed";
pub const CLAIMED: &str = "claimed";
pub const MARKER: &str = "spoolgate.objects";
/// An upload that has not become a job in a day never will.
const LONGEST_UPLOAD: i64 = 86_400_000;

/// Marks a place as that of one edition of a store. This blocks.
pub(super) fn claim(place: &dyn Place, edition: &str, must_be_marked: bool) -> Result<()> {
    match marker_of(place, MARKER)? {
        Some(marker) => ensure!(marker == edition, "it has the files of another store"),
        None => {
            ensure!(!must_be_marked, "it does not have this store's files; every node needs the same objects");
            ensure!(place.list(ARCHIVE)?.is_empty(), "it has files of another store");
            place.put(MARKER, &mut edition.as_bytes())?;
        }
    }
    Ok(())
}

/// Part of the commit that names the file.
pub(super) async fn end_upload(db: &mut Connection, file: &str) -> Result<()> {
    let ended = sqlx::query("DELETE FROM upload WHERE file = $1").bind(file).execute(db).await?;
    ensure!(ended.rows_affected() == 1, "its upload took too long");
    Ok(())
}

impl Store {
    pub(super) fn has_objects(&self) -> bool {
        self.0.storage.objects.is_some()
    }

    pub(super) fn name_of_objects(&self) -> std::path::Display<'_> {
        self.0.storage.objects.as_ref().unwrap_or(&self.0.folder).display()
    }

    /// Makes sure that the first tier is this store's, since its names would fit any other's jobs too.
    pub async fn claim_objects(&self) -> Result<()> {
        let claiming = async || {
            let (edition, state): (String, String) =
                sqlx::query_as("SELECT edition, objects FROM installation").fetch_one(self.readers()).await?;
            if state != EMBEDDED {
                let (place, is_claimed) = (self.first_tier()?, state == CLAIMED);
                spawn_blocking(move || claim(&*place, &edition, is_claimed)).await??;
            }
            if state == UNCLAIMED {
                change!(self, |db| {
                    Ok(sqlx::query("UPDATE installation SET objects = $1").bind(CLAIMED).execute(db).await?)
                })
                .await?;
            }
            Ok::<_, Error>(())
        };
        self.0
            .objects_are_ours
            .get_or_try_init(claiming)
            .await
            .copied()
            .with_context(|| format!("cannot keep files in {}", self.name_of_objects()))
    }

    /// Makes a file of the data folder's spool durable where it belongs, and gives its name there.
    pub(super) async fn spool(&self, mut file: NamedTempFile) -> Result<(String, NamedTempFile)> {
        let (name, store) =
            (format!("{SPOOL}/{}", file.path().file_name().unwrap_or_default().display()), self.clone());
        self.claim_objects().await?;
        if self.has_objects() {
            let insert = sqlx::query("INSERT INTO upload VALUES ($1, $2)").bind(name.clone()).bind(now());
            change!(self, |db| { Ok(insert.execute(db).await?) }).await?;
        }
        let stored = spawn_blocking(move || {
            if store.has_objects() {
                file.rewind()?;
                store.first_tier()?.put(&name, &mut file)?;
            } else {
                file.as_file().sync_all()?;
                sync_folder(&store.0.folder.join(SPOOL))?;
            }
            Ok::<_, Error>((name, file))
        });
        stored.await?.context("the spool cannot be synced")
    }

    /// Makes a file of the data folder's spool durable under a name in the archive. This blocks.
    pub(super) fn shelve(&self, mut file: NamedTempFile, name: &str) -> Result<()> {
        self.0.runtime.block_on(self.claim_objects())?;
        if self.has_objects() {
            file.rewind()?;
            return Ok(self.first_tier()?.put(name, &mut file)?);
        }
        let path = self.0.folder.join(name);
        let shelf = path.parent().unwrap_or(&path);
        file.as_file().sync_all()?;
        // Until a shelf has a file, it may be one whose own sync failed.
        if !shelf.read_dir().is_ok_and(|mut files| files.next().is_some()) {
            fs::create_dir_all(shelf)?;
            sync_folder(&self.0.folder.join(ARCHIVE))?;
        }
        fs::rename(file.path(), &path)?;
        Ok(sync_folder(shelf)?)
    }

    async fn is_backing_up(&self) -> Result<bool> {
        if !self.0.engine.is_shared() {
            return Ok(self.lock_file(Lock::Removal)?.try_lock_shared().is_err());
        }
        let query = sqlx::query_scalar(sqlx::AssertSqlSafe(Lock::Removal.query("pg_try_advisory_xact_lock_shared")));
        Ok(query.fetch_one(self.readers()).await.map(|Flag(is_free)| !is_free)?)
    }

    /// Removes files whose rows are gone. A backup under way may still want them, so then they are left as garbage.
    pub(super) async fn remove_files(&self, files: impl IntoIterator<Item = String>) {
        let files: Vec<_> =
            files.into_iter().filter(|file| self.has_objects() || self.0.folder.join(file).exists()).collect();
        if files.is_empty() {
            return;
        }
        let removed = async {
            if self.is_backing_up().await? {
                return self.give_up(files.into_iter().filter(|file| file.starts_with(SPOOL)).collect()).await;
            }
            self.claim_objects().await?;
            let (place, folder) = (self.first_tier()?, (!self.has_objects()).then(|| self.0.folder.clone()));
            // In the data folder, no sync is spent on it: a start removes what a power cut brings back.
            let remove = move |file: &String| {
                folder.as_ref().map_or_else(|| place.remove(file), |folder| fs::remove_file(folder.join(file)))
            };
            Ok(spawn_blocking(move || files.iter().try_for_each(remove)).await??)
        };
        _ = removed.await.inspect_err(|error| tracing::warn!(error = error.to_string(), "cannot remove a file"));
    }

    async fn give_up(&self, files: Vec<String>) -> Result<()> {
        change!(self, |db| {
            for file in files {
                sqlx::query("INSERT INTO garbage VALUES ($1) ON CONFLICT DO NOTHING")
                    .bind(file)
                    .execute(&mut *db)
                    .await?;
            }
            Ok(sqlx::query("UPDATE installation SET has_residue = 1").execute(db).await.map(drop)?)
        })
        .await
    }

    async fn is_named(&self, file: &str) -> Result<bool> {
        let query =
            sqlx::query("SELECT file FROM job WHERE file = $1 UNION ALL SELECT file FROM upload WHERE file = $1");
        Ok(query.bind(file).fetch_optional(self.readers()).await?.is_some())
    }

    /// Removes the files in the spool that no job names and nobody is writing.
    pub async fn remove_stray_files(&self) -> Result<()> {
        let in_spool = sqlx::query_scalar("SELECT file FROM job WHERE file >= 'spool/' AND file < 'spool0'");
        let named: HashSet<String> = in_spool.fetch_all(self.readers()).await?.into_iter().collect();
        let local: Vec<PathBuf> =
            self.0.folder.join(SPOOL).read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
        let name_of = |path: &Path| format!("{SPOOL}/{}", path.file_name().unwrap_or_default().display());
        let mut strays = Vec::new();
        for path in local.iter().filter(|path| self.has_objects() || !named.contains(&name_of(path))) {
            let Some(_lock) = File::open(path).ok().filter(|file| file.try_lock().is_ok()) else { continue };
            // Its writer may have committed since the list was read.
            if self.has_objects() || !self.is_named(&name_of(path)).await? && !self.is_backing_up().await? {
                _ = fs::remove_file(path);
            }
        }
        if self.has_objects() {
            let (place, late) =
                (self.first_tier()?, sqlx::query("DELETE FROM upload WHERE at < $1").bind(now() - LONGEST_UPLOAD));
            change!(self, |db| { Ok(late.execute(db).await?) }).await?;
            for file in spawn_blocking(move || place.list(SPOOL)).await?? {
                strays.extend((!named.contains(&file) && !self.is_named(&file).await?).then_some(file));
            }
        }
        self.remove_files(strays).await;
        Ok(())
    }
}
