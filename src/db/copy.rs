//! Whole databases: snapshots for backups, and copies from one engine to the other, row for row.
//!
//! These work on connections of their own. What reads a backup must fit every format, since no backup is migrated.

use std::collections::HashSet;
use std::path::Path;

use futures_util::TryStreamExt;
use sqlx::any::{AnyRow, AnyTypeInfoKind};
use sqlx::{AssertSqlSafe, Column as _, Connection as _, Row as _, ValueRef};

use super::engine::{Engine, is_postgres, new_edition, run};
use super::installation::Objects;
use super::migrations::{self, Upgrade};
use super::{Connection, Db, sql};
use crate::model::error::{Context, Result, ensure, failure};
use crate::system::meter::Meter;

const ROWS_AT_A_TIME: usize = 200;
const IN_USE: &str = "the database is in use; give an empty one";

/// The last entry of an audit trail. An empty trail has the number 0.
pub struct AuditHead {
    pub number: i64,
    pub hash: String,
}

async fn connect(file: &Path) -> Result<Connection> {
    Engine::sqlite(file).connect().await.with_context(|| format!("cannot open {}", file.display()))
}

/// The stored files that the jobs of an SQLite file have.
pub async fn files_named_by(file: &Path) -> Result<HashSet<String>> {
    let mut connection = connect(file).await?;
    let files: Vec<String> =
        sqlx::query_scalar("SELECT file FROM job WHERE file IS NOT NULL").fetch_all(&mut connection).await?;
    connection.close().await?;
    Ok(files.into_iter().collect())
}

pub async fn audit_head_of(file: &Path) -> Result<AuditHead> {
    let mut connection = connect(file).await?;
    let (number, hash) =
        sqlx::query_as("SELECT audit_entries, audit_head FROM installation").fetch_one(&mut connection).await?;
    connection.close().await?;
    Ok(AuditHead { number, hash })
}

/// Whether an SQLite file has ever had a job, or a part of one.
pub async fn has_had_jobs(file: &Path) -> Result<bool> {
    let mut connection = connect(file).await?;
    let counters: i64 = sqlx::query_scalar("SELECT count(*) FROM sqlite_sequence WHERE name IN ('job', 'transfer')")
        .fetch_one(&mut connection)
        .await?;
    connection.close().await?;
    Ok(counters > 0)
}

/// Refuses a database that has jobs or a history.
pub async fn ensure_unused(engine: &Engine, upgrade: &Upgrade<'_>) -> Result<()> {
    let mut connection = migrations::prepare(engine, upgrade).await?;
    let used = sqlx::query("SELECT 1 FROM job UNION ALL SELECT 1 FROM audit").fetch_optional(&mut connection).await?;
    ensure!(used.is_none(), Conflict, "{IN_USE}");
    Ok(())
}

/// Makes an SQLite file a new edition of its store, with all files in the data folder.
pub async fn mark_as_restored(file: &Path) -> Result<()> {
    let mut connection = connect(file).await?;
    sqlx::query("UPDATE installation SET has_tier = 0, edition = $1, objects = $2")
        .bind(new_edition())
        .bind(Objects::Embedded.name())
        .execute(&mut connection)
        .await?;
    Ok(connection.close().await?)
}

/// Writes one moment of the database to a new SQLite file.
pub async fn snapshot(db: &Db, file: &Path) -> Result<()> {
    if db.engine().is_shared() {
        let upgrade = Upgrade {
            objects_if_new: Objects::Embedded.name(),
            rules_folder: &db.shared.rules_folder,
            is_served_here: false,
            own_node: "",
        };
        return copy_all(db.engine(), &Engine::sqlite(file), &upgrade).await;
    }
    let name = file.to_str().ok_or_else(|| failure!(Conflict, "the folder's name is not UTF-8"))?;
    let mut connection = db.engine().connect().await?;
    sqlx::query("VACUUM INTO $1").bind(name).execute(&mut connection).await?;
    Ok(connection.close().await?)
}

