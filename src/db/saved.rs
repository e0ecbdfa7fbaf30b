//! What a reader has saved by name: searches and logical views. A definition is the JSON that the API took.

use super::{Read, Tx, sql};
use crate::model::error::Result;

/// Each name with its definition.
pub async fn list(db: &dyn Read, user: &str, kind: &str) -> Result<Vec<(String, String)>> {
    let query = sql("SELECT name, definition FROM saved WHERE user_name = $1 AND kind = $2 ORDER BY name");
    query.bind(user).bind(kind).all(db).await
}

pub async fn count(db: &dyn Read, user: &str, kind: &str) -> Result<u64> {
    sql("SELECT count(*) FROM saved WHERE user_name = $1 AND kind = $2").bind(user).bind(kind).one(db).await
}

/// Replaces what has that name.
pub async fn save(tx: &Tx, user: &str, kind: &str, name: &str, definition: &str) -> Result<()> {
    let query = sql("INSERT INTO saved (user_name, kind, name, definition) VALUES ($1, $2, $3, $4)
         ON CONFLICT (user_name, kind, name) DO UPDATE SET definition = $4");
    query.bind(user).bind(kind).bind(name).bind(definition).run(tx).await
}

/// Returns whether there was one.
pub async fn delete(tx: &Tx, user: &str, kind: &str, name: &str) -> Result<bool> {
    let query = sql("DELETE FROM saved WHERE user_name = $1 AND kind = $2 AND name = $3");
    Ok(query.bind(user).bind(kind).bind(name).changed(tx).await? == 1)
}
