//! What an attempt has got done at a remote end, so that the next need not do it again.

use super::writer::change;
use super::{DeliveryId, Store};
use crate::model::error::Result;

impl Store {
    pub async fn progress(&self, delivery: DeliveryId, destination: &str) -> Result<Option<String>> {
        let query = sqlx::query_scalar("SELECT note FROM progress WHERE delivery_id = $1 AND destination = $2");
        Ok(query.bind(delivery.0).bind(destination).fetch_optional(self.readers()).await?)
    }

    pub async fn set_progress(&self, delivery: DeliveryId, destination: String, note: String) -> Result<()> {
        change!(self, |db| {
            let upsert = "INSERT INTO progress SELECT id, $2, $3 FROM delivery WHERE id = $1
                          ON CONFLICT (delivery_id, destination) DO UPDATE SET note = $3";
            sqlx::query(upsert).bind(delivery.0).bind(destination).bind(note).execute(db).await?;
            Ok(())
        })
        .await
    }
}
