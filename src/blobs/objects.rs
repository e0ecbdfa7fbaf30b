//! The first tier, where a job's file is from its arrival on: the data folder, or the place that `objects` names.

use std::path::Path;
use std::sync::Arc;

use tokio::task::spawn_blocking;

use super::place::{self, Folder, Place, Tier};
use super::{ARCHIVE, Blobs, SPOOL};
use crate::config::Storage;
use crate::db::installation::{self, Objects};
use crate::model::error::{Context, Result, ensure};
use crate::system::meter::Meter;

/// It holds the edition of the store whose files are beside it.
const MARKER: &str = "spoolgate.objects";

/// Checks a place's marker, or writes it if the store has never had one. This blocks.
fn claim(place: &dyn Place, edition: &str, must_be_marked: bool) -> Result<()> {
    if let Some(marker) = place.read_text(MARKER)? {
        ensure!(marker == edition, Unavailable, "it has the files of another store");
        return Ok(());
    }
    ensure!(!must_be_marked, Unavailable, "it does not have this store's files; every node needs the same objects");
    ensure!(place.list(ARCHIVE)?.is_empty(), Conflict, "it has files of another store");
    Ok(place.put(MARKER, &mut edition.as_bytes())?)
}

impl Blobs {
    /// Whether the first tier is outside the data folder.
    pub(super) fn has_objects(&self) -> bool {
        self.storage().objects.is_some()
    }

    pub(super) fn first_tier(&self) -> Result<Tier> {
        let make = || -> Result<Tier> {
            match &self.storage().objects {
                Some(name) => place::named(name),
                None => Ok(Arc::new(Folder(self.folder().into()))),
            }
        };
        self.shared.first_tier.get_or_init(make).clone()
    }

    /// Makes sure that the first tier is this store's, since its names would fit any other's jobs too.
    pub async fn claim_objects(&self) -> Result<()> {
        let claimed = self.shared.objects_are_ours.get_or_try_init(|| self.claim_first_tier()).await;
        let name = self.storage().objects.as_deref().unwrap_or(self.folder());
        claimed.copied().with_context(|| format!("cannot keep files in {}", name.display()))
    }

    async fn claim_first_tier(&self) -> Result<()> {
        let installation = installation::get(&self.db).await?;
        if installation.objects == Objects::Embedded {
            return Ok(());
        }
        let is_claimed = installation.objects == Objects::Claimed;
        let tier = self.first_tier()?;
        spawn_blocking(move || claim(&*tier, &installation.edition, is_claimed)).await??;
        if !is_claimed {
            self.db.write(async move |tx| installation::set_objects(&tx, Objects::Claimed).await).await?;
        }
        Ok(())
    }
}

/// Claims the first tier that `storage` names for a moving store, and copies the files of its data folder there.
/// `now` is where its files are so far. Returns those that were copied.
pub async fn copy_to_objects(folder: &Path, storage: &Storage, edition: String, now: Objects) -> Result<Vec<String>> {
    let local = Folder(folder.into());
    let objects = storage.objects.as_deref().map(place::named).transpose()?;
    let copying = spawn_blocking(move || -> Result<Vec<String>> {
        let Some(objects) = objects else {
            // Only the database moves, and the data folder stays the first tier.
            local.put(MARKER, &mut edition.as_bytes())?;
            return Ok(Vec::new());
        };
        let have_moved = now != Objects::Embedded;
        claim(&*objects, &edition, have_moved)?;
        if have_moved {
            return Ok(Vec::new());
        }
        let files = [local.list(ARCHIVE)?, local.list(SPOOL)?].concat();
        let mut meter = Meter::new("files", files.len());
        for file in &files {
            place::copy_and_compare(&local, &*objects, file).with_context(|| format!("cannot copy {file}"))?;
            meter.add(1);
        }
        Ok(files)
    });
    copying.await?.context("cannot move the files")
}
