//! Reading a job's bytes, wherever they are: in the database, in the spool, or packed in the archive.

use std::fmt::Display;
use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom};

use tokio::task::spawn_blocking;

use super::cipher::{self, Decryptor};
use super::frames::Frames;
use super::open_jobs::Trace;
use super::{ARCHIVE, Blobs, Bytes};
use crate::db::files::{self, Location};
use crate::model::error::{Context, Error, Kind, Result, failure};
use crate::model::ids::JobId;

fn damaged(job: JobId, cause: impl Display) -> Error {
    failure!(Damaged, "the stored original of job {job} is damaged: {cause}")
}

/// Any other error may pass.
fn damaged_if_invalid(job: JobId, error: io::Error) -> io::Error {
    if error.kind() == ErrorKind::InvalidData { damaged(job, error).into() } else { error }
}

/// Reading it blocks. Reading it from start to end checks it, and the last bytes are given only if the check passes.
pub struct Original {
    job: JobId,
    bytes: Box<dyn Bytes>,
    pub length: u64,
    position: u64,
    pub checksum: String,
    /// `None` if the bytes are checked as they are unpacked, or while they are read out of order.
    hasher: Option<blake3::Hasher>,
    is_packed: bool,
    _trace: Option<Trace>,
}

impl Original {
    /// Reads all of it against its checksum.
    fn check(mut self) -> Result<()> {
        self.hasher = Some(blake3::Hasher::new());
        io::copy(&mut self, &mut io::sink())?;
        Ok(())
    }
}

impl Read for Original {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.bytes.read(out).map_err(|error| damaged_if_invalid(self.job, error))?;
        self.position += length as u64;
        if let Some(hasher) = &mut self.hasher {
            hasher.update(&out[..length]);
            if self.position >= self.length && hasher.finalize().to_hex()[..] != self.checksum {
                return Err(damaged(self.job, "its checksum is wrong").into());
            }
        }
        Ok(length)
    }
}

impl Seek for Original {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = self.bytes.seek(to)?;
        self.hasher = (self.position == 0 && !self.is_packed).then(blake3::Hasher::new);
        Ok(self.position)
    }
}

impl Blobs {
    pub async fn original(&self, job: JobId) -> Result<Original> {
        let mut missing = None;
        loop {
            let location = files::location(&self.db, job).await?;
            let mut location = location.ok_or_else(|| Error::not_found(format!("job {job}")))?;
            let Some(file) = &location.file else {
                let bytes = location.inline_bytes.take().ok_or_else(|| damaged(job, "its bytes are missing"))?;
                return self.checked_reader(job, Box::new(Cursor::new(bytes)), location);
            };
            match self.open_file(file).await.with_context(|| format!("cannot open the original of job {job}"))? {
                Some(stored) if is_packed(&location) => {
                    let blobs = self.clone();
                    let key = location.wrapped_key.take();
                    let bytes = spawn_blocking(move || blobs.unpack(job, stored, key)).await??;
                    return self.checked_reader(job, bytes, location);
                }
                Some(stored) => return self.checked_reader(job, stored, location),
                None if missing == location.file => return Err(damaged(job, "its file is missing")),
                // It may have moved to the archive since the row was read.
                None => missing = location.file,
            }
        }
    }

    fn checked_reader(&self, job: JobId, mut bytes: Box<dyn Bytes>, location: Location) -> Result<Original> {
        if bytes.seek(SeekFrom::End(0))? != location.length {
            return Err(damaged(job, "its length is wrong"));
        }
        let mut original = Original {
            job,
            bytes,
            length: location.length,
            position: 0,
            is_packed: is_packed(&location),
            checksum: location.checksum,
            hasher: None,
            _trace: self.trace(job),
        };
        original.rewind()?;
        Ok(original)
    }

    /// This blocks.
    fn unpack(&self, job: JobId, mut file: Box<dyn Bytes>, wrapped_key: Option<Vec<u8>>) -> Result<Box<dyn Bytes>> {
        let damaged = |error| damaged_if_invalid(job, error);
        if cipher::is_encrypted(&mut file)? {
            let key = self.key_to_decrypt(job, &wrapped_key.unwrap_or_default())?;
            file = Box::new(Decryptor::open(file, &key).map_err(damaged)?);
        }
        Ok(Box::new(Frames::open(file).map_err(damaged)?))
    }

    async fn read_through(&self, job: JobId) -> Result<()> {
        let original = self.original(job).await?;
        spawn_blocking(move || original.check()).await?
    }

    /// What keeps a job's original from being read, if anything. Every byte is read.
    pub async fn check_original(&self, job: JobId) -> Result<Option<String>> {
        let Err(fault) = self.read_through(job).await else { return Ok(None) };
        // It may have been deleted meanwhile.
        let is_still_there = files::has_job(&self.db, job).await?;
        Ok(is_still_there.then(|| fault.to_string()))
    }

    /// Whether a job's original is what was stored. Every byte is read. If that cannot be found out, it is an error.
    pub async fn is_intact(&self, job: JobId) -> Result<bool> {
        match self.read_through(job).await {
            Ok(()) => Ok(true),
            Err(error) if error.is(Kind::Damaged) => Ok(false),
            Err(error) => Err(error),
        }
    }
}

fn is_packed(location: &Location) -> bool {
    location.file.as_ref().is_some_and(|file| file.starts_with(ARCHIVE))
}
