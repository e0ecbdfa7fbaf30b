//! Bytes on their way into the spool. A draft that is dropped leaves nothing behind.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use tokio::task::{JoinHandle, spawn_blocking};

use super::{SPOOL, Store};
use crate::model::error::{Context, Result};

/// A job up to this size rides inside its commit, and needs no sync of its own.
const IN_ROW: usize = 64 << 10;
const WRITE_SIZE: usize = 512 << 10;
const SYNC_SIZE: u64 = 32 << 20;

pub fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}

/// A new file in the spool, locked so that a starting service does not take it for a stray one.
pub(super) fn spool_file(spool: &Path) -> io::Result<NamedTempFile> {
    loop {
        let file = tempfile::Builder::new().prefix("").rand_bytes(16).tempfile_in(spool)?;
        file.as_file().lock()?;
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

struct Written {
    file: NamedTempFile,
    hasher: blake3::Hasher,
    /// The buffer that was written, to be filled again.
    spare: Vec<u8>,
    /// A sync under way, so that the disk works while bytes come and the last sync is short; and where it began.
    syncing: Option<std::thread::JoinHandle<io::Result<()>>>,
    synced: u64,
}

impl Written {
    fn add(&mut self, mut bytes: Vec<u8>) -> io::Result<()> {
        self.hasher.update(&bytes);
        self.file.as_file().write_all(&bytes)?;
        bytes.clear();
        self.spare = bytes;
        if self.hasher.count() >= self.synced + SYNC_SIZE && self.syncing.as_ref().is_none_or(|sync| sync.is_finished())
        {
            self.end_sync()?;
            let file = self.file.as_file().try_clone()?;
            (self.syncing, self.synced) =
                (Some(std::thread::Builder::new().spawn(move || file.sync_data())?), self.hasher.count());
        }
        Ok(())
    }

    /// A failure is reported to only one sync, so none may go unheard.
    fn end_sync(&mut self) -> io::Result<()> {
        self.syncing
            .take()
            .map_or(Ok(()), |sync| sync.join().unwrap_or_else(|_| Err(io::Error::other("a sync crashed"))))
    }
}

/// A draft's bytes, ready for their row.
pub(super) struct Sealed {
    pub length: u64,
    pub checksum: String,
    pub bytes: Vec<u8>,
    /// Durable under that name. The local file is still removed if dropped.
    pub file: Option<(String, NamedTempFile)>,
}

impl Draft {
    pub async fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.buffer.extend_from_slice(bytes);
        self.length += bytes.len() as u64;
        if self.buffer.len() >= WRITE_SIZE { self.write().await } else { Ok(()) }
    }

    /// Moves what is in memory to the file, once the write before it has ended.
    async fn write(&mut self) -> Result<()> {
        let (mut earlier, spool) = (self.written().await?, self.spool.clone());
        let spare = earlier.as_mut().map(|written| std::mem::take(&mut written.spare)).unwrap_or_default();
        let bytes = std::mem::replace(&mut self.buffer, spare);
        self.writing = Some(spawn_blocking(move || {
            let mut written = match earlier {
                Some(written) => written,
                None => Written {
                    file: spool_file(&spool)?,
                    hasher: blake3::Hasher::new(),
                    spare: Vec::new(),
                    syncing: None,
                    synced: 0,
                },
            };
            written.add(bytes).map(|()| written)
        }));
        Ok(())
    }

    async fn written(&mut self) -> Result<Option<Written>> {
        let Some(writing) = self.writing.take() else { return Ok(None) };
        Ok(Some(writing.await?.context("the spool cannot be written")?))
    }

    pub(super) async fn seal(mut self, store: &Store) -> Result<Sealed> {
        let length = self.length;
        if length > IN_ROW as u64 {
            self.write().await?;
        }
        let Some(mut written) = self.written().await? else {
            return Ok(Sealed {
                length,
                checksum: blake3::hash(&self.buffer).to_string(),
                bytes: self.buffer,
                file: None,
            });
        };
        let Written { file, hasher, .. } = spawn_blocking(move || written.end_sync().map(|()| written))
            .await?
            .context("the spool cannot be synced")?;
        let file = store.spool(file).await?;
        Ok(Sealed { length, checksum: hasher.finalize().to_string(), bytes: Vec::new(), file: Some(file) })
    }
}

impl Store {
    pub fn draft(&self) -> Draft {
        Draft { spool: self.0.folder.join(SPOOL), buffer: Vec::new(), length: 0, writing: None }
    }

    /// A file without a name on the store's disk, for output that is too large for memory.
    pub fn scratch_file(&self) -> io::Result<File> {
        tempfile::tempfile_in(self.0.folder.join(SPOOL))
    }
}
