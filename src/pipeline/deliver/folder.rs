//! `file:` destinations. A file appears under its name whole and synced, or not at all.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::{Failure, Payload};
use crate::blobs::sync_folder;
use crate::model::error::{Context, Error, Result};

pub async fn write(folder: PathBuf, mut payload: Payload) -> Result<(), Failure> {
    let written = tokio::task::spawn_blocking(move || {
        let name = payload.file_name();
        // Hidden, so that whoever watches the folder passes it by; and not random, so that a retry reuses it.
        let partial = folder.join(format!(".{name}.{}.part", payload.created.as_millisecond()));
        let written = place(&folder, &partial, &name, &mut payload.bytes);
        _ = fs::remove_file(&partial);
        written.with_context(|| format!("cannot write to {}", folder.display()))
    });
    Ok(written.await.map_err(Error::from)??)
}

fn place(folder: &Path, partial: &Path, name: &str, bytes: &mut dyn Read) -> io::Result<()> {
    let missing = folder.ancestors().take_while(|folder| !folder.exists()).count();
    fs::create_dir_all(folder)?;
    let mut file = File::create(partial)?;
    io::copy(bytes, &mut file)?;
    file.sync_all()?;

    // The name may be taken by this very delivery, written before a crash, or by somebody else's file.
    let checksum = |path: &Path| Ok::<_, io::Error>(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize());
    let (mut path, mut tries) = (folder.join(name), 1);
    while path.exists() && checksum(&path)? != checksum(partial)? {
        tries += 1;
        path = folder.join(name.replace('.', &format!("-{tries}.")));
    }
    fs::rename(partial, path)?;
    folder.ancestors().take(missing + 1).try_for_each(sync_folder)
}
