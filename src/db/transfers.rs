//! Jobs that a printer session is still receiving, piece by piece.

use std::ops::Range;

use jiff::Timestamp;

use super::stored::encode;
use super::{FromRow, Read, Row, Tx, sql};
use crate::decode::Format;
use crate::model::attributes::Attributes;
use crate::model::error::Result;
use crate::model::ids::{NodeId, TransferId};

pub struct SavedTransfer {
    pub attributes: Attributes,
    pub format: Format,
    pub length: u64,
}

impl FromRow for SavedTransfer {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { attributes: row.json("attributes")?, format: row.json("format")?, length: row.get("length")? })
    }
}

pub async fn insert(tx: &Tx, node: NodeId, attributes: &Attributes, format: &Format) -> Result<TransferId> {
    let query = sql("INSERT INTO transfer (node, attributes, format) VALUES ($1, $2, $3) RETURNING id");
    query.bind(node).bind(encode(attributes)).bind(encode(format)).one(tx).await
}

/// Returns false if it is no longer this node's.
pub async fn update(tx: &Tx, id: TransferId, node: NodeId, attributes: &Attributes, format: &Format) -> Result<bool> {
    let query = sql("UPDATE transfer SET attributes = $3, format = $4 WHERE id = $1 AND node = $2");
    Ok(query.bind(id).bind(node).bind(encode(attributes)).bind(encode(format)).changed(tx).await? == 1)
}

pub async fn add_piece(tx: &Tx, id: TransferId, position: u64, bytes: Vec<u8>) -> Result<()> {
    let query = sql("INSERT INTO transfer_piece (transfer_id, position, bytes) VALUES ($1, $2, $3)
         ON CONFLICT (transfer_id, position) DO UPDATE SET bytes = $3");
    query.bind(id).bind(position).bind(bytes).run(tx).await
}

/// The pieces that start within `positions`, in order.
pub async fn pieces(db: &dyn Read, id: TransferId, positions: Range<u64>) -> Result<Vec<Vec<u8>>> {
    let query = sql("SELECT bytes FROM transfer_piece
         WHERE transfer_id = $1 AND position >= $2 AND position < $3
         ORDER BY position");
    query.bind(id).bind(positions.start).bind(positions.end).all(db).await
}

/// The oldest whose node is gone, unless it is set aside.
pub async fn next_abandoned(db: &dyn Read) -> Result<Option<TransferId>> {
    let query = sql("SELECT id FROM transfer
         WHERE node IS NULL
           AND id NOT IN (SELECT number FROM set_aside WHERE stage = 'recovering' AND retry_at > $1)
         ORDER BY id LIMIT 1");
    query.bind(Timestamp::now()).optional(db).await
}

pub async fn find(db: &dyn Read, id: TransferId) -> Result<Option<SavedTransfer>> {
    let query = sql("SELECT attributes, format,
             (SELECT CAST(coalesce(sum(length(bytes)), 0) AS BIGINT) FROM transfer_piece WHERE transfer_id = $1) AS length
         FROM transfer WHERE id = $1");
    query.bind(id).optional(db).await
}

/// Returns whether it was still there.
pub async fn delete(tx: &Tx, id: TransferId) -> Result<bool> {
    Ok(sql("DELETE FROM transfer WHERE id = $1").bind(id).changed(tx).await? == 1)
}