/// An embedded database that nobody else can write to while its store moves. Commands wait meanwhile.
pub struct Frozen {
    connection: Connection,
    pub edition: String,
    pub objects: Objects,
}

impl Frozen {
    pub async fn begin(engine: &Engine, upgrade: &Upgrade<'_>) -> Result<Self> {
        let mut connection = migrations::prepare(engine, upgrade).await?;
        run(&mut connection, engine.begin()).await?;
        let (edition, objects): (String, String) =
            sqlx::query_as("SELECT edition, objects FROM installation").fetch_one(&mut connection).await?;
        Ok(Self { connection, edition, objects: Objects::named(&objects)? })
    }

    /// Leaves it unchanged and whole in its one file, which can then be renamed.
    pub async fn close(mut self) -> Result<()> {
        run(&mut self.connection, "ROLLBACK; PRAGMA wal_checkpoint(TRUNCATE)").await?;
        Ok(self.connection.close().await?)
    }

    /// Notes where its files are now, and lets others write again.
    pub async fn commit(mut self, objects: Objects) -> Result<()> {
        set_objects(&mut self.connection, objects.name()).await?;
        run(&mut self.connection, "COMMIT").await?;
        Ok(self.connection.close().await?)
    }
}

async fn set_objects(connection: &mut Connection, objects: &str) -> Result<()> {
    sqlx::query("UPDATE installation SET objects = $1").bind(objects).execute(connection).await?;
    Ok(())
}

/// Copies one moment of a database to one of the other engine that has no jobs, whole or not at all. The copy notes
/// the `objects_if_new` of `upgrade`.
pub async fn copy_all(from: &Engine, to: &Engine, upgrade: &Upgrade<'_>) -> Result<()> {
    let mut old = from.connect().await?;
    let mut new = migrations::prepare(to, upgrade).await?;
    let postgres = if from.is_shared() { &mut old } else { &mut new };
    run(postgres, "SET idle_in_transaction_session_timeout = 0; SET tcp_user_timeout = 0").await?;
    run(&mut old, if from.is_shared() { "BEGIN ISOLATION LEVEL REPEATABLE READ" } else { "BEGIN" }).await?;
    run(&mut new, to.begin()).await?;
    if identity(&mut old).await? == identity(&mut new).await? {
        // An earlier try got this far.
        return Ok(());
    }
    let used = sqlx::query("SELECT 1 FROM job UNION ALL SELECT 1 FROM audit UNION ALL SELECT 1 FROM node")
        .fetch_optional(&mut new)
        .await?;
    ensure!(used.is_none(), Conflict, "{IN_USE}");

    run(&mut new, "DELETE FROM installation").await?;
    for table in migrations::TABLES {
        let name = table.name;
        copy_table(&mut old, &mut new, name).await.with_context(|| format!("cannot copy the table {name}"))?;
        if table.is_numbered {
            copy_counter(&mut old, &mut new, name).await?;
        }
    }
    set_objects(&mut new, upgrade.objects_if_new).await?;
    // Each engine has its own index of words, so the service builds that anew.
    run(&mut new, "UPDATE load SET wants_text = 1, text_pages = 0 WHERE text_pages > 0").await?;
    run(&mut new, "DELETE FROM node; COMMIT").await?;
    if !to.is_shared() {
        run(&mut new, "PRAGMA journal_mode = DELETE").await?;
    }
    Ok(new.close().await?)
}

/// The same for two databases only if they are one store at one point of its history.
async fn identity(connection: &mut Connection) -> Result<String> {
    Ok(sqlx::query_scalar("SELECT edition || audit_head FROM installation").fetch_one(connection).await?)
}

#[derive(Debug)]
enum Cell {
    Null,
    Number(i64),
    Text(String),
    Bytes(Vec<u8>),
}

