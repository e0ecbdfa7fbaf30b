//! Moving a store between the engines, row for row, and out of the data folder.

use std::fs;
use std::path::Path;

use futures_util::TryStreamExt;
use sqlx::any::AnyTypeInfoKind;
use sqlx::{AssertSqlSafe, Connection as _, Row as _, ValueRef};
use tokio::task::spawn_blocking;

use super::engine::{self, Engine, is_postgres, run};
use super::node::lock_for_service;
use super::place::{Folder, Place};
use super::tier::copy_and_compare;
use super::{ARCHIVE, Connection, DATABASE, Query, Row, SPOOL, Storage, Store, objects, sync_folder};
use crate::model::error::{Context, Error, Result, ensure};
use crate::system::meter::Meter;

/// What the embedded database is called once it has moved.
pub const LEFT_BEHIND: &str = "migrated.db";
const ROWS_AT_A_TIME: usize = 200;

#[derive(Debug)]
enum Cell {
    Null,
    Number(i64),
    Text(String),
    Bytes(Vec<u8>),
}

fn cells(row: &Row) -> Result<Vec<Cell>> {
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
fn add_to_digest(digest: u128, row: &[Cell]) -> u128 {
    let hash = blake3::hash(format!("{row:?}").as_bytes());
    digest.wrapping_add(hash.as_bytes()[..16].iter().fold(0, |all, &byte| all << 8 | u128::from(byte)))
}

async fn insert(db: &mut Connection, table: &str, rows: Vec<Vec<Cell>>) -> Result<()> {
    let mut query = Query::new(&format!("INSERT INTO {table} VALUES "));
    for (place, row) in rows.into_iter().enumerate() {
        for (index, cell) in row.into_iter().enumerate() {
            query.push(if index > 0 {
                ", "
            } else if place > 0 {
                "), ("
            } else {
                "("
            });
            match cell {
                Cell::Null => query.push("NULL"),
                Cell::Number(number) => query.push_bind(number),
                Cell::Text(text) => query.push_bind(text),
                Cell::Bytes(bytes) => query.push_bind(bytes),
            };
        }
    }
    query.push(")");
    Ok(query.build().persistent(false).execute(db).await.map(drop)?)
}

async fn copy_table(from: &mut Connection, to: &mut Connection, table: &str) -> Result<()> {
    let (all, mut meter, mut written) =
        (|| sqlx::query(AssertSqlSafe(format!("SELECT * FROM {table}"))), Meter::new("rows", None), 0);
    let mut chunks = all().fetch(from).try_chunks(ROWS_AT_A_TIME);
    while let Some(rows) = chunks.try_next().await.map_err(|error| error.1)? {
        let rows = rows.iter().map(cells).collect::<Result<Vec<_>>>()?;
        written = rows.iter().fold(written, |digest, row| add_to_digest(digest, row));
        meter.add(rows.len());
        insert(to, table, rows).await?;
    }
    let (mut rows, mut found) = (all().fetch(to), 0);
    while let Some(row) = rows.try_next().await? {
        found = add_to_digest(found, &cells(&row)?);
    }
    ensure!(found == written, "its copy differs");
    Ok(())
}

/// The numbers of deleted rows stay used.
async fn copy_counter(from: &mut Connection, to: &mut Connection, table: &str) -> Result<()> {
    let read = match is_postgres(from) {
        true => format!("SELECT last_value FROM {table}_id_seq WHERE is_called"),
        false => format!("SELECT CAST(seq AS BIGINT) FROM sqlite_sequence WHERE name = '{table}'"),
    };
    let Some(last): Option<i64> = sqlx::query_scalar(AssertSqlSafe(read)).fetch_optional(from).await? else {
        return Ok(());
    };
    let write = match is_postgres(to) {
        true => format!("SELECT setval('{table}_id_seq', {last})"),
        false => format!(
            "DELETE FROM sqlite_sequence WHERE name = '{table}'; INSERT INTO sqlite_sequence VALUES ('{table}', {last})"
        ),
    };
    Ok(run(to, write).await?)
}

/// Copies one moment of a database to one that has no jobs, whole or not at all, and notes `objects` there. Each engine
/// has its own index of words, so the service builds that anew.
pub(super) async fn copy(from: &Engine, to: &Engine, objects: &str) -> Result<()> {
    let (mut old, mut new) = (from.connect().await?, to.open(objects).await?);
    let unhurried = "SET idle_in_transaction_session_timeout = 0; SET tcp_user_timeout = 0";
    run(if from.is_shared() { &mut old } else { &mut new }, unhurried).await?;
    run(&mut old, if from.is_shared() { "BEGIN ISOLATION LEVEL REPEATABLE READ" } else { "BEGIN" }).await?;
    run(&mut new, to.begin()).await?;
    let identity = "SELECT edition || audit_head FROM installation";
    let ours: String = sqlx::query_scalar(identity).fetch_one(&mut old).await?;
    if sqlx::query_scalar::<_, String>(identity).fetch_one(&mut new).await? == ours {
        // An earlier try got this far.
        return Ok(());
    }
    let used = "SELECT 1 FROM job UNION ALL SELECT 1 FROM audit UNION ALL SELECT 1 FROM node";
    ensure!(sqlx::query(used).fetch_optional(&mut new).await?.is_none(), "the database is in use; give an empty one");
    run(&mut new, "DELETE FROM installation").await?;
    for (table, is_numbered) in engine::tables() {
        copy_table(&mut old, &mut new, table).await.with_context(|| format!("cannot copy the table {table}"))?;
        if is_numbered {
            copy_counter(&mut old, &mut new, table).await?;
        }
    }
    sqlx::query("UPDATE installation SET objects = $1").bind(objects).execute(&mut new).await?;
    run(&mut new, "UPDATE load SET wants_text = 1, text_pages = 0 WHERE text_pages > 0; DELETE FROM node; COMMIT")
        .await?;
    if !to.is_shared() {
        run(&mut new, "PRAGMA journal_mode = DELETE").await?;
    }
    Ok(new.close().await?)
}

impl Store {
    /// Moves the embedded store of `folder` to where `storage` says. Until its last step, that store stays as it was.
    pub async fn migrate(folder: &Path, storage: &Storage) -> Result<Self> {
        ensure!(
            !storage.is_embedded(),
            "the settings have neither database nor objects, so there is nowhere to move to"
        );
        ensure!(folder.join(DATABASE).exists(), "{} has no store of its own", folder.display());
        let (_lock, embedded) = (lock_for_service(folder)?, storage.embedded().engine(folder));
        let mut old = embedded.open(objects::EMBEDDED).await?;
        // Commands wait, so that nothing is written here that would not move.
        run(&mut old, embedded.begin()).await?;
        let (edition, state): (String, String) =
            sqlx::query_as("SELECT edition, objects FROM installation").fetch_one(&mut old).await?;
        let (here, there, is_here) = (Folder(folder.into()), storage.tier(0)?, state == objects::EMBEDDED);
        let copying = spawn_blocking(move || {
            let Some(there) = there else {
                return Ok(here.put(objects::MARKER, &mut edition.as_bytes()).map(|()| Vec::new())?);
            };
            objects::claim(&*there, &edition, !is_here)?;
            let files = if is_here { [here.list(ARCHIVE)?, here.list(SPOOL)?].concat() } else { Vec::new() };
            let mut meter = Meter::new("files", files.len());
            for file in &files {
                copy_and_compare(&here, &*there, file).with_context(|| format!("cannot copy {file}"))?;
                meter.add(1);
            }
            Ok::<_, Error>(files)
        });
        let copied = copying.await?.context("cannot move the files")?;
        if storage.database.is_some() {
            copy(&embedded, &storage.engine(folder), objects::CLAIMED).await?;
            run(&mut old, "ROLLBACK; PRAGMA wal_checkpoint(TRUNCATE)").await?;
            old.close().await?;
            fs::rename(folder.join(DATABASE), folder.join(LEFT_BEHIND))?;
            sync_folder(folder)?;
        } else {
            run(&mut old, format!("UPDATE installation SET objects = '{}'; COMMIT", objects::CLAIMED)).await?;
        }
        // Retention would not reach them here.
        copied.iter().try_for_each(|file| fs::remove_file(folder.join(file)))?;
        Self::open(folder, storage).await
    }
}
