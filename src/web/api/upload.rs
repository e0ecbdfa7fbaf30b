//! Bodies that are files: a job, and a sample for the wizard.

use std::io;
use std::pin::Pin;

use axum::body::BodyDataStream;
use bytes::Bytes;
use futures_util::StreamExt;
use tokio::io::AsyncRead;
use tokio_util::io::StreamReader;

use super::inputs::{Input, Unread};
use super::openapi::RouteDescription;
use crate::model::error::{Result, bail, ensure};
use crate::model::units::Size;
use crate::ops::wizard::LARGEST_UPLOAD;
use crate::web::request::read_body;
use crate::web::server::PATIENCE;

/// A sample, which is read whole.
impl Input for Bytes {
    fn describe(route: &mut RouteDescription<'_>) {
        route.file_body();
    }

    async fn read(request: &mut Unread) -> Result<Self> {
        read_body(request.take_body(), LARGEST_UPLOAD).await
    }
}

/// A job's bytes as they come. Reading fails if it is empty, too large or cut off.
pub struct JobUpload(pub Pin<Box<dyn AsyncRead + Send>>);

impl Input for JobUpload {
    fn describe(route: &mut RouteDescription<'_>) {
        route.file_body();
    }

    async fn read(request: &mut Unread) -> Result<Self> {
        let transfer =
            Transfer { body: request.take_body().into_data_stream(), received: 0, most: request.max_job_size };
        let chunks = futures_util::stream::unfold(transfer, |mut transfer| async move {
            let chunk = transfer.next_chunk().await.map_err(io::Error::from).transpose()?;
            Some((chunk, transfer))
        });
        Ok(Self(Box::pin(StreamReader::new(chunks.fuse()))))
    }
}

struct Transfer {
    body: BodyDataStream,
    received: u64,
    most: Size,
}

impl Transfer {
    async fn next_chunk(&mut self) -> Result<Option<Bytes>> {
        match tokio::time::timeout(4 * PATIENCE, self.body.next()).await {
            Ok(Some(Ok(chunk))) => {
                self.received += chunk.len() as u64;
                ensure!(self.received <= self.most.0, TooLarge, "a job may have {}", self.most);
                Ok(Some(chunk))
            }
            Ok(None) if self.received == 0 => bail!(Invalid, "the job is empty"),
            Ok(None) => Ok(None),
            Ok(Some(Err(_))) | Err(_) => bail!(Invalid, "the job is cut off"),
        }
    }
}
