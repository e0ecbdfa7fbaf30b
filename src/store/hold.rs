//! Legal holds. A document that a hold pins cannot be deleted: the database itself refuses.

use jiff::Timestamp;
use serde_json::json;
use sqlx::Row as _;

use super::writer::change;
use super::{Columns, DocumentId, Missing, Store, audit, now};
use crate::model::error::{Result, ensure};

pub struct Hold {
    pub name: String,
    pub report: Option<String>,
    pub condition: Option<String>,
    pub since: Timestamp,
    pub documents: u64,
}

impl Store {
    pub async fn add_hold(&self, name: String, report: Option<String>, condition: Option<String>) -> Result<()> {
        let who = self.who();
        change!(self, |db| {
            let insert = sqlx::query("INSERT INTO hold VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING")
                .bind(&name)
                .bind(&report)
                .bind(&condition);
            ensure!(
                insert.bind(now()).execute(&mut *db).await?.rows_affected() == 1,
                "there is a hold \"{name}\" already"
            );
            audit::record(db, &who, "hold", json!({ "hold": name, "report": report, "where": condition })).await
        })
        .await
    }

    pub async fn pin(&self, hold: String, documents: Vec<DocumentId>) -> Result<()> {
        change!(self, |db| {
            for document in documents {
                let insert = "INSERT INTO hold_document SELECT d.id, h.name FROM document d, hold h WHERE d.id = $1 AND h.name = $2 ON CONFLICT DO NOTHING";
                sqlx::query(insert).bind(document.0).bind(&hold).execute(&mut *db).await?;
            }
            Ok(())
        })
        .await
    }

    pub async fn release_hold(&self, name: String) -> Result<()> {
        let who = self.who();
        change!(self, |db| {
            let released = sqlx::query("DELETE FROM hold WHERE name = $1 RETURNING name")
                .bind(&name)
                .fetch_optional(&mut *db)
                .await?;
            released.ok_or_else(|| Missing(format!("hold \"{name}\"")))?;
            audit::record(db, &who, "release", json!({ "hold": name })).await
        })
        .await
    }

    pub async fn holds(&self) -> Result<Vec<Hold>> {
        let query =
            "SELECT *, (SELECT count(*) FROM hold_document WHERE hold = name) AS documents FROM hold ORDER BY name";
        let hold = |row: &super::Row| {
            Ok(Hold {
                name: row.try_get("name")?,
                report: row.try_get("report")?,
                condition: row.try_get("condition")?,
                since: row.time("since")?.unwrap_or_default(),
                documents: row.count("documents")?,
            })
        };
        sqlx::query(query).fetch_all(self.readers()).await?.iter().map(hold).collect()
    }

    pub async fn holds_on(&self, document: DocumentId) -> Result<Vec<String>> {
        Ok(sqlx::query_scalar("SELECT hold FROM hold_document WHERE document_id = $1 ORDER BY hold")
            .bind(document.0)
            .fetch_all(self.readers())
            .await?)
    }
}
