//! The index of documents by the values of their fields.

use std::collections::HashMap;
use std::ops::Bound;

use super::{BATCH, FromRow, Read, Row, Sql, Tx, sql};
use crate::model::condition::{Fact, Requirement, Type, Value};
use crate::model::error::Result;
use crate::model::ids::DocumentId;
use crate::split::Fields;

/// More than these are left to the caller's own test.
const MOST_INTERVALS: usize = 200;
const MOST_REQUIREMENTS: usize = 8;

/// A field that an archived document has had.
pub struct KnownField {
    pub report: String,
    /// In lower case.
    pub name: String,
    pub kind: Type,
}

impl FromRow for KnownField {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { report: row.get("report")?, name: row.get("name")?, kind: row.get("type")? })
    }
}

pub async fn catalog(db: &dyn Read) -> Result<Vec<KnownField>> {
    sql("SELECT report, name, type FROM field ORDER BY id").all(db).await
}

/// Cut to what PostgreSQL can index, which keeps the order.
fn key(value: &Value) -> String {
    let mut key = value.sort_key().replace('\0', "\u{1}");
    key.truncate(key.floor_char_boundary(2000));
    key
}

/// Enters the values of one report's documents, within one transaction.
pub struct Writer<'a> {
    report: &'a str,
    field_ids: HashMap<String, i64>,
}

impl<'a> Writer<'a> {
    pub fn new(report: &'a str) -> Self {
        Self { report, field_ids: HashMap::new() }
    }

    pub async fn add(&mut self, tx: &Tx, document: DocumentId, fields: &Fields) -> Result<()> {
        for (name, fact) in fields {
            let values = fact.values();
            let field = self.field_id(tx, name, values[0].kind()).await?;
            if let Fact::Range(low, high) = fact {
                let insert = sql("INSERT INTO field_range (field_id, high, low, document_id) VALUES ($1, $2, $3, $4)");
                insert.bind(field).bind(key(high)).bind(key(low)).bind(document).run(tx).await?;
                continue;
            }
            for value in values {
                let insert = sql("INSERT INTO field_value (field_id, sort_key, document_id) VALUES ($1, $2, $3)
                     ON CONFLICT DO NOTHING");
                insert.bind(field).bind(key(value)).bind(document).run(tx).await?;
            }
        }
        Ok(())
    }

    async fn field_id(&mut self, tx: &Tx, name: &str, kind: Type) -> Result<i64> {
        if let Some(&id) = self.field_ids.get(name) {
            return Ok(id);
        }
        let upsert = sql("INSERT INTO field (report, name, type) VALUES ($1, $2, $3)
             ON CONFLICT (report, name, type) DO UPDATE SET type = $3
             RETURNING id");
        let id = upsert.bind(self.report).bind(name.to_lowercase()).bind(kind).one(tx).await?;
        self.field_ids.insert(name.to_owned(), id);
        Ok(id)
    }
}

pub async fn remove(tx: &Tx, document: DocumentId) -> Result<()> {
    sql("DELETE FROM field_value WHERE document_id = $1").bind(document).run(tx).await?;
    sql("DELETE FROM field_range WHERE document_id = $1").bind(document).run(tx).await
}

/// Gives `to` the entries of `from`, in place of its own.
pub(super) async fn hand_over(tx: &Tx, from: DocumentId, to: DocumentId) -> Result<()> {
    remove(tx, to).await?;
    sql("UPDATE field_value SET document_id = $2 WHERE document_id = $1").bind(from).bind(to).run(tx).await?;
    sql("UPDATE field_range SET document_id = $2 WHERE document_id = $1").bind(from).bind(to).run(tx).await
}

/// Narrows a query of documents `d` to those that may meet the requirements.
pub(super) fn push_requirements(query: &mut Sql, requirements: &[Requirement]) {
    struct Table {
        name: &'static str,
        highest: &'static str,
        lowest: &'static str,
    }
    const TABLES: [Table; 2] = [
        Table { name: "field_value", highest: "sort_key", lowest: "sort_key" },
        Table { name: "field_range", highest: "high", lowest: "low" },
    ];
    let usable = requirements.iter().filter(|requirement| requirement.intervals.len() <= MOST_INTERVALS);
    for requirement in usable.take(MOST_REQUIREMENTS) {
        query.push(" AND d.id IN (");
        let mut joint = "";
        for (low, high) in &requirement.intervals {
            for table in &TABLES {
                query.push(&format!("{joint}SELECT document_id FROM {}", table.name));
                query
                    .push(" WHERE field_id IN (SELECT id FROM field WHERE name = ")
                    .push_bind(&requirement.name)
                    .push(")");
                if let Bound::Included(value) | Bound::Excluded(value) = low {
                    query.push(&format!(" AND {} >= ", table.highest)).push_bind(key(value));
                }
                if let Bound::Included(value) | Bound::Excluded(value) = high {
                    query.push(&format!(" AND {} <= ", table.lowest)).push_bind(key(value));
                }
                joint = " UNION ALL ";
            }
        }
        query.push(")");
    }
}

/// The next documents before `before`, of any report and newest first, whose field of this name has `value`.
pub async fn sharing(db: &dyn Read, field: &str, value: &Value, before: DocumentId) -> Result<Vec<DocumentId>> {
    let query = sql("SELECT d.id FROM field_value v CROSS JOIN document d CROSS JOIN load l
         WHERE v.field_id IN (SELECT id FROM field WHERE name = $1 AND type = $2) AND v.sort_key = $3
           AND v.document_id < $4 AND d.id = v.document_id AND l.id = d.load_id
           AND l.archived_at IS NOT NULL AND l.superseded_at IS NULL
           AND (l.withdrawn_at IS NULL OR EXISTS (SELECT 1 FROM hold_document WHERE document_id = d.id))
         ORDER BY v.document_id DESC LIMIT $5");
    query.bind(field.to_lowercase()).bind(value.kind()).bind(key(value)).bind(before).bind(BATCH).all(db).await
}
