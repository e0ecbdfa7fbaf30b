//! What a reader has saved by name: searches and logical views.

use serde_json::Value;
use sqlx::Row as _;

use super::writer::change;
use super::{Columns, Missing, Row, Store};
use crate::model::error::{Result, ensure};

const MOST_OF_A_KIND: i64 = 200;

impl Store {
    pub async fn saved(&self, user: &str, kind: &'static str) -> Result<Vec<(String, Value)>> {
        let query =
            sqlx::query("SELECT * FROM saved WHERE user_name = $1 AND kind = $2 ORDER BY name").bind(user).bind(kind);
        query
            .fetch_all(self.readers())
            .await?
            .iter()
            .map(|row: &Row| Ok((row.try_get("name")?, row.json("definition")?)))
            .collect()
    }

    /// Replaces what has that name.
    pub async fn save(&self, user: String, kind: &'static str, name: String, definition: Value) -> Result<()> {
        change!(self, |db| {
            let insert = "INSERT INTO saved VALUES ($1, $2, $3, $4) ON CONFLICT (user_name, kind, name) DO UPDATE SET definition = $4";
            sqlx::query(insert).bind(&user).bind(kind).bind(name).bind(definition.to_string()).execute(&mut *db).await?;
            let count = sqlx::query_scalar("SELECT count(*) FROM saved WHERE user_name = $1 AND kind = $2").bind(user).bind(kind);
            let count: i64 = count.fetch_one(db).await?;
            ensure!(count <= MOST_OF_A_KIND, "{MOST_OF_A_KIND} are saved already; delete one first");
            Ok(())
        })
        .await
    }

    pub async fn forget(&self, user: String, kind: &'static str, name: String) -> Result<()> {
        change!(self, |db| {
            let delete = sqlx::query("DELETE FROM saved WHERE user_name = $1 AND kind = $2 AND name = $3")
                .bind(user)
                .bind(kind)
                .bind(&name);
            ensure!(delete.execute(db).await?.rows_affected() == 1, Missing(format!("{kind} \"{name}\"")));
            Ok(())
        })
        .await
    }
}
