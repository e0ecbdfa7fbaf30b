//! The stored bytes: jobs arriving in the spool, and their originals, packed and perhaps encrypted, in the archive.
//!
//! Files are in the first tier, which is the data folder or the place that `objects` names, until they are old enough
//! for the second. A file never changes under its name. It is synced before the row that names it is committed, and
//! removed only after that row is gone. An original is checked as it is read, and only wrong or lost bytes give
//! an error of the kind `Damaged`: a tier that cannot be reached and a key that is missing are `Unavailable`.

mod cipher;
mod draft;
mod frames;
mod garbage;
mod keys;
mod locks;
mod objects;
mod open_jobs;
mod original;
mod packing;
mod place;
mod spool;
mod tiers;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::config::Storage;
use crate::db::Db;
use crate::model::error::Result;
use crate::model::ids::NodeId;
pub use draft::Draft;
pub use locks::{Locked, is_served, lock_as_running, lock_for_service};
pub use objects::copy_to_objects;
pub use open_jobs::Suspect;
pub use original::Original;
pub use packing::{Packed, archive_file, job_of_archive_file};
use place::Tier;
pub use place::{Bytes, Folder, Place, make_private_folder, sync_folder};

/// The folders of a tier.
pub const SPOOL: &str = "spool";
pub const ARCHIVE: &str = "archive";

#[derive(Clone)]
pub struct Blobs {
    db: Db,
    shared: Arc<Shared>,
}

struct Shared {
    folder: PathBuf,
    storage: Storage,
    installation: String,
    /// Each tier is made at its first use, since most commands need no S3 credentials.
    first_tier: OnceLock<Result<Tier>>,
    second_tier: OnceLock<Result<Tier>>,
    objects_are_ours: tokio::sync::OnceCell<()>,
    /// Set once this process is a service.
    serving_node: OnceLock<NodeId>,
}

/// The data folder's disk, in bytes.
#[derive(Debug, Clone, Copy)]
pub struct DiskSpace {
    pub free: u64,
    pub size: u64,
}

/// Finds what is wrong with the key file or the tiers' settings. It connects to nothing.
pub fn check_settings(storage: &Storage) -> Result<()> {
    if let Some(path) = &storage.key_file {
        keys::KeyFile::read(path)?;
    }
    for name in [&storage.objects, &storage.move_to].into_iter().flatten() {
        place::named(name)?;
    }
    Ok(())
}

impl Blobs {
    pub fn new(db: Db, folder: &Path, storage: Storage, installation: String) -> Self {
        let shared = Shared {
            folder: folder.into(),
            storage,
            installation,
            first_tier: OnceLock::new(),
            second_tier: OnceLock::new(),
            objects_are_ours: tokio::sync::OnceCell::new(),
            serving_node: OnceLock::new(),
        };
        Self { db, shared: shared.into() }
    }

    /// The same files through another handle on their database.
    pub fn through(&self, db: Db) -> Self {
        Self { db, shared: self.shared.clone() }
    }

    /// The data folder.
    pub fn folder(&self) -> &Path {
        &self.shared.folder
    }

    pub fn storage(&self) -> &Storage {
        &self.shared.storage
    }

    /// The id of the store whose files these are.
    pub fn installation(&self) -> &str {
        &self.shared.installation
    }

    pub fn disk_space(&self) -> Result<DiskSpace> {
        let disk = rustix::fs::statvfs(self.folder())?;
        Ok(DiskSpace { free: disk.f_bavail * disk.f_frsize, size: disk.f_blocks * disk.f_frsize })
    }

    /// A file without a name on the store's disk, for output that is too large for memory.
    pub fn scratch_file(&self) -> io::Result<File> {
        tempfile::tempfile_in(self.local_spool())
    }

    /// Where every file is written first, whichever tier it is for.
    fn local_spool(&self) -> PathBuf {
        self.folder().join(SPOOL)
    }
}
