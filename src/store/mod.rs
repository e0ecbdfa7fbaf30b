//! The rows and the stored bytes as one store: opening it, a node's membership of it, and backing up, moving and
//! verifying the whole.
//!
//! A file is synced before the row that names it is committed, and removed only after that row is gone. So a crash can
//! leave a stray file, which the next start removes, but never a row without its bytes.

pub mod backup;
mod blocking;
mod node;
mod open;
pub mod relocate;
pub mod verify;

use crate::blobs::Blobs;
use crate::db::engine::Engine;
use crate::db::{self, Db, Fetching, Sql, Tx};
use crate::model::error::Result;
pub use blocking::BlockingStore;
pub use node::Node;

#[derive(Clone)]
pub struct Store {
    pub db: Db,
    pub blobs: Blobs,
}

impl Store {
    /// Runs `change` as [`Db::write`] does, and then removes the files that it dropped.
    pub async fn write<T, F>(&self, change: impl FnOnce(Tx) -> F + Send + 'static) -> Result<T>
    where
        T: Send + 'static,
        F: Future<Output = Result<T>> + Send + 'static,
    {
        let committed = self.db.write(change).await?;
        self.blobs.remove_dropped(committed.dropped_files).await;
        Ok(committed.value)
    }

    /// The same store through another handle on its database, such as one that is fenced.
    pub fn through(&self, db: Db) -> Self {
        Self { blobs: self.blobs.through(db.clone()), db }
    }
}

impl db::Read for Store {
    fn fetch(&self, sql: Sql) -> Fetching<'_> {
        self.db.fetch(sql)
    }

    fn engine(&self) -> &Engine {
        self.db.engine()
    }
}
