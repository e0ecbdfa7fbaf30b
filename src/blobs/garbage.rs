//! Removing the files that no row names: those just dropped, those that a crash left, and those that expiry gave up.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::path::PathBuf;

use jiff::Timestamp;
use tokio::task::spawn_blocking;

use super::spool::name_in_spool;
use super::{Blobs, SPOOL};
use crate::db::{files, forms, installation, page_text};
use crate::model::error::Result;
use crate::model::units::Period;

/// An upload that has not become a job in this time never will.
const LONGEST_UPLOAD: Period = Period::days(1);

impl Blobs {
    /// Removes files of the first tier whose rows are gone. A failure is only logged, since the change has been made.
    pub async fn remove_dropped(&self, mut dropped: Vec<String>) {
        if !self.has_objects() {
            dropped.retain(|file| self.folder().join(file).exists());
        }
        if dropped.is_empty() {
            return;
        }
        if let Err(error) = self.remove_unless_backing_up(dropped).await {
            tracing::warn!(error = error.to_string(), "cannot remove a file");
        }
    }

    async fn remove_unless_backing_up(&self, mut dropped: Vec<String>) -> Result<()> {
        if self.is_backing_up().await? {
            // The backup's snapshot may still name them.
            dropped.retain(|file| file.starts_with(SPOOL));
            return self.leave_as_garbage(dropped).await;
        }
        self.claim_objects().await?;
        let tier = self.first_tier()?;
        let blobs = self.clone();
        let removing = spawn_blocking(move || -> io::Result<()> {
            for file in &dropped {
                if blobs.has_objects() {
                    tier.remove(file)?;
                } else {
                    // No sync is spent on it: a start removes what a power cut brings back.
                    fs::remove_file(blobs.folder().join(file))?;
                }
                blobs.db.beat();
            }
            Ok(())
        });
        Ok(removing.await??)
    }

    async fn leave_as_garbage(&self, dropped: Vec<String>) -> Result<()> {
        self.db
            .write(async move |tx| {
                for file in dropped {
                    files::add_garbage(&tx, &file).await?;
                }
                installation::note_residue(&tx).await
            })
            .await?;
        Ok(())
    }

    /// Removes the files in the spool that no job names and nobody is writing.
    pub async fn remove_stray_files(&self) -> Result<()> {
        let named: HashSet<String> = files::in_spool(&self.db).await?.into_iter().collect();
        self.remove_local_strays(&named).await?;
        if self.has_objects() {
            self.remove_stray_uploads(&named).await?;
        }
        Ok(())
    }

    async fn remove_local_strays(&self, named: &HashSet<String>) -> Result<()> {
        let paths: Vec<PathBuf> =
            self.local_spool().read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
        // With objects, no row names a file of the data folder.
        let can_be_named = !self.has_objects();
        for path in paths {
            let name = name_in_spool(&path);
            if can_be_named && named.contains(&name) {
                continue;
            }
            let Ok(file) = File::open(&path) else { continue };
            if file.try_lock().is_err() {
                continue;
            }
            // Its writer may have committed since the list was read.
            if can_be_named && (files::is_named(&self.db, &name).await? || self.is_backing_up().await?) {
                continue;
            }
            _ = fs::remove_file(&path);
            self.db.beat();
        }
        Ok(())
    }

    async fn remove_stray_uploads(&self, named: &HashSet<String>) -> Result<()> {
        let too_old = LONGEST_UPLOAD.before(Timestamp::now());
        self.db.write(async move |tx| files::delete_uploads_before(&tx, too_old).await).await?;
        let mut strays = Vec::new();
        for file in self.list_first_tier(SPOOL).await? {
            if !named.contains(&file) && !files::is_named(&self.db, &file).await? {
                strays.push(file);
            }
        }
        self.remove_dropped(strays).await;
        Ok(())
    }

    /// Removes the files that were given up, and what the database keeps of deleted rows, and gives the space back.
    /// Lock the upkeep first.
    pub async fn remove_residue(&self) -> Result<()> {
        if !installation::get(&self.db).await?.has_residue {
            return Ok(());
        }
        let garbage = files::garbage(&self.db).await?;
        self.remove_from_every_tier(garbage.clone()).await?;
        self.db
            .write(async move |tx| {
                forms::delete_unused(&tx).await?;
                for file in garbage {
                    files::delete_garbage(&tx, &file).await?;
                }
                installation::clear_residue(&tx).await?;
                page_text::purge(&tx).await
            })
            .await?;
        installation::truncate_log(&self.db).await
    }

    /// Also removes any part of a file that a move left.
    async fn remove_from_every_tier(&self, garbage: Vec<String>) -> Result<()> {
        let tiers = self.tiers().await?;
        let db = self.db.clone();
        let removing = spawn_blocking(move || -> io::Result<()> {
            for tier in tiers {
                tier.tidy();
                for file in &garbage {
                    tier.remove(file)?;
                    db.beat();
                }
            }
            Ok(())
        });
        Ok(removing.await??)
    }
}
