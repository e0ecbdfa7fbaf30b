//! The second tier, a place that old originals move to under the names that they had, and finding a file in either.
//!
//! No row says where a file is. It is looked for in the first tier and then there, and a move removes the first copy
//! only once the second is durable and compared, so a crash leaves one or both.

use std::collections::HashSet;
use std::path::Path;

use jiff::Timestamp;
use tokio::task::spawn_blocking;

use super::place::{self, Bytes, Tier};
use super::{ARCHIVE, Blobs};
use crate::db::files::{self, JobFile};
use crate::db::installation;
use crate::model::error::{Context, Result, bail, ensure};
use crate::system::meter::Meter;

/// It holds the store's edition, which tells the tier from an empty mount point, and from another store's.
const MARKER: &str = "spoolgate.tier";

impl Blobs {
    /// The place that `move_to` names, whatever it holds.
    fn move_to(&self, name: &Path) -> Result<Tier> {
        self.shared.second_tier.get_or_init(|| place::named(name)).clone()
    }

    /// The second tier, if any file can be there. It is an error if there may be some and it cannot be reached.
    async fn second_tier(&self) -> Result<Option<Tier>> {
        let installation = installation::get(&self.db).await?;
        if !installation.has_tier {
            return Ok(None);
        }
        let Some(name) = &self.storage().move_to else {
            bail!(Unavailable, "part of the archive was moved, and the settings have no move_to");
        };
        let tier = self.move_to(name)?;
        let marked = tier.clone();
        let marker = spawn_blocking(move || marked.read_text(MARKER)).await?;
        let marker = marker.with_context(|| format!("cannot reach {}", name.display()))?;
        ensure!(
            marker == Some(installation.edition),
            Unavailable,
            "{} does not have the moved part of this archive; is it mounted?",
            name.display()
        );
        Ok(Some(tier))
    }

    /// Every tier that can have files.
    pub(super) async fn tiers(&self) -> Result<Vec<Tier>> {
        self.claim_objects().await?;
        let mut tiers = vec![self.first_tier()?];
        if let Some(second) = self.second_tier().await? {
            tiers.push(second);
        }
        Ok(tiers)
    }

    /// A file as it is stored, from whichever tier has it. Reading it blocks.
    pub async fn open_file(&self, file: &str) -> Result<Option<Box<dyn Bytes>>> {
        self.claim_objects().await?;
        let first = self.first_tier()?;
        // Opening a file in the data folder is quicker than going to another thread.
        let found = if self.has_objects() { open_in(first, file).await? } else { first.open(file)? };
        if found.is_some() || !file.starts_with(ARCHIVE) {
            return Ok(found);
        }
        match self.second_tier().await? {
            Some(second) => open_in(second, file).await,
            None => Ok(None),
        }
    }

    /// The files below `folder` in every tier.
    pub async fn list_files(&self, folder: &str) -> Result<Vec<String>> {
        let mut files = Vec::new();
        for tier in self.tiers().await? {
            let listed = list_in(tier, folder).await?;
            files.extend(listed);
        }
        Ok(files)
    }

    pub async fn list_first_tier(&self, folder: &str) -> Result<Vec<String>> {
        list_in(self.first_tier()?, folder).await
    }

    async fn claim_second_tier(&self, name: &Path) -> Result<Tier> {
        if let Some(tier) = self.second_tier().await? {
            return Ok(tier);
        }
        let edition = installation::get(&self.db).await?.edition;
        let tier = self.move_to(name)?;
        let marking = spawn_blocking(move || -> Result<Tier> {
            if tier.read_text(MARKER)?.as_ref() != Some(&edition) {
                ensure!(tier.list("")?.is_empty(), Conflict, "it is neither empty nor this archive's");
                tier.put(MARKER, &mut edition.as_bytes())?;
            }
            Ok(tier)
        });
        let tier = marking.await??;
        self.db.write(async move |tx| installation::note_tier(&tx).await).await?;
        Ok(tier)
    }

    /// Moves the originals that are old enough. Lock the upkeep first.
    pub async fn move_old_originals(&self) -> Result<()> {
        let (Some(name), Some(age)) = (&self.storage().move_to, self.storage().move_after) else { return Ok(()) };
        let second = self
            .claim_second_tier(name)
            .await
            .with_context(|| format!("cannot move originals to {}", name.display()))?;
        let mut old = files::arrived_by(&self.db, age.before(Timestamp::now())).await?;
        let unmoved: HashSet<String> = self.list_first_tier(ARCHIVE).await?.into_iter().collect();
        old.retain(|original| unmoved.contains(&original.file));
        let mut meter = Meter::new("originals moved", old.len());
        for JobFile { job, file } in old {
            let from = self.first_tier()?;
            let to = second.clone();
            let moving = spawn_blocking(move || -> Result<()> {
                place::copy_and_compare(&*from, &*to, &file)?;
                Ok(from.remove(&file)?)
            });
            moving.await?.with_context(|| format!("cannot move the original of job {job} to {}", name.display()))?;
            meter.add(1);
            self.db.beat();
        }
        Ok(())
    }
}

async fn open_in(tier: Tier, file: &str) -> Result<Option<Box<dyn Bytes>>> {
    let file = file.to_owned();
    Ok(spawn_blocking(move || tier.open(&file)).await??)
}

async fn list_in(tier: Tier, folder: &str) -> Result<Vec<String>> {
    let folder = folder.to_owned();
    Ok(spawn_blocking(move || tier.list(&folder)).await??)
}
