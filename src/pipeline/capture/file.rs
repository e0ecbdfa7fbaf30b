//! A file as a job: for `submit`, and for watched folders.

use std::path::Path;

use tokio::io::{AsyncRead, AsyncReadExt};

use crate::model::attributes::Attributes;
use crate::model::error::{Context, Result};
use crate::store::{Arrival, Origin, Receipt, Store};

/// What a file's name says, before anything that its sender adds.
pub fn attributes(path: &Path, queue: &str, source: &str) -> Attributes {
    let (mut attributes, name) = (
        Attributes::default(),
        crate::model::codepage::guess_name(path.file_name().unwrap_or_default().as_encoded_bytes()),
    );
    for (attribute, value) in [("queue", queue), ("source", source), ("name", &name), ("file", &name)] {
        attributes.set(attribute, value);
    }
    attributes
}

pub async fn submit(
    store: &Store,
    mut bytes: impl AsyncRead + Unpin,
    attributes: Attributes,
    origin: Origin,
    held: Option<String>,
) -> Result<Receipt> {
    let (mut draft, mut chunk) = (store.draft(), Vec::with_capacity(512 << 10));
    while bytes.read_buf(&mut chunk).await.context("cannot read the job")? > 0 {
        draft.append(&chunk).await?;
        chunk.clear();
    }
    store.commit(vec![Arrival { origin, held, ..Arrival::new(draft, attributes) }]).await.inspect(super::record)
}
