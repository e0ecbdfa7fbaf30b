//! Index values that a person has corrected.
//!
//! `document.fields` and the index hold the corrected values, so no reader needs to know of corrections.
//! `document.as_read` keeps what the rules read, and a reindex lays the corrections over what they read then.

use std::collections::HashMap;

use jiff::Timestamp;
use serde_json::json;
use sqlx::Row as _;

use super::load::index_fields;
use super::writer::change;
use super::{Columns, Connection, DocumentId, LoadId, Missing, Row, Store, audit, now, to_json};
use crate::model::condition::Fact;
use crate::model::error::Result;
use crate::split::Fields;

pub struct Correction {
    pub field: String,
    pub before: Option<Fact>,
    pub after: Option<Fact>,
    pub who: String,
    pub at: Timestamp,
}

/// Sets or removes a field, and gives what it was. Names ignore case, as they do in conditions.
fn replace(fields: &mut Fields, name: &str, fact: Option<Fact>) -> Option<Fact> {
    let known = fields.keys().find(|known| known.to_lowercase() == name.to_lowercase()).cloned();
    let before = known.as_ref().and_then(|known| fields.remove(known));
    fields.extend(fact.map(|fact| (known.unwrap_or_else(|| name.to_owned()), fact)));
    before
}

/// A document's report and fields.
async fn read(db: &mut Connection, id: i64) -> Result<(String, Fields)> {
    let query = sqlx::query("SELECT report, fields FROM document d JOIN load l ON l.id = d.load_id WHERE d.id = $1");
    let row = query.bind(id).fetch_optional(db).await?.ok_or_else(|| Missing(format!("document {id}")))?;
    Ok((row.try_get("report")?, row.json("fields")?))
}

/// Gives document `id` these fields, and keeps it for as long as the corrections of `corrected` ask.
async fn write(db: &mut Connection, id: i64, corrected: i64, report: &str, fields: &Fields) -> Result<()> {
    // No time is later than NULL, which is forever.
    let update = "UPDATE document SET as_read = coalesce(as_read, fields), fields = $2, keep_until = coalesce(
                  (SELECT max(c.keep_until) FROM correction c WHERE c.document_id = $3 AND c.keep_until > document.keep_until), keep_until)
                  WHERE id = $1";
    sqlx::query(update).bind(id).bind(to_json(fields)).bind(corrected).execute(&mut *db).await?;
    for delete in ["DELETE FROM field_value WHERE document_id = $1", "DELETE FROM field_range WHERE document_id = $1"] {
        sqlx::query(delete).bind(id).execute(&mut *db).await?;
    }
    index_fields(db, report, id, fields, &mut HashMap::new()).await
}

/// Part of a reindex: lays the corrections of `kept` over the `fresh` document whose values it is about to take.
pub(super) async fn carry_over(db: &mut Connection, kept: i64, fresh: i64) -> Result<()> {
    let query = sqlx::query("SELECT field, after FROM correction WHERE document_id = $1 ORDER BY id").bind(kept);
    let corrections = query.fetch_all(&mut *db).await?;
    if corrections.is_empty() {
        return Ok(());
    }
    let (report, as_read) = read(db, fresh).await?;
    let mut fields = as_read.clone();
    for row in &corrections {
        let (name, fact): (&str, Option<Fact>) = (row.try_get("field")?, row.json("after")?);
        // The field may have another type now, and conditions compare only like with like.
        let read = as_read.iter().find(|(known, _)| known.to_lowercase() == name.to_lowercase());
        let kind = read.map(|(_, read)| read.values()[0].kind());
        replace(&mut fields, name, fact.map(|fact| kind.and_then(|kind| fact.converted(kind)).unwrap_or(fact)));
    }
    write(db, fresh, kept, &report, &fields).await
}

impl Store {
    /// Sets or removes fields, all or none. The document then stays at least until `keep_until`.
    pub async fn correct(
        &self,
        id: DocumentId,
        changes: Vec<(String, Option<Fact>)>,
        keep_until: Option<Timestamp>,
    ) -> Result<()> {
        let who = self.who();
        change!(self, |db| {
            let (report, mut fields) = read(db, id.0).await?;
            for (name, after) in &changes {
                let before = replace(&mut fields, name, after.clone());
                let insert = "INSERT INTO correction (document_id, field, before, after, keep_until, who, at) VALUES ($1, $2, $3, $4, $5, $6, $7)";
                let insert = sqlx::query(insert).bind(id.0).bind(name).bind(to_json(&before)).bind(to_json(after));
                insert.bind(keep_until.map(Timestamp::as_millisecond)).bind(&*who).bind(now()).execute(&mut *db).await?;
            }
            write(db, id.0, id.0, &report, &fields).await?;
            // Only the names: the trail outlives the document.
            let names: Vec<_> = changes.iter().map(|(name, _)| name).collect();
            audit::record(db, &who, "correct", json!({ "document": id, "fields": names })).await
        })
        .await
    }

    /// Oldest first.
    pub async fn corrections(&self, id: DocumentId) -> Result<Vec<Correction>> {
        let correction = |row: &Row| {
            Ok(Correction {
                field: row.try_get("field")?,
                before: row.json("before")?,
                after: row.json("after")?,
                who: row.try_get("who")?,
                at: row.time("at")?.unwrap_or_default(),
            })
        };
        let query = sqlx::query("SELECT * FROM correction WHERE document_id = $1 ORDER BY id").bind(id.0);
        query.fetch_all(self.readers()).await?.iter().map(correction).collect()
    }

    /// What the rules read of those of a load's documents that have been corrected.
    pub async fn fields_as_read(&self, load: LoadId) -> Result<HashMap<DocumentId, Fields>> {
        let query = sqlx::query("SELECT id, as_read FROM document WHERE load_id = $1 AND as_read IS NOT NULL");
        let rows = query.bind(load.0).fetch_all(self.readers()).await?;
        rows.iter().map(|row| Ok((DocumentId(row.try_get("id")?), row.json("as_read")?))).collect()
    }
}
