//! The one row that describes the store, and the upkeep of the database as a whole.

use sqlx::any::AnyRow;

use super::sql::Column;
use super::{FromRow, Read, Row, Tx, sql};
use crate::model::error::{Context, Result};

pub struct Installation {
    /// Tells this store from every other. A restored store has the same.
    pub id: String,
    /// New after a restore, so that two stores never share a place for files.
    pub edition: String,
    pub objects: Objects,
    /// Originals may have been moved to the second tier.
    pub has_tier: bool,
    /// Something was deleted, and the disk may still have traces of it.
    pub has_residue: bool,
}

/// Where the first tier of files is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Objects {
    /// In the data folder, with the database.
    Embedded,
    /// In a place that has not been marked as this store's yet.
    Unclaimed,
    /// In a place that has this store's marker.
    Claimed,
}

impl Objects {
    /// As it is stored.
    pub fn name(self) -> &'static str {
        match self {
            Self::Embedded => "embedded",
            Self::Unclaimed => "unclaimed",
            Self::Claimed => "claimed",
        }
    }

    pub(super) fn named(name: &str) -> Result<Self> {
        let all = [Self::Embedded, Self::Unclaimed, Self::Claimed];
        all.into_iter().find(|objects| objects.name() == name).with_context(|| format!("{name:?} is not known"))
    }
}

impl Column for Objects {
    fn read(row: &AnyRow, index: usize) -> Result<Self> {
        Self::named(&String::read(row, index)?)
    }
}

impl FromRow for Installation {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            edition: row.get("edition")?,
            objects: row.get("objects")?,
            has_tier: row.get("has_tier")?,
            has_residue: row.get("has_residue")?,
        })
    }
}

pub async fn get(db: &dyn Read) -> Result<Installation> {
    sql("SELECT id, edition, objects, has_tier, has_residue FROM installation").one(db).await
}

pub async fn set_objects(tx: &Tx, objects: Objects) -> Result<()> {
    sql("UPDATE installation SET objects = $1").bind(objects.name()).run(tx).await
}

/// Notes that originals may be in the second tier from now on.
pub async fn note_tier(tx: &Tx) -> Result<()> {
    sql("UPDATE installation SET has_tier = 1").run(tx).await
}

/// Notes that something was deleted whose traces must go from the disk.
pub async fn note_residue(tx: &Tx) -> Result<()> {
    sql("UPDATE installation SET has_residue = 1").run(tx).await
}

/// The note stays if more garbage has come meanwhile.
pub async fn clear_residue(tx: &Tx) -> Result<()> {
    sql("UPDATE installation SET has_residue = 0 WHERE NOT EXISTS (SELECT 1 FROM garbage)").run(tx).await
}

/// Moves what it can from SQLite's log to the database's file, and waits for nobody.
pub async fn checkpoint(db: &dyn Read) -> Result<()> {
    if !db.engine().is_shared() {
        sql("PRAGMA wal_checkpoint(PASSIVE)").rows(db).await?;
    }
    Ok(())
}

/// Empties SQLite's log, which still has the rows that were deleted.
pub async fn truncate_log(db: &dyn Read) -> Result<()> {
    if !db.engine().is_shared() {
        sql("PRAGMA wal_checkpoint(TRUNCATE)").rows(db).await?;
    }
    Ok(())
}

/// What the database finds wrong with itself. PostgreSQL has no such check, and only has to answer.
pub async fn faults(db: &dyn Read) -> Result<Vec<String>> {
    let check = if db.engine().is_shared() { "SELECT 'ok'" } else { "PRAGMA quick_check(20)" };
    let mut lines: Vec<String> = sql(check).all(db).await?;
    lines.retain(|line| line != "ok");
    Ok(lines)
}