fn cells(row: &AnyRow) -> Result<Vec<Cell>> {
    let cell = |index: usize| {
        Ok(match row.try_get_raw(index)?.type_info().kind() {
            AnyTypeInfoKind::Null => Cell::Null,
            AnyTypeInfoKind::Text => Cell::Text(row.try_get(index)?),
            AnyTypeInfoKind::Blob => Cell::Bytes(row.try_get(index)?),
            _ => Cell::Number(row.try_get(index)?),
        })
    };
    (0..row.len()).map(cell).collect()
}

/// The same for the same rows in any order.
#[derive(Default, PartialEq)]
struct Digest(u128);

impl Digest {
    fn add(&mut self, row: &[Cell]) {
        let mut start = [0; 16];
        start.copy_from_slice(&blake3::hash(format!("{row:?}").as_bytes()).as_bytes()[..16]);
        self.0 = self.0.wrapping_add(u128::from_be_bytes(start));
    }
}

fn column_names(row: &AnyRow) -> String {
    let names: Vec<String> = row.columns().iter().map(|column| format!("\"{}\"", column.name())).collect();
    names.join(", ")
}

/// Copies the rows, and then reads the copy back to compare it.
async fn copy_table(from: &mut Connection, to: &mut Connection, table: &str) -> Result<()> {
    let mut meter = Meter::new("rows", None);
    let mut written = Digest::default();
    let mut columns = "*".to_owned();
    let mut chunks =
        sqlx::query(AssertSqlSafe(format!("SELECT * FROM {table}"))).fetch(from).try_chunks(ROWS_AT_A_TIME);
    while let Some(chunk) = chunks.try_next().await.map_err(|error| error.1)? {
        columns = column_names(&chunk[0]);
        let rows: Vec<Vec<Cell>> = chunk.iter().map(cells).collect::<Result<_>>()?;
        for row in &rows {
            written.add(row);
        }
        meter.add(rows.len());
        insert(to, table, &columns, rows).await?;
    }

    let mut found = Digest::default();
    let mut rows = sqlx::query(AssertSqlSafe(format!("SELECT {columns} FROM {table}"))).fetch(to);
    while let Some(row) = rows.try_next().await? {
        found.add(&cells(&row)?);
    }
    ensure!(found == written, "its copy differs");
    Ok(())
}

async fn insert(connection: &mut Connection, table: &str, columns: &str, rows: Vec<Vec<Cell>>) -> Result<()> {
    let mut insert = sql(format!("INSERT INTO {table} ({columns}) VALUES ")).uncached();
    for (row_index, row) in rows.into_iter().enumerate() {
        insert.push(if row_index == 0 { "(" } else { ", (" });
        for (cell_index, cell) in row.into_iter().enumerate() {
            if cell_index > 0 {
                insert.push(", ");
            }
            match cell {
                Cell::Null => insert.push("NULL"),
                Cell::Number(number) => insert.push_bind(number),
                Cell::Text(text) => insert.push_bind(text),
                Cell::Bytes(bytes) => insert.push_bind(bytes),
            };
        }
        insert.push(")");
    }
    insert.into_query().execute(connection).await?;
    Ok(())
}

/// The numbers of deleted rows stay used.
async fn copy_counter(from: &mut Connection, to: &mut Connection, table: &str) -> Result<()> {
    let read = if is_postgres(from) {
        format!("SELECT last_value FROM {table}_id_seq WHERE is_called")
    } else {
        format!("SELECT CAST(seq AS BIGINT) FROM sqlite_sequence WHERE name = '{table}'")
    };
    let last: Option<i64> = sqlx::query_scalar(AssertSqlSafe(read)).fetch_optional(from).await?;
    let Some(last) = last else { return Ok(()) };
    let write = if is_postgres(to) {
        format!("SELECT setval('{table}_id_seq', {last})")
    } else {
        format!(
            "DELETE FROM sqlite_sequence WHERE name = '{table}';
             INSERT INTO sqlite_sequence VALUES ('{table}', {last})"
        )
    };
    Ok(run(to, write).await?)
}
