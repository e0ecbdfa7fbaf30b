//! The database and the stored bytes. All SQL is here.
//!
//! Each change is one transaction, and has been synced when its call returns. A file is synced before the row that
//! names it is committed, and removed only after that row is gone, so a crash can leave a stray file, which the next
//! start removes, but never a row without its bytes. Stages hand work to each other through these tables alone.

mod account;
mod annotation;
mod attempt;
mod audit;
mod backup;
mod bell;
mod bucket;
mod bundle;
mod cipher;
mod contents;
mod correction;
mod delivery;
mod document;
mod draft;
mod duplicate;
mod duty;
mod engine;
mod event;
mod expiry;
mod filing;
mod form;
mod frames;
mod hold;
mod ids;
mod job;
mod keys;
mod kin;
mod ledger;
mod load;
mod migration;
mod node;
mod objects;
mod order;
mod original;
mod parsed;
mod place;
mod progress;
mod query;
mod queue;
mod reader;
mod reindex;
mod release;
mod saved;
mod schedule;
mod selection;
mod session;
mod suspect;
mod text;
mod tier;
mod transfer;
mod verify;
mod writer;

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use jiff::Timestamp;

use crate::model::error::{Context, Error, Result, ensure, errors_of_kind};
use crate::model::units::Period;
pub use account::{Account, CredentialKind, Identity};
pub use annotation::ReviewStatus;
pub use attempt::{Outcome, Settlement, Verdict};
pub use audit::AuditEntry;
pub use bell::Work;
pub use bundle::{Bundle, BundleFilter, BundleOrder, BundleState, Entry};
pub use contents::{Contents, Rendering};
pub use delivery::{Delivery, DeliveryState, Filter};
pub use document::{Narrowing, StoredDocument};
pub use draft::{Draft, sync_folder};
use engine::Engine;
pub use event::{Event, EventKind};
pub use expiry::Remnant;
pub use ids::{BundleId, DeliveryId, DocumentId, JobId, LoadId};
pub use job::{Arrival, Decoded, Job, JobState, Origin, Receipt, Routing};
pub use keys::Keys;
pub use ledger::{Heading, Sending, Total, Uncounted};
pub use load::{Batch, Load, Loaded};
pub use node::{Member, Node};
pub use order::{Order, Tally};
pub use original::Packed;
pub use place::Bytes;
use query::{Columns, Flag, Query};
pub use queue::{Depth, Lane};
pub use reader::Reader;
pub use release::{Reprinted, Unaddressed, Vetting};
pub use selection::Selection;
pub use session::{SessionState, SessionStatus};
pub use transfer::Transfer;
use writer::Writer;

type Connection = sqlx::AnyConnection;
type Row = sqlx::any::AnyRow;

const DATABASE: &str = "spoolgate.db";
const SPOOL: &str = "spool";
const ARCHIVE: &str = "archive";
const USUAL_LEASE: Duration = Duration::from_secs(20);
/// Rows that a listing reads at a time.
const PAGE_OF_ROWS: i64 = 500;

/// Something that was asked for, and is not there.
#[derive(Debug)]
pub struct Missing(pub String);

impl std::fmt::Display for Missing {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "there is no {}", self.0)
    }
}

impl std::error::Error for Missing {}

impl From<Missing> for Error {
    fn from(missing: Missing) -> Self {
        Self::not_found(missing.0)
    }
}

errors_of_kind!(Unavailable: sqlx::Error);

#[derive(Clone)]
pub struct Store(Arc<Shared>, Actor);

/// Who acts on the store.
#[derive(Clone)]
struct Actor {
    /// For the audit trail.
    name: Arc<str>,
    /// The duty that must still be theirs for a change to go through.
    duty: Option<i64>,
}

/// Where and how things are kept, beyond the data folder. What is skipped here is at the top of the settings.
#[derive(Debug, Default, Clone, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Storage {
    pub move_to: Option<PathBuf>,
    pub move_after: Option<Period>,
    pub key_file: Option<PathBuf>,
    #[serde(skip)]
    pub database: Option<String>,
    #[serde(skip)]
    pub objects: Option<PathBuf>,
    #[serde(skip)]
    pub lease: Option<Period>,
}

impl Storage {
    fn lease(&self) -> Duration {
        self.lease.map_or(USUAL_LEASE, |lease| lease.duration())
    }

    fn engine(&self, folder: &Path) -> Engine {
        self.database
            .clone()
            .map_or_else(|| Engine::sqlite(&folder.join(DATABASE)), |url| Engine::Postgres(url, self.lease()))
    }

