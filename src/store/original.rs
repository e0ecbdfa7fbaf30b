//! A job's bytes, wherever they are: in its row, in the spool, or packed in the archive.

use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom};

use sqlx::Row as _;

use super::cipher::{self, Sealer, Unsealer};
use super::draft::spool_file;
use super::frames::{self, Frames};
use super::place::Bytes;
use super::{ARCHIVE, Columns, JobId, Missing, SPOOL, Store};
use crate::model::error::{Context, Result, failure};

fn damaged(job: JobId, cause: impl std::fmt::Display) -> io::Error {
    failure!(Damaged, "the stored original of job {job} is damaged: {cause}").into()
}

/// Other errors may pass.
fn damaged_if_invalid(job: JobId, error: io::Error) -> io::Error {
    if error.kind() == ErrorKind::InvalidData { damaged(job, error) } else { error }
}

/// Reading it from start to end checks it, and the last bytes are given only if the check passes.
pub struct Original {
    job: JobId,
    bytes: Box<dyn Bytes>,
    pub length: u64,
    position: u64,
    pub checksum: String,
    /// `None` if the bytes are checked as they are unpacked, or while they are read out of order.
    hasher: Option<blake3::Hasher>,
    packed: bool,
    _reading: Option<super::suspect::Reading>,
}

impl Original {
    /// Reads all of it against its checksum.
    pub(super) fn check(mut self) -> io::Result<()> {
        self.hasher = Some(blake3::Hasher::new());
        io::copy(&mut self, &mut io::sink()).map(drop)
    }
}

impl Read for Original {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.bytes.read(out).map_err(|error| damaged_if_invalid(self.job, error))?;
        self.position += length as u64;
        if let Some(hasher) = &mut self.hasher {
            hasher.update(&out[..length]);
            if self.position >= self.length && hasher.finalize().to_hex()[..] != self.checksum {
                return Err(damaged(self.job, "its checksum is wrong"));
            }
        }
        Ok(length)
    }
}

impl Seek for Original {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = self.bytes.seek(to)?;
        self.hasher = (self.position == 0 && !self.packed).then(blake3::Hasher::new);
        Ok(self.position)
    }
}

/// An original in frames, synced in its place in the archive, which no row names yet.
pub struct Packed(pub(super) String);

/// `edition` tells an original that expiry has cut down from those before it.
pub(super) fn archive_file(job: JobId, edition: &str) -> String {
    format!("{ARCHIVE}/{}/{job}{edition}.zst", job.0 / 1000)
}

impl Store {
    pub async fn original(&self, job: JobId) -> Result<Original> {
        let mut looked_at = None;
        loop {
            let query = "SELECT j.bytes AS length, j.checksum, j.file, j.file_key, b.bytes FROM job j LEFT JOIN job_bytes b ON b.job_id = j.id WHERE j.id = $1";
            let row = sqlx::query(query)
                .bind(job.0)
                .fetch_optional(self.readers())
                .await?
                .ok_or_else(|| Missing(format!("job {job}")))?;
            let name: Option<String> = row.try_get("file")?;
            let packed = name.as_ref().is_some_and(|name| name.starts_with(ARCHIVE));
            let opened = match &name {
                Some(name) => {
                    self.open_file(name).await.with_context(|| format!("cannot open the original of job {job}"))?
                }
                None => Some(Box::new(Cursor::new(row.try_get::<Vec<u8>, _>("bytes")?)) as _),
            };
            let mut bytes = match opened {
                Some(file) if packed => {
                    let (store, key) = (self.clone(), row.try_get("file_key")?);
                    tokio::task::spawn_blocking(move || store.unpack(job, file, key)).await??
                }
                Some(file) => file,
                // It may have moved to the archive since the row was read.
                None if looked_at != name => {
                    looked_at = name;
                    continue;
                }
                None => Err(damaged(job, "its file is missing"))?,
            };
            let length = row.count("length")?;
            if bytes.seek(SeekFrom::End(0))? != length {
                Err(damaged(job, "its length is wrong"))?;
            }
            let mut original = Original {
                job,
                bytes,
                length,
                position: 0,
                checksum: row.try_get("checksum")?,
                hasher: None,
                packed,
                _reading: self.reading(job),
            };
            original.rewind()?;
            return Ok(original);
        }
    }

    fn unpack(&self, job: JobId, mut file: Box<dyn Bytes>, key: Option<Vec<u8>>) -> Result<Box<dyn Bytes>> {
        let damaged = |error| damaged_if_invalid(job, error);
        Ok(if cipher::is_sealed(&mut file)? {
            let key = self.key_to_open(job, &key.unwrap_or_default())?;
            Box::new(Unsealer::open(file, &key).and_then(Frames::open).map_err(damaged)?)
        } else {
            Box::new(Frames::open(file).map_err(damaged)?)
        })
    }

    /// Compresses a job's `bytes` into the archive. This blocks. Doing it again gives a file that reads the same.
    pub fn pack(&self, job: JobId, edition: &str, bytes: &mut dyn Read) -> Result<Packed> {
        let mut file = spool_file(&self.0.folder.join(SPOOL))?;
        match self.0.runtime.block_on(self.key_to_seal(job))? {
            Some(key) => {
                let mut sealer = Sealer::new(&mut file, &key)?;
                frames::pack(bytes, &mut sealer)?;
                sealer.finish()?;
            }
            None => frames::pack(bytes, &mut file)?,
        }
        self.shelve(file, &archive_file(job, edition))?;
        Ok(Packed(archive_file(job, edition)))
    }

    /// Every edition of a job's original that is in any tier.
    pub(super) async fn archive_files_of(&self, job: JobId) -> Result<Vec<String>> {
        let shelf = format!("{ARCHIVE}/{}", job.0 / 1000);
        let start = format!("{shelf}/{job}.");
        Ok(self.list_files(shelf).await?.into_iter().filter(|file| file.starts_with(&start)).collect())
    }
}
