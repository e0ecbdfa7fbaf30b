//! Makes a new database, or brings an older one up to this release's format.
//!
//! `installation.format` is the number of the last migration applied. Any number of processes may start at once, and
//! any may be killed at any point: each step reads the format under the write lock, and the number changes in the
//! transaction that completes the migration. A released migration never changes.

mod older_service;
mod relative_paths;
mod tables;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::time::Duration;

use super::engine::{Engine, new_edition, run};
use super::{Connection, Db, stored};
use crate::model::error::{Context, Result, ensure};
use older_service::Watch;
pub use tables::TABLES;

/// A migration's number is its place here, from 1.
const MIGRATIONS: &[Migration] = &[
    Migration {
        name: "first release",
        change: Change::Sql {
            sqlite: include_str!("sqlite/0001_first_release.sql"),
            postgres: include_str!("postgres/0001_first_release.sql"),
        },
    },
    Migration {
        name: "decoder and set aside",
        change: Change::Sql {
            sqlite: include_str!("sqlite/0002_decoder_and_set_aside.sql"),
            postgres: include_str!("postgres/0002_decoder_and_set_aside.sql"),
        },
    },
    Migration { name: "relative paths", change: Change::RelativePaths },
    Migration {
        name: "doubts",
        change: Change::Sql {
            sqlite: include_str!("sqlite/0004_doubts.sql"),
            postgres: include_str!("postgres/0004_doubts.sql"),
        },
    },
];

/// The format that this release reads and writes.
pub const FORMAT: i64 = MIGRATIONS.len() as i64;

/// Between looks at the leases of other nodes.
const PAUSE: Duration = Duration::from_millis(250);

struct Migration {
    name: &'static str,
    change: Change,
}

/// Only SQL changes the schema. Code rewrites rows, so a new database has no need of it.
enum Change {
    Sql { sqlite: &'static str, postgres: &'static str },
    RelativePaths,
}

/// What the migrations must know from outside the database.
pub struct Upgrade<'a> {
    /// What a new database notes in `installation.objects`.
    pub objects_if_new: &'a str,
    /// The setting `rules_dir`, which may name one file.
    pub rules_folder: &'a Path,
    /// Whether another process holds this data folder's `running.lock`.
    pub is_served_here: bool,
    /// The name of this data folder's node.
    pub own_node: &'a str,
}

impl Db {
    /// Opens the database, making or migrating it if need be.
    pub async fn open(engine: Engine, upgrade: &Upgrade<'_>) -> Result<Self> {
        let connection = prepare(&engine, upgrade).await?;
        Self::start(engine, connection, &stored::folder_of_rules(upgrade.rules_folder))
    }
}

/// A connection for writing, to a database that is in this release's format.
///
/// SQLite does not wait for a rival that is also turning a new database to WAL, so the caller keeps those apart.
pub async fn prepare(engine: &Engine, upgrade: &Upgrade<'_>) -> Result<Connection> {
    let mut connection = engine.connect().await?;
    let is_new = is_empty(engine, &mut connection).await?;
    if engine.is_shared() {
        let encoding: String = sqlx::query_scalar("SHOW server_encoding").fetch_one(&mut connection).await?;
        ensure!(encoding == "UTF8", Invalid, "the database is in {encoding}; create one with ENCODING 'UTF8'");
    } else {
        if is_new {
            run(&mut connection, "PRAGMA auto_vacuum = INCREMENTAL").await?;
        }
        run(&mut connection, "PRAGMA journal_mode = WAL; PRAGMA secure_delete = on; PRAGMA temp_store = MEMORY")
            .await?;
    }
    if is_new {
        create(engine, &mut connection, upgrade.objects_if_new).await?;
    }
    // The usual start finds nothing to do, and takes no lock.
    if read_format(&mut connection).await? < FORMAT {
        migrate(engine, &mut connection, upgrade).await?;
    }
    Ok(connection)
}

async fn is_empty(engine: &Engine, connection: &mut Connection) -> Result<bool> {
    let query = match engine {
        Engine::Sqlite(_) => "SELECT 1 FROM sqlite_schema",
        Engine::Postgres { .. } => {
            "SELECT 1 FROM pg_tables
             WHERE schemaname = current_schema() AND tablename = 'installation'"
        }
    };
    Ok(sqlx::query(query).fetch_optional(connection).await?.is_none())
}

/// Refuses a format that this release does not know.
async fn read_format(connection: &mut Connection) -> Result<i64> {
    let format: i64 = sqlx::query_scalar("SELECT format FROM installation").fetch_one(connection).await?;
    ensure!(format >= 1, Damaged, "it has format {format}, which no Spoolgate writes");
    ensure!(
        format <= FORMAT,
        Conflict,
        "it has format {format}, from a newer Spoolgate; this one reads up to format {FORMAT}"
    );
    Ok(format)
}

/// Makes the whole schema in one transaction, unless another process has come first.
async fn create(engine: &Engine, connection: &mut Connection, objects: &str) -> Result<()> {
    run(connection, engine.begin()).await?;
    if is_empty(engine, connection).await? {
        for migration in MIGRATIONS {
            if let Change::Sql { sqlite, postgres } = migration.change {
                run(connection, if engine.is_shared() { postgres } else { sqlite }).await?;
            }
        }
        sqlx::query("INSERT INTO installation (id, format, edition, objects) VALUES ($1, $2, $3, $4)")
            .bind(format!("{:016x}", fastrand::u64(..)))
            .bind(FORMAT)
            .bind(new_edition())
            .bind(objects)
            .execute(&mut *connection)
            .await?;
    }
    Ok(run(connection, "COMMIT").await?)
}

/// Takes one step in each transaction, until this process or another has applied the last migration. After an error
/// the caller drops the connection, which rolls the step back.
async fn migrate(engine: &Engine, connection: &mut Connection, upgrade: &Upgrade<'_>) -> Result<()> {
    let mut watch = Watch::default();
    let mut paths = relative_paths::Rewrite::new(stored::folder_of_rules(upgrade.rules_folder));
    let mut announced = None;
    loop {
        run(connection, engine.begin()).await?;
        let format = read_format(connection).await?;
        let Some(migration) = MIGRATIONS.get(usize::try_from(format)?) else {
            return Ok(run(connection, "ROLLBACK").await?);
        };
        if watch.must_wait(engine, connection, upgrade).await? {
            run(connection, "ROLLBACK").await?;
            tokio::time::sleep(PAUSE).await;
            continue;
        }

        let number = format + 1;
        if announced != Some(number) {
            tracing::info!(format = number, migration = migration.name, "migrating the store");
            announced = Some(number);
        }
        let failed = || format!("migration {number} ({}) failed", migration.name);
        let is_complete = match migration.change {
            Change::Sql { sqlite, postgres } => {
                run(connection, if engine.is_shared() { postgres } else { sqlite }).await.with_context(failed)?;
                true
            }
            Change::RelativePaths => {
                paths.next_batch(connection).await.with_context(failed)?;
                paths.is_complete()
            }
        };
        if is_complete {
            sqlx::query("UPDATE installation SET format = $1").bind(number).execute(&mut *connection).await?;
        }
        run(connection, "COMMIT").await.with_context(failed)?;
    }
}
