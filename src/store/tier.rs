//! The second tier: a place that old originals move to, under the names that they had.
//!
//! No row says where a file is. It is looked for in the first tier and then there, and a move removes the first copy
//! only once the second is durable and compared, so a crash leaves one or both.

use std::collections::HashSet;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::sync::Arc;

use jiff::Timestamp;
use tokio::task::spawn_blocking;

use super::bucket::Bucket;
use super::place::{Bytes, Folder, Place};
use super::writer::change;
use super::{ARCHIVE, Flag, Storage, Store};
use crate::model::error::{Context, Error, Result, ensure};
use crate::system::meter::Meter;

/// It tells the tier from an empty mount point, and from another store's.
const MARKER: &str = "spoolgate.tier";

pub type Tier = Arc<dyn Place>;

fn place(name: &Path) -> Result<Tier> {
    Ok(match name.to_str().and_then(|name| name.strip_prefix("s3://")) {
        Some(address) => Arc::new(Bucket::new(address)?),
        None => Arc::new(Folder(name.into())),
    })
}

impl Storage {
    /// The first or the second, if the settings name it.
    pub fn tier(&self, index: usize) -> Result<Option<Tier>> {
        [&self.objects, &self.move_to][index].as_deref().map(place).transpose()
    }
}

fn checksum(bytes: impl Read) -> io::Result<blake3::Hash> {
    Ok(blake3::Hasher::new().update_reader(bytes)?.finalize())
}

pub(super) fn copy_and_compare(from: &dyn Place, to: &dyn Place, file: &str) -> Result<()> {
    let mut bytes = from.open(file)?.context("its file is missing")?;
    to.put(file, &mut bytes)?;
    bytes.rewind()?;
    ensure!(Some(checksum(bytes)?) == to.open(file)?.map(checksum).transpose()?, "its copy differs");
    Ok(())
}

impl Store {
    pub(super) fn first_tier(&self) -> Result<Tier> {
        Ok(self.named_tier(0)?.unwrap_or_else(|| Arc::new(Folder(self.0.folder.clone()))))
    }

    fn named_tier(&self, index: usize) -> Result<Option<Tier>> {
        let made = self.0.tiers[index].get_or_init(|| self.0.storage.tier(index).map_err(|error| error.to_string()));
        made.clone().map_err(Error::internal)
    }

    /// With whether any original may have been moved.
    async fn tier_id(&self) -> Result<(String, bool)> {
        let (edition, Flag(has_tier)) =
            sqlx::query_as("SELECT edition, has_tier FROM installation").fetch_one(self.readers()).await?;
        Ok((edition, has_tier))
    }

    /// The second tier, if any file can be there. It is an error if there may be some and it cannot be reached.
    async fn second_tier(&self) -> Result<Option<Tier>> {
        let (id, true) = self.tier_id().await? else { return Ok(None) };
        let tier = self.named_tier(1)?.context("part of the archive was moved, and the settings have no move_to")?;
        let name = self.0.storage.move_to.clone().unwrap_or_default();
        spawn_blocking(move || {
            let marker = marker_of(&*tier, MARKER).with_context(|| format!("cannot reach {}", name.display()))?;
            ensure!(
                marker == Some(id),
                "{} does not have the moved part of this archive; is it mounted?",
                name.display()
            );
            Ok(Some(tier))
        })
        .await?
    }

    /// A stored file from whichever tier has it.
    pub(super) async fn open_file(&self, file: &str) -> Result<Option<Box<dyn Bytes>>> {
        self.claim_objects().await?;
        let (first, name) = (self.first_tier()?, file.to_owned());
        let local =
            if self.has_objects() { spawn_blocking(move || first.open(&name)).await?? } else { first.open(file)? };
        if local.is_some() || !file.starts_with(ARCHIVE) {
            return Ok(local);
        }
        let (Some(tier), file) = (self.second_tier().await?, file.to_owned()) else { return Ok(None) };
        Ok(spawn_blocking(move || tier.open(&file)).await??)
    }

    async fn tiers(&self) -> Result<Vec<Tier>> {
        self.claim_objects().await?;
        Ok([self.first_tier()?].into_iter().chain(self.second_tier().await?).collect())
    }

    /// The files below `folder` in every tier.
    pub(super) async fn list_files(&self, folder: String) -> Result<Vec<String>> {
        let tiers = self.tiers().await?;
        let lists = spawn_blocking(move || tiers.iter().map(|tier| tier.list(&folder)).collect::<io::Result<Vec<_>>>());
        Ok(lists.await??.concat())
    }

    /// Removes files from every tier, and any part of one that a move left. Lock the upkeep first.
    pub(super) async fn remove_everywhere(&self, files: Vec<String>) -> Result<()> {
        let tiers = self.tiers().await?;
        let clear = move |tier: &Tier| {
            tier.tidy();
            files.iter().try_for_each(|file| tier.remove(file))
        };
        Ok(spawn_blocking(move || tiers.iter().try_for_each(clear)).await??)
    }

    async fn claim_tier(&self) -> Result<Tier> {
        if let Some(tier) = self.second_tier().await? {
            return Ok(tier);
        }
        let (id, tier) = (self.tier_id().await?.0, self.named_tier(1)?.context("the settings have no move_to")?);
        let claimed = spawn_blocking(move || {
            if marker_of(&*tier, MARKER)?.as_ref() != Some(&id) {
                ensure!(tier.list("")?.is_empty(), "it is neither empty nor this archive's");
                tier.put(MARKER, &mut id.as_bytes())?;
            }
            Ok(tier)
        });
        let tier = claimed.await??;
        change!(self, |db| { Ok(sqlx::query("UPDATE installation SET has_tier = 1").execute(db).await?) }).await?;
        Ok(tier)
    }

    /// Moves the originals that are old enough. Lock the upkeep first.
    pub async fn move_old_originals(&self) -> Result<()> {
        let Some((name, age)) = self.0.storage.move_to.as_ref().zip(self.0.storage.move_after) else { return Ok(()) };
        let tier = self.claim_tier().await.with_context(|| format!("cannot move originals to {}", name.display()))?;
        let old = "SELECT id, file FROM job j WHERE file IS NOT NULL AND arrived_at <= $1
                   AND NOT EXISTS (SELECT 1 FROM load WHERE job_id = j.id AND archived_at IS NULL) ORDER BY id";
        let old = sqlx::query_as(old).bind(age.before(Timestamp::now()).as_millisecond());
        let (mut old, first): (Vec<(i64, String)>, _) = (old.fetch_all(self.readers()).await?, self.first_tier()?);
        let here: HashSet<_> = spawn_blocking(move || first.list(ARCHIVE)).await??.into_iter().collect();
        old.retain(|(_, file)| here.contains(file));
        let mut meter = Meter::new("originals moved", old.len());
        for (id, file) in old {
            let (from, to) = (self.first_tier()?, tier.clone());
            let moved =
                spawn_blocking(move || copy_and_compare(&*from, &*to, &file).and_then(|()| Ok(from.remove(&file)?)))
                    .await?;
            moved.with_context(|| format!("cannot move the original of job {id} to {}", name.display()))?;
            meter.add(1);
        }
        Ok(())
    }
}

pub(super) fn marker_of(tier: &dyn Place, name: &str) -> io::Result<Option<String>> {
    tier.open(name)?.map(io::read_to_string).transpose()
}
