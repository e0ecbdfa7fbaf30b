//! What each schedule remembers, and the reports that have arrived for it.

use super::stored::encode;
use super::{Read, Tx, sql};
use crate::model::error::Result;
use crate::rules::Cycle;

/// `None` for a schedule that no service has seen yet.
pub async fn cycle(db: &dyn Read, name: &str) -> Result<Option<Cycle>> {
    let rows = sql("SELECT cycle FROM schedule WHERE name = $1").bind(name).rows(db).await?;
    rows.first().map(|row| row.json("cycle")).transpose()
}

pub async fn set_cycle(tx: &Tx, name: &str, cycle: &Cycle) -> Result<()> {
    let query = sql("INSERT INTO schedule (name, cycle) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET cycle = $2");
    query.bind(name).bind(encode(cycle)).run(tx).await
}

/// Those that have a cycle or an open bundle.
pub async fn names(db: &dyn Read) -> Result<Vec<String>> {
    sql("SELECT name FROM schedule UNION SELECT schedule FROM bundle WHERE state = 'open'").all(db).await
}

pub async fn delete(tx: &Tx, name: &str) -> Result<()> {
    sql("DELETE FROM schedule WHERE name = $1").bind(name).run(tx).await?;
    take_arrivals(tx, name).await.map(drop)
}

pub async fn add_arrival(tx: &Tx, name: &str, report: &str) -> Result<()> {
    sql("INSERT INTO arrival (schedule, report) VALUES ($1, $2)").bind(name).bind(report).run(tx).await
}

pub async fn has_arrivals(db: &dyn Read, name: &str) -> Result<bool> {
    sql("SELECT 1 FROM arrival WHERE schedule = $1 LIMIT 1").bind(name).exists(db).await
}

/// The reports that have arrived since the last call.
pub async fn take_arrivals(tx: &Tx, name: &str) -> Result<Vec<String>> {
    sql("DELETE FROM arrival WHERE schedule = $1 RETURNING report").bind(name).all(tx).await
}
