//! The rows. All SQL is here, in one small repository for each table or group of tables, with the migrations that make
//! them. A repository reads and writes what it is told: it evaluates no rule, renders nothing and decides no policy.
//!
//! A function that only reads takes [`Read`], which is the pool of readers or a transaction. One that changes rows
//! takes a [`Tx`], which only [`Db::write`] hands out. The caller puts several of them together into one transaction,
//! which has been synced when `write` returns.

pub mod accounts;
pub mod annotations;
pub mod attempts;
pub mod audit;
pub mod bundle_entries;
pub mod bundles;
pub mod copy;
pub mod corrections;
pub mod credentials;
pub mod deliveries;
pub mod documents;
pub mod duplicates;
pub mod engine;
pub mod events;
pub mod field_index;
pub mod files;
pub mod forms;
pub mod holds;
pub mod installation;
pub mod jobs;
pub mod ledger;
pub mod loads;
pub mod marks;
pub mod migrations;
pub mod nodes;
mod notifier;
pub mod page_text;
pub mod queues;
pub mod saved;
pub mod schedules;
pub mod sessions;
pub mod set_aside;
mod sql;
mod stored;
pub mod transfers;
pub mod unaddressed;
pub mod webhooks;
mod writer;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crate::model::error::{Context, Result};
use crate::system::heartbeat::Heartbeat;
use engine::Engine;
pub use notifier::{Listener, Work};
pub use sql::{Fetching, Read, Sql, Window};
use sql::{FromRow, Row, sql};
use writer::Writer;
pub use writer::{Committed, Tx};

type Connection = sqlx::AnyConnection;

/// Rows that are read or changed at a time, so that neither memory nor a transaction grows with a job.
pub const BATCH: usize = 500;

/// A handle on the database. Any number of processes may have it open.
#[derive(Clone)]
pub struct Db {
    shared: Arc<Shared>,
    /// The duty that must still be this node's for a change to go through.
    duty: Option<i64>,
    /// It beats at each answer of the database, which is how a stage shows that it is making progress.
    heartbeat: Option<Heartbeat>,
}

struct Shared {
    engine: Engine,
    readers: sqlx::AnyPool,
    writer: Writer,
    /// Stored paths are relative to it.
    rules_folder: Arc<Path>,
}

impl Db {
    /// Starts using a database that is in this version's format. `connection` becomes the one writer.
    fn start(engine: Engine, connection: Connection, rules_folder: &Path) -> Result<Self> {
        let rules_folder: Arc<Path> = rules_folder.into();
        let readers = engine.readers()?;
        let writer = Writer::start(engine.clone(), connection, rules_folder.clone());
        let shared = Shared { engine, readers, writer, rules_folder };
        Ok(Self { shared: shared.into(), duty: None, heartbeat: None })
    }

    pub fn engine(&self) -> &Engine {
        &self.shared.engine
    }

    /// A handle that can change nothing once the duty has passed to another node.
    pub fn fenced_by(&self, duty: i64) -> Self {
        Self { duty: Some(duty), ..self.clone() }
    }

    pub fn with_heartbeat(&self, heartbeat: Heartbeat) -> Self {
        Self { heartbeat: Some(heartbeat), ..self.clone() }
    }

    /// Notes progress that did not touch the database.
    pub fn beat(&self) {
        if let Some(heartbeat) = &self.heartbeat {
            heartbeat.beat();
        }
    }

    /// Runs `change` in a transaction, and returns once that is synced. If `change` fails, nothing of it stays.
    ///
    /// It goes through even if the caller stops waiting, and its result lives until the commit is over. One change
    /// runs at a time, so whatever it reads still holds when it commits.
    pub async fn write<T, F>(&self, change: impl FnOnce(Tx) -> F + Send + 'static) -> Result<Committed<T>>
    where
        T: Send + 'static,
        F: Future<Output = Result<T>> + Send + 'static,
    {
        let committed = self.shared.writer.run(self.duty, change).await?;
        self.beat();
        Ok(committed)
    }

    /// Fails if the database cannot be read, if the last attempt to write failed, or if one write has been under way
    /// for longer than `patience`.
    pub async fn health(&self, patience: Duration) -> Result<()> {
        let read = sql("SELECT format FROM installation").rows(self);
        tokio::time::timeout(Duration::from_secs(5), read).await.context("the database does not answer")??;
        self.shared.writer.health(patience)
    }

    pub fn listen(&self, work: Work) -> Listener {
        self.shared.writer.notifier().listen(work)
    }

    pub fn notify(&self, work: Work) {
        self.shared.writer.notifier().notify(work);
    }
}

impl Read for Db {
    fn fetch(&self, sql: Sql) -> Fetching<'_> {
        Box::pin(async move {
            let rows = sql.into_query().fetch_all(&self.shared.readers).await?;
            self.beat();
            Ok(Row::all(rows, &self.shared.rules_folder))
        })
    }

    fn engine(&self) -> &Engine {
        &self.shared.engine
    }
}
