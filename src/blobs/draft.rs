//! Bytes on their way into the spool. A draft that is dropped leaves nothing behind.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::thread;

use tempfile::NamedTempFile;
use tokio::task::{JoinHandle, spawn_blocking};

use super::Blobs;
use crate::model::error::{Context, Result};

/// A job up to this size is stored inside its commit, and needs no sync of its own.
const LARGEST_INLINE: u64 = 64 << 10;
const WRITE_SIZE: usize = 512 << 10;
const SYNC_SIZE: u64 = 32 << 20;

/// A new file in the spool, locked so that a starting service does not take it for a stray one.
pub(super) fn locked_file_in(spool: &Path) -> io::Result<NamedTempFile> {
    loop {
        let file = tempfile::Builder::new().prefix("").rand_bytes(16).tempfile_in(spool)?;
        file.as_file().lock()?;
        // It may have been removed before we had the lock.
        if file.path().exists() {
            return Ok(file);
        }
    }
}

pub struct Draft {
    spool: PathBuf,
    buffer: Vec<u8>,
    length: u64,
    /// The write under way, which overlaps with receiving the next bytes.
    writing: Option<JoinHandle<io::Result<Written>>>,
}

/// All of a draft's bytes. A file has not had its last sync yet.
pub(super) struct Finished {
    pub length: u64,
    pub checksum: String,
    pub content: Content,
}

pub(super) enum Content {
    Inline(Vec<u8>),
    File(NamedTempFile),
}

impl Blobs {
    pub fn draft(&self) -> Draft {
        Draft { spool: self.local_spool(), buffer: Vec::new(), length: 0, writing: None }
    }
}

impl Draft {
    pub async fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.buffer.extend_from_slice(bytes);
        self.length += bytes.len() as u64;
        if self.buffer.len() >= WRITE_SIZE {
            self.start_writing().await?;
        }
        Ok(())
    }

    /// Moves what is in memory to the file, once the write before it has ended.
    async fn start_writing(&mut self) -> Result<()> {
        let mut earlier = self.end_writing().await?;
        let spare = earlier.as_mut().map(|written| std::mem::take(&mut written.spare)).unwrap_or_default();
        let bytes = std::mem::replace(&mut self.buffer, spare);
        let spool = self.spool.clone();
        self.writing = Some(spawn_blocking(move || {
            let mut written = match earlier {
                Some(written) => written,
                None => Written::new(&spool)?,
            };
            written.add(bytes)?;
            Ok(written)
        }));
        Ok(())
    }

    async fn end_writing(&mut self) -> Result<Option<Written>> {
        let Some(writing) = self.writing.take() else { return Ok(None) };
        Ok(Some(writing.await?.context("the spool cannot be written")?))
    }

    pub(super) async fn finish(mut self) -> Result<Finished> {
        let length = self.length;
        if length > LARGEST_INLINE {
            self.start_writing().await?;
        }
        let Some(mut written) = self.end_writing().await? else {
            let checksum = blake3::hash(&self.buffer).to_string();
            return Ok(Finished { length, checksum, content: Content::Inline(self.buffer) });
        };
        let ending = spawn_blocking(move || written.end_sync().map(|()| written));
        let written = ending.await?.context("the spool cannot be synced")?;
        Ok(Finished { length, checksum: written.hasher.finalize().to_string(), content: Content::File(written.file) })
    }
}

/// The part of a draft that is in its file.
struct Written {
    file: NamedTempFile,
    hasher: blake3::Hasher,
    /// The buffer that was written, to be filled again.
    spare: Vec<u8>,
    /// A sync under way, so that the disk works while bytes come and the last sync is short.
    syncing: Option<thread::JoinHandle<io::Result<()>>>,
    length_at_last_sync: u64,
}

impl Written {
    fn new(spool: &Path) -> io::Result<Self> {
        let file = locked_file_in(spool)?;
        Ok(Self { file, hasher: blake3::Hasher::new(), spare: Vec::new(), syncing: None, length_at_last_sync: 0 })
    }

    fn add(&mut self, mut bytes: Vec<u8>) -> io::Result<()> {
        self.hasher.update(&bytes);
        self.file.as_file().write_all(&bytes)?;
        bytes.clear();
        self.spare = bytes;
        let length = self.hasher.count();
        let is_syncing = self.syncing.as_ref().is_some_and(|sync| !sync.is_finished());
        if length >= self.length_at_last_sync + SYNC_SIZE && !is_syncing {
            self.end_sync()?;
            let file = self.file.as_file().try_clone()?;
            self.syncing = Some(thread::Builder::new().spawn(move || file.sync_data())?);
            self.length_at_last_sync = length;
        }
        Ok(())
    }

    /// The system reports a failure to only one sync, so the result of each must be read.
    fn end_sync(&mut self) -> io::Result<()> {
        let Some(sync) = self.syncing.take() else { return Ok(()) };
        sync.join().map_err(|_| io::Error::other("a sync crashed"))?
    }
}
