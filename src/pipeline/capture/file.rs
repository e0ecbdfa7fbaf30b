//! A file as a job: for `submit`, and for watched folders.

use std::path::Path;

use tokio::io::{AsyncRead, AsyncReadExt};

use crate::blobs::Draft;
use crate::model::attributes::Attributes;
use crate::model::codepage::guess_name;
use crate::model::error::{Context, Result};
use crate::store::Store;

pub fn name_of(path: &Path) -> String {
    guess_name(path.file_name().unwrap_or_default().as_encoded_bytes())
}

/// What a file's name says, before anything that its sender adds.
pub fn attributes(path: &Path, queue: &str, source: &str) -> Attributes {
    let name = name_of(path);
    let mut attributes = Attributes::default();
    for (attribute, value) in [("queue", queue), ("source", source), ("name", &name), ("file", &name)] {
        attributes.set(attribute, value);
    }
    attributes
}

pub async fn read(store: &Store, mut bytes: impl AsyncRead + Unpin) -> Result<Draft> {
    let mut draft = store.blobs.draft();
    let mut chunk = Vec::with_capacity(512 << 10);
    while bytes.read_buf(&mut chunk).await.context("cannot read the job")? > 0 {
        draft.append(&chunk).await?;
        chunk.clear();
    }
    Ok(draft)
}
