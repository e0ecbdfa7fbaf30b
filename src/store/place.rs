//! Where stored files can be. Every call blocks.

use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;

use super::sync_folder;

const STAGING: &str = "moving.partial";

pub trait Bytes: Read + Seek + Send {}
impl<T: Read + Seek + Send> Bytes for T {}

/// Where a seek leads, for a reader that keeps its own position.
pub fn sought(to: SeekFrom, position: u64, length: u64) -> u64 {
    match to {
        SeekFrom::Start(position) => position,
        SeekFrom::End(offset) => length.saturating_add_signed(offset),
        SeekFrom::Current(offset) => position.saturating_add_signed(offset),
    }
}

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
}

pub struct Folder(pub PathBuf);

fn if_found<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

impl Place for Folder {
    fn open(&self, name: &str) -> io::Result<Option<Box<dyn Bytes>>> {
        Ok(if_found(File::open(self.0.join(name)))?.map(|file| Box::new(file) as _))
    }

    fn list(&self, folder: &str) -> io::Result<Vec<String>> {
        let (mut folders, mut files) = (vec![folder.to_owned()], Vec::new());
        while let Some(name) = folders.pop() {
            for entry in if_found(self.0.join(&name).read_dir())?.into_iter().flatten() {
                let entry = entry?;
                let path = format!("{name}/{}", entry.file_name().display()).trim_start_matches('/').to_owned();
                if !path.starts_with(STAGING) && path != "lost+found" {
                    if entry.file_type()?.is_dir() { &mut folders } else { &mut files }.push(path);
                }
            }
        }
        Ok(files)
    }

    fn put(&self, name: &str, bytes: &mut dyn Read) -> io::Result<()> {
        let to = self.0.join(name);
        let shelf = to.parent().unwrap_or(&self.0);
        DirBuilder::new().recursive(true).mode(0o700).create(shelf)?;
        let mut file = tempfile::Builder::new().prefix(STAGING).tempfile_in(&self.0)?;
        file.as_file().lock()?;
        io::copy(bytes, &mut file)?;
        file.as_file().sync_all()?;
        fs::rename(file.path(), &to)?;
        shelf.ancestors().take_while(|folder| folder.starts_with(&self.0)).try_for_each(sync_folder)
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        let path = self.0.join(name);
        if_found(fs::remove_file(&path))?.and(path.parent()).map_or(Ok(()), sync_folder)
    }

    fn tidy(&self) {
        let staged = self
            .0
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .filter(|entry| entry.file_name().to_string_lossy().starts_with(STAGING));
        let left = staged.filter(|entry| File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok()));
        left.for_each(|entry| _ = fs::remove_file(entry.path()));
    }
}
