//! Making a draft durable in the spool, and giving it to its job's row.

use std::io::{self, Seek};
use std::path::Path;

use jiff::Timestamp;
use tempfile::NamedTempFile;
use tokio::task::spawn_blocking;

use super::draft::{Content, Finished};
use super::{Blobs, Draft, SPOOL, sync_folder};
use crate::db::{Tx, files};
use crate::model::error::{Context, Result, ensure};
use crate::model::ids::JobId;

const UNSYNCED: &str = "the spool cannot be synced";

/// A draft's bytes, ready for their row.
pub struct Sealed {
    pub length: u64,
    pub checksum: String,
    home: Home,
}

enum Home {
    /// They become durable with the row.
    Inline(Vec<u8>),
    /// Durable in the data folder. The file is locked, and removed when it is dropped unless it is kept.
    Local { name: String, file: NamedTempFile },
    /// Durable in the objects, and noted as an upload.
    Uploaded { name: String },
}

/// The stored name of a file in the data folder's spool.
pub(super) fn name_in_spool(path: &Path) -> String {
    format!("{SPOOL}/{}", path.file_name().unwrap_or_default().display())
}

impl Sealed {
    /// The name for the job's row, unless the bytes go into the database.
    pub fn file(&self) -> Option<&str> {
        match &self.home {
            Home::Inline(_) => None,
            Home::Local { name, .. } | Home::Uploaded { name } => Some(name),
        }
    }

    /// Part of the transaction that inserts the job.
    pub async fn attach(&mut self, tx: &Tx, job: JobId) -> Result<()> {
        match &mut self.home {
            Home::Inline(bytes) => files::insert_inline_bytes(tx, job, std::mem::take(bytes)).await?,
            Home::Local { .. } => {}
            Home::Uploaded { name } => {
                let was_under_way = files::end_upload(tx, name).await?;
                ensure!(was_under_way, Unavailable, "its upload took too long");
            }
        }
        Ok(())
    }

    /// The last step of that transaction: a commit that reports failure may still have happened, so the file stays.
    /// Its lock lasts until this is dropped, which must be after the commit.
    pub fn keep(&mut self) {
        if let Home::Local { file, .. } = &mut self.home {
            file.disable_cleanup(true);
        }
    }
}

impl Blobs {
    pub async fn seal(&self, draft: Draft) -> Result<Sealed> {
        let Finished { length, checksum, content } = draft.finish().await?;
        let home = match content {
            Content::Inline(bytes) => Home::Inline(bytes),
            Content::File(file) => {
                self.claim_objects().await?;
                if self.has_objects() { self.upload(file).await? } else { self.sync_in_place(file).await? }
            }
        };
        Ok(Sealed { length, checksum, home })
    }

    async fn sync_in_place(&self, file: NamedTempFile) -> Result<Home> {
        let spool = self.local_spool();
        let syncing = spawn_blocking(move || -> io::Result<Home> {
            file.as_file().sync_all()?;
            sync_folder(&spool)?;
            Ok(Home::Local { name: name_in_spool(file.path()), file })
        });
        syncing.await?.context(UNSYNCED)
    }

    async fn upload(&self, mut file: NamedTempFile) -> Result<Home> {
        let name = name_in_spool(file.path());
        // Other nodes cannot see the file's lock, so a row keeps them from taking it for a stray one.
        let noted = name.clone();
        self.db.write(async move |tx| files::begin_upload(&tx, &noted, Timestamp::now()).await).await?;
        let objects = self.first_tier()?;
        let uploading = spawn_blocking(move || -> io::Result<Home> {
            file.rewind()?;
            objects.put(&name, &mut file)?;
            Ok(Home::Uploaded { name })
        });
        uploading.await?.context(UNSYNCED)
    }
}
