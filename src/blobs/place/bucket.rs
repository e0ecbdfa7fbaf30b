//! S3-compatible storage as a place for files.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use futures_util::TryStreamExt;
use object_store::aws::AmazonS3Builder;
use object_store::buffered::BufWriter;
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use object_store::{ObjectStore, ObjectStoreExt, RetryConfig};
use tokio::io::AsyncWriteExt;
use tokio::runtime::Runtime;

use super::{Bytes, Place, position_after};
use crate::model::error::{Result, ensure, errors_of_kind};

errors_of_kind!(Unavailable: object_store::Error);

/// What one request reads: a few frames at first, and more while reading goes straight on.
const WINDOW: u64 = 512 << 10;
const LARGEST_WINDOW: u64 = 4 << 20;

/// Requests have a runtime of their own, so that an original can be read on any thread.
static REQUESTS: LazyLock<io::Result<Runtime>> =
    LazyLock::new(|| tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build());

fn wait<T: Send + 'static>(request: impl Future<Output = T> + Send + 'static) -> io::Result<T> {
    let (answer, answered) = std::sync::mpsc::channel();
    let runtime = REQUESTS.as_ref().map_err(|error| io::Error::other(error.to_string()))?;
    runtime.spawn(async move { answer.send(request.await).is_ok() });
    answered.recv().map_err(io::Error::other)
}

pub struct Bucket(Arc<dyn ObjectStore>);

impl Bucket {
    /// `address` is `BUCKET` or `BUCKET/PREFIX`. The rest comes from the `AWS_*` variables.
    pub fn new(address: &str) -> Result<Self> {
        let is_set = |name| std::env::var_os(name).is_some();
        ensure!(
            is_set("AWS_ACCESS_KEY_ID") && is_set("AWS_SECRET_ACCESS_KEY"),
            Unavailable,
            "s3://{address} needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
        );
        let is_plain = ["AWS_ENDPOINT", "AWS_ENDPOINT_URL"]
            .iter()
            .any(|name| std::env::var(name).is_ok_and(|url| url.starts_with("http:")));
        ensure!(
            !is_plain || is_set("AWS_ALLOW_HTTP"),
            Unavailable,
            "the S3 endpoint has no TLS; if that is meant, set AWS_ALLOW_HTTP=true"
        );
        crate::system::http::install_provider();
        let (name, prefix) = address.split_once('/').unwrap_or((address, ""));
        let retry = RetryConfig { max_retries: 3, retry_timeout: Duration::from_secs(60), ..RetryConfig::default() };
        let bucket =
            AmazonS3Builder::from_env().with_bucket_name(name).with_retry(retry).with_disable_bulk_delete(true);
        Ok(Self(Arc::new(PrefixStore::new(bucket.build()?, prefix))))
    }
}

impl Place for Bucket {
    fn open(&self, name: &str) -> io::Result<Option<Box<dyn Bytes>>> {
        let store = self.0.clone();
        let path = Path::from(name);
        let length = match wait(async move { store.head(&path).await })? {
            Err(object_store::Error::NotFound { .. }) => return Ok(None),
            found => found?.size,
        };
        Ok(Some(Box::new(Object {
            store: self.0.clone(),
            path: Path::from(name),
            length,
            position: 0,
            window_start: 0,
            window: Vec::new(),
        })))
    }

    fn list(&self, folder: &str) -> io::Result<Vec<String>> {
        let names = self.0.list(Some(&Path::from(folder))).map_ok(|object| object.location.to_string());
        Ok(wait(names.try_collect())??)
    }

    fn put(&self, name: &str, bytes: &mut dyn Read) -> io::Result<()> {
        let mut writer = BufWriter::new(self.0.clone(), Path::from(name)).with_max_concurrency(1);
        loop {
            let mut piece = Vec::new();
            if bytes.take(WINDOW).read_to_end(&mut piece)? == 0 {
                return wait(async move { writer.shutdown().await })?;
            }
            writer = wait(async move { writer.write_all(&piece).await.map(|()| writer) })??;
        }
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        let store = self.0.clone();
        let path = Path::from(name);
        match wait(async move { store.delete(&path).await })? {
            Err(object_store::Error::NotFound { .. }) => Ok(()),
            removed => Ok(removed?),
        }
    }
}

struct Object {
    store: Arc<dyn ObjectStore>,
    path: Path,
    length: u64,
    position: u64,
    window_start: u64,
    /// What the last request read.
    window: Vec<u8>,
}

impl Object {
    fn window_end(&self) -> u64 {
        self.window_start + self.window.len() as u64
    }

    /// Reads the window that holds the position.
    fn move_window(&mut self) -> io::Result<()> {
        let start = self.position - self.position % WINDOW;
        let goes_straight_on = start == self.window_end();
        let size = if goes_straight_on { (2 * self.window.len() as u64).clamp(WINDOW, LARGEST_WINDOW) } else { WINDOW };
        let range = start..self.length.min(start + size);
        let store = self.store.clone();
        let path = self.path.clone();
        self.window = wait(async move { store.get_range(&path, range).await })??.into();
        self.window_start = start;
        Ok(())
    }
}

impl Read for Object {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.position >= self.length {
            return Ok(0);
        }
        if !(self.window_start..self.window_end()).contains(&self.position) {
            self.move_window()?;
        }
        let offset = (self.position - self.window_start) as usize;
        let length = self.window.get(offset..).unwrap_or_default().read(out)?;
        self.position += length as u64;
        Ok(length)
    }
}

impl Seek for Object {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = position_after(to, self.position, self.length);
        Ok(self.position)
    }
}
