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
mod node;
mod order;
mod original;
mod parsed;
mod place;
mod progress;
mod queue;
mod reader;
mod reindex;
mod release;
mod saved;
mod schedule;
mod selection;
mod session;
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

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use serde::de::DeserializeOwned;
use sqlx::sqlite::{SqliteAutoVacuum, SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, Row as _, Sqlite};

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
pub use event::{Event, EventKind};
pub use expiry::Remnant;
pub use ids::{BundleId, DeliveryId, DocumentId, JobId, LoadId};
pub use job::{Arrival, Decoded, Job, JobState, Origin, Receipt, Routing};
pub use keys::Keys;
pub use ledger::{Heading, Sending, Total, Uncounted};
pub use load::{Batch, Load, Loaded};
pub use node::Node;
pub use order::{Order, Tally};
pub use original::{Damaged, Packed};
pub use place::Bytes;
pub use queue::{Depth, Lane};
pub use reader::Reader;
pub use release::{Reprinted, Unaddressed, Vetting};
pub use selection::Selection;
pub use session::{SessionState, SessionStatus};
pub use transfer::Transfer;
use writer::Writer;

use crate::units::Period;

type Connection = <Sqlite as sqlx::Database>::Connection;
type Row = <Sqlite as sqlx::Database>::Row;

const FORMAT: i64 = 1;
const SCHEMA: &str = concat!(
    include_str!("schema/archive.sql"),
    include_str!("schema/bundles.sql"),
    include_str!("schema/queues.sql"),
    include_str!("schema/access.sql")
);
const DATABASE: &str = "spoolgate.db";
const SPOOL: &str = "spool";
const ARCHIVE: &str = "archive";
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

/// Whether the store itself has failed, rather than refused something.
pub fn is_fault(error: &anyhow::Error) -> bool {
    Damaged::caused(error) || error.chain().any(|cause| cause.is::<sqlx::Error>() || cause.is::<std::io::Error>())
}

/// The store, and who acts on it, for the audit trail.
#[derive(Clone)]
pub struct Store(Arc<Shared>, Arc<str>);

/// Where and how originals are kept, beyond the data folder.
#[derive(Debug, Default, Clone, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Storage {
    pub move_to: Option<PathBuf>,
    pub move_after: Option<Period>,
    pub key_file: Option<PathBuf>,
}

struct Shared {
    folder: PathBuf,
    storage: Storage,
    /// Made at its first use, since most commands need no S3 credentials.
    tier: OnceLock<Result<Option<tier::Tier>, String>>,
    runtime: tokio::runtime::Handle,
    installation: String,
    readers: sqlx::Pool<Sqlite>,
    writer: Writer,
    bells: bell::Bells,
    parsed: parsed::Parsed,
    forms: form::Forms,
}

impl Store {
    /// Opens the store in `folder`, making it if need be. Any number of processes may have it open.
    pub async fn open(folder: &Path, storage: &Storage) -> Result<Self> {
        Self::open_in(folder, storage.clone())
            .await
            .with_context(|| format!("cannot open the store in {}", folder.display()))
    }

    async fn open_in(folder: &Path, storage: Storage) -> Result<Self> {
        let is_new = !folder.join(DATABASE).exists();
        for part in [SPOOL, ARCHIVE] {
            DirBuilder::new().recursive(true).mode(0o700).create(folder.join(part))?;
        }
        // SQLite does not wait for a rival that is also turning a new database to WAL.
        let opening = std::fs::File::open(folder.join(ARCHIVE))?;
        opening.lock()?;
        let options = SqliteConnectOptions::new()
            .filename(folder.join(DATABASE))
            .create_if_missing(true)
            .synchronous(SqliteSynchronous::Full)
            .busy_timeout(Duration::from_secs(60))
            .pragma("journal_size_limit", "67108864")
            .disable_statement_logging();
        let mut connection =
            if is_new { options.clone().auto_vacuum(SqliteAutoVacuum::Incremental) } else { options.clone() }
                .journal_mode(SqliteJournalMode::Wal)
                .pragma("secure_delete", "on")
                .connect()
                .await?;
        let installation = migrate(&mut connection).await?;
        if is_new {
            folder.ancestors().take(2).try_for_each(sync_folder)?;
        }
        let readers = SqlitePoolOptions::new()
            .max_connections(4)
            .test_before_acquire(false)
            .connect_lazy_with(options.pragma("query_only", "on"));
        let (folder, writer) = (folder.to_owned(), Writer::start(connection));
        Ok(Self(
            Arc::new(Shared {
                folder,
                storage,
                tier: OnceLock::new(),
                runtime: tokio::runtime::Handle::current(),
                installation,
                readers,
                writer,
                bells: bell::Bells::default(),
                parsed: parsed::Parsed::default(),
                forms: form::Forms::default(),
            }),
            audit::SERVICE.into(),
        ))
    }

    pub fn acting_as(self, who: String) -> Self {
        Self(self.0, who.into())
    }

    fn who(&self) -> Arc<str> {
        self.1.clone()
    }

    /// Tells this store from every other, for names that must be unique in the world.
    pub fn installation(&self) -> &str {
        &self.0.installation
    }

    /// Fails if the database cannot be read, or if the last attempt to write to it failed.
    pub async fn health(&self) -> Result<()> {
        sqlx::query("SELECT format FROM installation").fetch_one(self.readers()).await?;
        self.0.writer.health()
    }

    fn readers(&self) -> &sqlx::Pool<Sqlite> {
        &self.0.readers
    }
}

/// Brings the database to this version's format, and returns the installation's id.
async fn migrate(connection: &mut Connection) -> Result<String> {
    let tables: i64 = sqlx::query_scalar("SELECT count(*) FROM sqlite_schema").fetch_one(&mut *connection).await?;
    if tables == 0 {
        let mut transaction = sqlx::Connection::begin(&mut *connection).await?;
        sqlx::raw_sql(SCHEMA).execute(&mut *transaction).await?;
        let id = format!("{:016x}", fastrand::u64(..));
        sqlx::query("INSERT INTO installation (id, format) VALUES ($1, $2)")
            .bind(id)
            .bind(FORMAT)
            .execute(&mut *transaction)
            .await?;
        transaction.commit().await?;
    }
    let (id, format): (String, i64) =
        sqlx::query_as("SELECT id, format FROM installation").fetch_one(connection).await?;
    ensure!(format <= FORMAT, "it has format {format}, from a newer Spoolgate; this one reads up to format {FORMAT}");
    Ok(id)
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

/// Columns that hold more than a plain value.
trait Columns {
    fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T>;
    fn time(&self, column: &str) -> Result<Option<Timestamp>>;
    fn count(&self, column: &str) -> Result<u64>;
}

impl Columns for Row {
    fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T> {
        let text: Option<&str> = self.try_get(column)?;
        serde_json::from_str(text.unwrap_or("null")).with_context(|| format!("the stored {column} cannot be read"))
    }

    fn time(&self, column: &str) -> Result<Option<Timestamp>> {
        Ok(self.try_get::<Option<i64>, _>(column)?.map(Timestamp::from_millisecond).transpose()?)
    }

    fn count(&self, column: &str) -> Result<u64> {
        Ok(self.try_get::<i64, _>(column)?.try_into()?)
    }
}
