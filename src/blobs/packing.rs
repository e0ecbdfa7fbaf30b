//! Putting an original into the archive, compressed and perhaps encrypted, and the names that it has there.

use std::fs;
use std::io::{self, Read, Seek};

use tempfile::NamedTempFile;

use super::cipher::{Encryptor, Key};
use super::draft::locked_file_in;
use super::{ARCHIVE, Blobs, frames, sync_folder};
use crate::model::error::Result;
use crate::model::ids::JobId;

const JOBS_PER_FOLDER: i64 = 1000;

fn folder_of(job: JobId) -> String {
    format!("{ARCHIVE}/{}", job.0 / JOBS_PER_FOLDER)
}

/// `edition` tells an original that expiry has cut down from those before it. It is empty, or starts with a dot.
pub fn archive_file(job: JobId, edition: &str) -> String {
    format!("{}/{job}{edition}.zst", folder_of(job))
}

/// The job that a file of the archive is named for.
pub fn job_of_archive_file(file: &str) -> Option<JobId> {
    let name = file.rsplit('/').next()?;
    name.split('.').next()?.parse().ok()
}

/// All that packing one original needs from the database, so that it can be done on any thread.
pub struct Packer {
    blobs: Blobs,
    file: String,
    key: Option<Key>,
}

/// An original that is durable in its place in the archive, and that no row names yet.
pub struct Packed {
    pub file: String,
}

impl Blobs {
    pub async fn packer(&self, job: JobId, edition: &str) -> Result<Packer> {
        let key = self.key_to_encrypt(job).await?;
        self.claim_objects().await?;
        Ok(Packer { blobs: self.clone(), file: archive_file(job, edition), key })
    }

    /// Every edition of a job's original that is in any tier.
    pub async fn archive_files_of(&self, job: JobId) -> Result<Vec<String>> {
        let folder = folder_of(job);
        let start = format!("{folder}/{job}.");
        let mut files = self.list_files(&folder).await?;
        files.retain(|file| file.starts_with(&start));
        Ok(files)
    }
}

impl Packer {
    /// This blocks. Doing it again gives a file that reads the same.
    pub fn pack(&self, bytes: &mut dyn Read) -> Result<Packed> {
        let mut packed = locked_file_in(&self.blobs.local_spool())?;
        match &self.key {
            Some(key) => {
                let mut encryptor = Encryptor::new(&mut packed, key)?;
                frames::pack(bytes, &mut encryptor)?;
                encryptor.finish()?;
            }
            None => frames::pack(bytes, &mut packed)?,
        }
        if self.blobs.has_objects() {
            packed.rewind()?;
            self.blobs.first_tier()?.put(&self.file, &mut packed)?;
        } else {
            self.move_into_archive(&packed)?;
        }
        Ok(Packed { file: self.file.clone() })
    }

    fn move_into_archive(&self, packed: &NamedTempFile) -> io::Result<()> {
        let path = self.blobs.folder().join(&self.file);
        let folder = path.parent().unwrap_or(&path);
        packed.as_file().sync_all()?;
        // Until a folder has a file, it may be one whose own sync failed.
        let has_files = folder.read_dir().is_ok_and(|mut files| files.next().is_some());
        if !has_files {
            fs::create_dir_all(folder)?;
            sync_folder(&self.blobs.folder().join(ARCHIVE))?;
        }
        fs::rename(packed.path(), &path)?;
        sync_folder(folder)
    }
}
