//! A folder as a place for files.

use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use super::{Bytes, Place};

/// How the name of a file starts until it is whole. Its writer keeps it locked.
const STAGING: &str = "moving.partial";

pub struct Folder(pub PathBuf);

pub fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}

/// Makes a folder, and those above it, that only this user can enter. It may be there already.
pub fn make_private_folder(folder: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder)
}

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
        let mut folders = vec![folder.to_owned()];
        let mut files = Vec::new();
        while let Some(folder) = folders.pop() {
            let Some(entries) = if_found(self.0.join(&folder).read_dir())? else { continue };
            for entry in entries {
                let entry = entry?;
                let name = format!("{folder}/{}", entry.file_name().display()).trim_start_matches('/').to_owned();
                if name.starts_with(STAGING) || name == "lost+found" {
                    continue;
                }
                if entry.file_type()?.is_dir() {
                    folders.push(name);
                } else {
                    files.push(name);
                }
            }
        }
        Ok(files)
    }

    fn put(&self, name: &str, bytes: &mut dyn Read) -> io::Result<()> {
        let path = self.0.join(name);
        let parent = path.parent().unwrap_or(&self.0);
        make_private_folder(parent)?;
        let mut file = tempfile::Builder::new().prefix(STAGING).tempfile_in(&self.0)?;
        file.as_file().lock()?;
        io::copy(bytes, &mut file)?;
        file.as_file().sync_all()?;
        fs::rename(file.path(), &path)?;
        parent.ancestors().take_while(|folder| folder.starts_with(&self.0)).try_for_each(sync_folder)
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        let path = self.0.join(name);
        if if_found(fs::remove_file(&path))?.is_some() {
            sync_folder(path.parent().unwrap_or(&self.0))?;
        }
        Ok(())
    }

    fn tidy(&self) {
        let Ok(entries) = self.0.read_dir() else { return };
        for entry in entries.flatten() {
            let is_staged = entry.file_name().to_string_lossy().starts_with(STAGING);
            if is_staged && File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok()) {
                _ = fs::remove_file(entry.path());
            }
        }
    }
}
