//! The forms that documents arrived with. Each version is kept once, whole, for as long as a load has it.

use super::{Read, Tx, sql};
use crate::model::error::Result;
use crate::model::ids::{BundleId, LoadId};

pub async fn insert_if_new(tx: &Tx, version: &str, definition: &str) -> Result<()> {
    // Asked first, since a definition can be megabytes long.
    if sql("SELECT 1 FROM form WHERE version = $1").bind(version).exists(tx).await? {
        return Ok(());
    }
    sql("INSERT INTO form (version, definition) VALUES ($1, $2)").bind(version).bind(definition).run(tx).await
}

pub async fn attach(tx: &Tx, load: LoadId, version: &str) -> Result<()> {
    sql("UPDATE load SET form = $2 WHERE id = $1").bind(load).bind(version).run(tx).await
}

pub async fn version_of(db: &dyn Read, load: LoadId) -> Result<Option<String>> {
    sql("SELECT form FROM load WHERE id = $1").bind(load).one(db).await
}

/// That of the first of a bundle's documents that has one.
pub async fn first_version_in(db: &dyn Read, bundle: BundleId) -> Result<Option<String>> {
    let query = sql("SELECT l.form FROM bundle_document e
         JOIN document d ON d.id = e.document_id
         JOIN load l ON l.id = d.load_id
         WHERE e.bundle_id = $1 AND l.form IS NOT NULL
         ORDER BY e.sort_key, e.document_id LIMIT 1");
    query.bind(bundle).optional(db).await
}

pub async fn definition(db: &dyn Read, version: &str) -> Result<Option<String>> {
    sql("SELECT definition FROM form WHERE version = $1").bind(version).optional(db).await
}

pub async fn versions(db: &dyn Read) -> Result<Vec<String>> {
    sql("SELECT version FROM form ORDER BY version").all(db).await
}

pub async fn delete_unused(tx: &Tx) -> Result<()> {
    sql("DELETE FROM form WHERE NOT EXISTS (SELECT 1 FROM load WHERE form = version)").run(tx).await
}
