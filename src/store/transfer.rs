//! Jobs that a session is still receiving. Each piece is durable before the host is answered, and the whole becomes a
//! job when it ends, or at the next start if the service died first.

use std::ops::Range;

use sqlx::Row as _;

use super::job::{Arrival, Origin};
use super::writer::change;
use super::{Columns, Node, Receipt, Store, to_json};
use crate::decode::Format;
use crate::model::attributes::Attributes;
use crate::model::error::{Result, ensure};

pub struct Transfer {
    pub attributes: Attributes,
    pub format: Format,
    /// What has come since the last [`Node::save`].
    pub unsaved: Vec<u8>,
    /// `None` until the first save.
    id: Option<i64>,
    saved: u64,
}

impl Transfer {
    pub fn new(attributes: Attributes, format: Format) -> Self {
        Self { attributes, format, unsaved: Vec::new(), id: None, saved: 0 }
    }

    pub fn length(&self) -> u64 {
        self.saved + self.unsaved.len() as u64
    }
}

impl Node {
    /// Makes all of a transfer's bytes so far durable.
    pub async fn save(&self, transfer: &mut Transfer) -> Result<()> {
        if transfer.unsaved.is_empty() {
            return Ok(());
        }
        let (node, id, position, bytes) = (self.id, transfer.id, transfer.saved as i64, transfer.unsaved.clone());
        let (attributes, format) = (to_json(&transfer.attributes), to_json(&transfer.format));
        let id = change!(self.store, |db| {
            let query = match id {
                None => sqlx::query_scalar("INSERT INTO transfer (node, attributes, format) VALUES ($1, $2, $3) RETURNING id"),
                Some(_) => sqlx::query_scalar("UPDATE transfer SET attributes = $2, format = $3 WHERE node = $1 AND id = $4 RETURNING id"),
            };
            let id: Option<i64> = query.bind(node).bind(attributes).bind(format).bind(id).fetch_optional(&mut *db).await?;
            ensure!(id.is_some(), "another node has taken this transfer over");
            let insert = "INSERT INTO transfer_piece VALUES ($1, $2, $3) ON CONFLICT (transfer_id, position) DO UPDATE SET bytes = $3";
            sqlx::query(insert).bind(id).bind(position).bind(bytes).execute(db).await?;
            Ok(id)
        })
        .await?;
        (transfer.id, transfer.saved) = (id, transfer.length());
        transfer.unsaved.clear();
        Ok(())
    }
}

impl Store {
    /// Makes a transfer a job, without the bytes in `omit`.
    pub async fn complete(&self, transfer: &Transfer, omit: &[Range<u64>], held: Option<String>) -> Result<Receipt> {
        let (mut draft, mut position) = (self.draft(), 0);
        while position < transfer.length() {
            let pieces: Vec<Vec<u8>> = if position < transfer.saved {
                let query = "SELECT bytes FROM transfer_piece WHERE transfer_id = $1 AND position >= $2 AND position < $3 ORDER BY position";
                let until = transfer.saved.min(position + (1 << 20));
                sqlx::query_scalar(query)
                    .bind(transfer.id)
                    .bind(position as i64)
                    .bind(until as i64)
                    .fetch_all(self.readers())
                    .await?
            } else {
                vec![transfer.unsaved.clone()]
            };
            ensure!(!pieces.is_empty(), "a transfer's pieces are gone");
            for mut piece in pieces {
                let mut places = position..;
                position += piece.len() as u64;
                if omit.iter().any(|range| range.start < position) {
                    piece.retain(|_| {
                        places.next().is_some_and(|place| !omit.iter().any(|range| range.contains(&place)))
                    });
                }
                draft.append(&piece).await?;
            }
        }
        let (format, origin) = (transfer.format.clone(), transfer.id.map_or(Origin::Sender, Origin::Transfer));
        self.commit(vec![Arrival { format, origin, held, ..Arrival::new(draft, transfer.attributes.clone()) }]).await
    }

    pub async fn discard(&self, transfer: &Transfer) -> Result<()> {
        let Some(id) = transfer.id else { return Ok(()) };
        change!(self, |db| {
            Ok(sqlx::query("DELETE FROM transfer WHERE id = $1").bind(id).execute(db).await.map(drop)?)
        })
        .await
    }

    /// A transfer whose node is gone.
    pub async fn abandoned_transfer(&self) -> Result<Option<Transfer>> {
        let query =
            "SELECT *, (SELECT CAST(coalesce(sum(length(bytes)), 0) AS BIGINT) FROM transfer_piece WHERE transfer_id = id) AS saved
                     FROM transfer WHERE node IS NULL ORDER BY id LIMIT 1";
        let Some(row) = sqlx::query(query).fetch_optional(self.readers()).await? else { return Ok(None) };
        Ok(Some(Transfer {
            id: row.try_get("id")?,
            saved: row.count("saved")?,
            ..Transfer::new(row.json("attributes")?, row.json("format")?)
        }))
    }
}
