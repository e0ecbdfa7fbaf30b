//! An answer that is a file.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};

use super::Caller;
use crate::model::error::Result;
use crate::store::BlockingStore;

/// What the output could not show, and the like.
type Remarks = Vec<String>;
type Contents = Box<dyn FnOnce(&BlockingStore, &mut dyn Write) -> Result<Remarks> + Send>;
/// Writes the file to where it is given.
pub type Writer<'a> = Box<dyn FnOnce(&mut dyn Write) -> Result<Remarks> + 'a>;

/// It is authorised and audited, and not yet written.
pub struct Download {
    /// Our own, and never a sender's.
    pub name: String,
    caller: Caller,
    contents: Contents,
}

impl Download {
    pub(super) fn new(
        caller: &Caller,
        name: String,
        contents: impl FnOnce(&BlockingStore, &mut dyn Write) -> Result<Remarks> + Send + 'static,
    ) -> Self {
        Self { name, caller: caller.clone(), contents: Box::new(contents) }
    }

    /// Calls `place` on a thread that may block, for it to say where the bytes go.
    pub async fn write(self, place: impl FnOnce(Writer<'_>) -> Result<Remarks> + Send + 'static) -> Result<Remarks> {
        let Self { caller, contents, .. } = self;
        caller.blocking(move |store| place(Box::new(|out| contents(store, out)))).await
    }

    /// Writes all of it to a file without a name, so that a failure is never taken for its end.
    pub async fn into_file(self) -> Result<File> {
        let Self { caller, contents, .. } = self;
        let write = move |store: &BlockingStore| {
            let mut out = BufWriter::new(store.blobs.scratch_file()?);
            contents(store, &mut out)?;
            let mut file = out.into_inner()?;
            file.rewind()?;
            Ok(file)
        };
        caller.blocking(write).await
    }
}
