//! The keys of the archive. Each job has its own, kept in its row and wrapped with one from the key file, so a rotation
//! changes rows and no file.

use std::io::{Cursor, Read, Write};
use std::path::Path;

use super::cipher::{Decryptor, Encryptor, Key, random_key};
use super::{Blobs, sync_folder};
use crate::db::files::{self, JobKey};
use crate::db::installation;
use crate::model::error::{Context, Error, Result, bail, ensure, failure};
use crate::model::ids::JobId;
use crate::model::units::Hex;
use crate::system::meter::Meter;

/// The keys in a key file, newest first. There is at least one.
pub(super) struct KeyFile(Vec<Key>);

impl KeyFile {
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display();
        let text = std::fs::read_to_string(path)
            .with_context(|| format!("cannot read the key file {name}; for a new archive, rotate-key makes it"))?;
        let mut keys = Vec::new();
        for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
            if line.trim().is_empty() {
                continue;
            }
            match line.parse::<Hex>().ok().and_then(|hex| Key::try_from(hex.0).ok()) {
                Some(key) => keys.push(key),
                None => bail!(Unavailable, "{name}, line {number}: a key is 64 hexadecimal digits"),
            }
        }
        ensure!(!keys.is_empty(), Unavailable, "{name} has no key");
        Ok(Self(keys))
    }

    fn write(&self, path: &Path) -> Result<()> {
        // A link stays a link.
        let path = std::path::absolute(path.canonicalize().as_deref().unwrap_or(path))?;
        let folder = path.parent().unwrap_or(&path);
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        for key in &self.0 {
            writeln!(file, "{}", blake3::Hash::from(*key).to_hex())?;
        }
        file.as_file().sync_all()?;
        file.persist(&path)?;
        Ok(sync_folder(folder)?)
    }

    fn wrap_key(&self, key: &Key) -> Result<Vec<u8>> {
        let mut encryptor = Encryptor::new(Vec::new(), &self.0[0])?;
        encryptor.write_all(key)?;
        Ok(encryptor.finish()?)
    }

    fn unwrap_key(&self, job: JobId, wrapped: &[u8]) -> Result<Key> {
        let open_with = |outer: &Key| {
            let mut key = Key::default();
            Decryptor::open(Cursor::new(wrapped), outer).ok()?.read_exact(&mut key).ok()?;
            Some(key)
        };
        self.0.iter().find_map(open_with).ok_or_else(|| failure!(Unavailable, "no key in the key file opens job {job}"))
    }
}

impl Blobs {
    /// Read each time, so that a rotation needs no restart.
    fn key_file(&self) -> Result<Option<KeyFile>> {
        self.storage().key_file.as_deref().map(KeyFile::read).transpose()
    }

    /// The job's key, if the archive is encrypted. It is durable before any byte depends on it.
    pub(super) async fn key_to_encrypt(&self, job: JobId) -> Result<Option<Key>> {
        let Some(keys) = self.key_file()? else { return Ok(None) };
        let fresh = keys.wrap_key(&random_key()?)?;
        let stored = self.db.write(async move |tx| files::set_key_if_none(&tx, job, fresh).await).await?;
        let wrapped = stored.value.ok_or_else(|| Error::not_found(format!("job {job}")))?;
        keys.unwrap_key(job, &wrapped).map(Some)
    }

    pub(super) fn key_to_decrypt(&self, job: JobId, wrapped: &[u8]) -> Result<Key> {
        let Some(keys) = self.key_file()? else {
            bail!(Unavailable, "job {job} is encrypted, and the settings have no key_file");
        };
        keys.unwrap_key(job, wrapped)
    }

    /// Fails unless this node's key file opens the job that was last encrypted.
    pub async fn check_key(&self) -> Result<()> {
        if let Some(last) = files::last_key(&self.db).await? {
            self.key_to_decrypt(last.job, &last.wrapped)?;
        }
        Ok(())
    }

    /// Puts a new key first in the key file, and wraps every job's key with it. Returns how many jobs have one.
    pub async fn rotate_key(&self) -> Result<usize> {
        let Some(path) = &self.storage().key_file else {
            bail!(Conflict, "the settings have no key_file in [archive]");
        };
        let _upkeep = self.lock_upkeep().await?;
        let mut keys = KeyFile(vec![random_key()?]);
        // A key file that is only mislaid must not be replaced.
        if path.exists() || files::last_key(&self.db).await?.is_some() {
            keys.0.extend(KeyFile::read(path)?.0);
        }
        keys.write(path).with_context(|| format!("cannot write {}", path.display()))?;

        let mut meter = Meter::new("jobs under the new key", None);
        let mut count = 0;
        let mut after = JobId::default();
        loop {
            let batch = files::keys_after(&self.db, after).await?;
            let Some(last) = batch.last() else { break };
            after = last.job;
            count += batch.len();
            meter.add(batch.len());
            self.wrap_again(&keys, batch).await?;
        }
        self.remove_residue().await?;
        Ok(count)
    }

    async fn wrap_again(&self, keys: &KeyFile, mut batch: Vec<JobKey>) -> Result<()> {
        for key in &mut batch {
            key.wrapped = keys.wrap_key(&keys.unwrap_key(key.job, &key.wrapped)?)?;
        }
        self.db
            .write(async move |tx| {
                for key in batch {
                    files::replace_key(&tx, key).await?;
                }
                installation::note_residue(&tx).await
            })
            .await?;
        Ok(())
    }
}
