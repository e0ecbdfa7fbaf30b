//! Where stored files can be: a folder or a bucket. Every call blocks.

mod bucket;
mod folder;

use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use crate::model::error::{Result, ensure, failure};
use bucket::Bucket;
pub use folder::{Folder, make_private_folder, sync_folder};

pub trait Bytes: Read + Seek + Send {}
impl<T: Read + Seek + Send> Bytes for T {}

/// Names have `/` between their folders.
pub trait Place: Send + Sync {
    /// `None` if there is no such file.
    fn open(&self, name: &str) -> io::Result<Option<Box<dyn Bytes>>>;

    /// The files below `folder`, or all for `""`.
    fn list(&self, folder: &str) -> io::Result<Vec<String>>;

    /// The file is there whole and durable, or not at all.
    fn put(&self, name: &str, bytes: &mut dyn Read) -> io::Result<()>;

    /// It is no error if there is none.
    fn remove(&self, name: &str) -> io::Result<()>;

    /// Removes what a `put` that was cut off left behind.
    fn tidy(&self) {}

    /// `None` if there is no such file.
    fn read_text(&self, name: &str) -> io::Result<Option<String>> {
        self.open(name)?.map(io::read_to_string).transpose()
    }
}

pub type Tier = Arc<dyn Place>;

/// The place that the settings name: `s3://BUCKET/PREFIX`, or else a folder.
pub fn named(name: &Path) -> Result<Tier> {
    Ok(match name.to_str().and_then(|name| name.strip_prefix("s3://")) {
        Some(address) => Arc::new(Bucket::new(address)?),
        None => Arc::new(Folder(name.into())),
    })
}

pub fn copy_and_compare(from: &dyn Place, to: &dyn Place, file: &str) -> Result<()> {
    let mut bytes = from.open(file)?.ok_or_else(|| failure!(Damaged, "its file is missing"))?;
    to.put(file, &mut bytes)?;
    bytes.rewind()?;
    let expected = checksum(bytes)?;
    let found = to.open(file)?.map(checksum).transpose()?;
    ensure!(found == Some(expected), Unavailable, "its copy differs");
    Ok(())
}

fn checksum(bytes: impl Read) -> io::Result<blake3::Hash> {
    Ok(blake3::Hasher::new().update_reader(bytes)?.finalize())
}

/// Where a seek leads, for a reader that keeps its own position.
pub fn position_after(seek: SeekFrom, position: u64, length: u64) -> u64 {
    match seek {
        SeekFrom::Start(position) => position,
        SeekFrom::End(offset) => length.saturating_add_signed(offset),
        SeekFrom::Current(offset) => position.saturating_add_signed(offset),
    }
}
