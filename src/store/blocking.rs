//! Using the store from work that blocks: decoding, rendering and reading stored bytes.

use std::marker::PhantomData;
use std::ops::Deref;

use tokio::runtime::Handle;

use super::Store;
use crate::model::error::{Error, Result};

/// The store, on a thread that may block.
///
/// Only [`Store::blocking`] makes one, and it cannot leave its thread. So a function that takes one says that it
/// blocks, and cannot be called from the threads that serve the network.
pub struct BlockingStore {
    store: Store,
    runtime: Handle,
    stays_on_its_thread: PhantomData<*const ()>,
}

impl BlockingStore {
    pub fn wait<T>(&self, future: impl Future<Output = T>) -> T {
        self.runtime.block_on(future)
    }
}

impl Deref for BlockingStore {
    type Target = Store;

    fn deref(&self) -> &Store {
        &self.store
    }
}

impl Store {
    /// Runs `work` on a thread that may block. A panic comes back as an error.
    pub async fn blocking<T, E>(
        &self,
        work: impl FnOnce(&BlockingStore) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E>
    where
        T: Send + 'static,
        E: From<Error> + Send + 'static,
    {
        let store = self.clone();
        let runtime = Handle::current();
        let span = tracing::Span::current();
        let run = move || span.in_scope(|| work(&BlockingStore { store, runtime, stays_on_its_thread: PhantomData }));
        tokio::task::spawn_blocking(run).await.map_err(Error::from)?
    }
}
