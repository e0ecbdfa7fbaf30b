//! The keys of the archive. Each job has its own, kept in its row and sealed with one from the key file, so a rotation
//! changes rows and no file.

use std::io::{Cursor, Read, Write};
use std::path::Path;

use super::cipher::{Key, Sealer, Unsealer, random_key};
use super::writer::change;
use super::{JobId, PAGE_OF_ROWS, Store, sync_folder};
use crate::model::error::{Context, Result, ensure};
use crate::model::units::Hex;
use crate::system::meter::Meter;

/// The keys in a key file, newest first. There is at least one.
pub struct Keys(Vec<Key>);

impl Keys {
    pub fn read(path: &Path) -> Result<Self> {
        let text = std::fs::read_to_string(path).with_context(|| {
            format!("cannot read the key file {}; for a new archive, rotate-key makes it", path.display())
        })?;
        let key = |(number, line): (usize, &str)| {
            let key = line.parse::<Hex>().ok().and_then(|hex| hex.0.try_into().ok());
            key.with_context(|| format!("{}, line {number}: a key is 64 hexadecimal digits", path.display()))
        };
        let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines()).filter(|(_, line)| !line.trim().is_empty());
        let keys: Vec<Key> = lines.map(key).collect::<Result<_>>()?;
        ensure!(!keys.is_empty(), "{} has no key", path.display());
        Ok(Self(keys))
    }

    fn write(&self, path: &Path) -> Result<()> {
        let path = std::path::absolute(path.canonicalize().as_deref().unwrap_or(path))?;
        let folder = path.parent().unwrap_or(&path);
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        self.0.iter().try_for_each(|key| writeln!(file, "{}", blake3::Hash::from(*key)))?;
        file.as_file().sync_all()?;
        file.persist(&path)?;
        Ok(sync_folder(folder)?)
    }

    fn wrap(&self, key: &Key) -> Result<Vec<u8>> {
        let mut sealer = Sealer::new(Vec::new(), &self.0[0])?;
        sealer.write_all(key)?;
        Ok(sealer.finish()?)
    }

    fn unwrap(&self, job: JobId, wrapped: &[u8]) -> Result<Key> {
        let open = |with| {
            let mut key = Key::default();
            Unsealer::open(Cursor::new(wrapped), with).ok()?.read_exact(&mut key).ok().map(|()| key)
        };
        self.0.iter().find_map(open).with_context(|| format!("no key in the key file opens job {job}"))
    }
}

impl Store {
    /// Read each time, so that a rotation needs no restart.
    fn keys(&self) -> Result<Option<Keys>> {
        self.0.storage.key_file.as_deref().map(Keys::read).transpose()
    }

    /// The key to encrypt a job with, if the archive is encrypted. It is durable before any byte depends on it.
    pub(super) async fn key_to_seal(&self, job: JobId) -> Result<Option<Key>> {
        let Some(keys) = self.keys()? else { return Ok(None) };
        let fresh = keys.wrap(&random_key()?)?;
        let wrapped: Vec<u8> = change!(self, |db| {
            let update = "UPDATE job SET file_key = coalesce(file_key, $2) WHERE id = $1 RETURNING file_key";
            Ok(sqlx::query_scalar(update).bind(job.0).bind(fresh).fetch_one(db).await?)
        })
        .await?;
        keys.unwrap(job, &wrapped).map(Some)
    }

    pub(super) fn key_to_open(&self, job: JobId, wrapped: &[u8]) -> Result<Key> {
        let keys =
            self.keys()?.with_context(|| format!("job {job} is encrypted, and the settings have no key_file"))?;
        keys.unwrap(job, wrapped)
    }

    /// Whether this node's key file opens the job that was last encrypted.
    pub async fn check_key(&self) -> Result<()> {
        let query = "SELECT id, file_key FROM job WHERE file_key IS NOT NULL ORDER BY id DESC LIMIT 1";
        let last: Option<(i64, Vec<u8>)> = sqlx::query_as(query).fetch_optional(self.readers()).await?;
        last.map_or(Ok(()), |(job, wrapped)| self.key_to_open(JobId(job), &wrapped).map(drop))
    }

    /// Puts a new key first in the key file, and seals every job's key with it. Returns how many jobs have one.
    pub async fn rotate_key(&self) -> Result<usize> {
        let path = self.0.storage.key_file.as_deref().context("the settings have no key_file in [archive]")?;
        let (_lock, mut after, mut count) = (self.lock_upkeep().await?, 0, 0);
        let next = async |after: i64| {
            let query = "SELECT id, file_key FROM job WHERE file_key IS NOT NULL AND id > $1 ORDER BY id LIMIT $2";
            sqlx::query_as::<_, (i64, Vec<u8>)>(query).bind(after).bind(PAGE_OF_ROWS).fetch_all(self.readers()).await
        };
        // A key file that is only mislaid must not be replaced.
        let older = if path.exists() || !next(0).await?.is_empty() { Keys::read(path)?.0 } else { Vec::new() };
        let keys = Keys([vec![random_key()?], older].concat());
        keys.write(path).with_context(|| format!("cannot write {}", path.display()))?;
        let mut meter = Meter::new("jobs under the new key", None);
        while let jobs = next(after).await?
            && let Some(last) = jobs.last()
        {
            (after, count) = (last.0, count + jobs.len());
            meter.add(jobs.len());
            let rewrap = |(job, wrapped): &(i64, Vec<u8>)| Ok((*job, keys.wrap(&keys.unwrap(JobId(*job), wrapped)?)?));
            let jobs: Vec<_> = jobs.iter().map(rewrap).collect::<Result<_>>()?;
            change!(self, |db| {
                for (job, wrapped) in jobs {
                    sqlx::query("UPDATE job SET file_key = $2 WHERE id = $1")
                        .bind(job)
                        .bind(wrapped)
                        .execute(&mut *db)
                        .await?;
                }
                Ok(sqlx::query("UPDATE installation SET has_residue = 1").execute(db).await.map(drop)?)
            })
            .await?;
        }
        self.audit("rotate-key", serde_json::json!({ "jobs": count })).await?;
        self.remove_residue().await.map(|()| count)
    }
}