    /// Whether all of the store but its second tier is in the data folder.
    fn is_embedded(&self) -> bool {
        self.database.is_none() && self.objects.is_none()
    }

    fn embedded(&self) -> Self {
        Self { database: None, objects: None, ..self.clone() }
    }
}

struct Shared {
    folder: PathBuf,
    storage: Storage,
    engine: Engine,
    /// Each is made at its first use, since most commands need no S3 credentials.
    tiers: [OnceLock<Result<Option<tier::Tier>, String>>; 2],
    objects_are_ours: tokio::sync::OnceCell<()>,
    /// The node's number, once this process is a service.
    serving: OnceLock<i64>,
    runtime: tokio::runtime::Handle,
    installation: String,
    readers: sqlx::AnyPool,
    writer: Writer,
    bells: bell::Bells,
    parsed: parsed::Parsed,
    forms: form::Forms,
}

impl Store {
    /// Opens the store of `folder`, making it if need be. Any number of processes may have it open.
    pub async fn open(folder: &Path, storage: &Storage) -> Result<Self> {
        let place = if storage.database.is_some() { "PostgreSQL".into() } else { folder.display().to_string() };
        Self::open_in(folder, storage.clone()).await.with_context(|| format!("cannot open the store in {place}"))
    }

    async fn open_in(folder: &Path, storage: Storage) -> Result<Self> {
        const UNMOVED: &str =
            "the data folder has a store of its own; `spoolgate migrate` moves it to where the settings say";
        let (engine, is_new) = (storage.engine(folder), !folder.join(DATABASE).exists());
        ensure!(is_new || !engine.is_shared(), "{UNMOVED}");
        ensure!(
            engine.is_shared() || !folder.join(migration::LEFT_BEHIND).exists(),
            "it has moved to PostgreSQL, and the settings have no database"
        );
        for part in [SPOOL, ARCHIVE] {
            DirBuilder::new().recursive(true).mode(0o700).create(folder.join(part))?;
        }
        // SQLite does not wait for a rival that is also turning a new database to WAL.
        let opening = std::fs::File::open(folder.join(ARCHIVE))?;
        if !engine.is_shared() {
            opening.lock()?;
        }
        let mut db = engine.open(if storage.is_embedded() { objects::EMBEDDED } else { objects::UNCLAIMED }).await?;
        let (installation, objects): (String, String) =
            sqlx::query_as("SELECT id, objects FROM installation").fetch_one(&mut db).await?;
        ensure!(objects != objects::EMBEDDED || storage.is_embedded(), "{UNMOVED}");
        ensure!(
            objects == objects::EMBEDDED || !storage.is_embedded(),
            "its files are elsewhere, and the settings have no objects"
        );
        if is_new {
            folder.ancestors().take(2).try_for_each(sync_folder)?;
        }
        let (tiers, objects_are_ours, serving, bells, parsed, forms) = Default::default();
        let (readers, writer, runtime) =
            (engine.readers()?, Writer::start(engine.clone(), db), tokio::runtime::Handle::current());
        let shared = Shared {
            folder: folder.into(),
            storage,
            engine,
            tiers,
            objects_are_ours,
            serving,
            runtime,
            installation,
            readers,
            writer,
            bells,
            parsed,
            forms,
        };
        Ok(Self(shared.into(), Actor { name: audit::SERVICE.into(), duty: None }))
    }

    pub fn acting_as(self, who: String) -> Self {
        Self(self.0, Actor { name: who.into(), ..self.1 })
    }

    fn who(&self) -> Arc<str> {
        self.1.name.clone()
    }

    /// Tells this store from every other, for names that must be unique in the world.
    pub fn installation(&self) -> &str {
        &self.0.installation
    }

    /// Fails if the database cannot be read, or if the last attempt to write to it failed.
    pub async fn health(&self) -> Result<()> {
        let read = sqlx::query("SELECT format FROM installation").fetch_one(self.readers());
        tokio::time::timeout(Duration::from_secs(5), read).await.context("the database does not answer")??;
        self.0.writer.health()
    }

    fn readers(&self) -> &sqlx::AnyPool {
        &self.0.readers
    }
}

/// How SQL says "further on", and the order that goes with it.
fn direction(newest_first: bool) -> (&'static str, &'static str) {
    if newest_first { ("<", "DESC") } else { (">", "ASC") }
}

fn now() -> i64 {
    Timestamp::now().as_millisecond()
}

fn to_json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("stored types have text keys")
}
