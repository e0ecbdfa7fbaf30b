//! The places in a run's original from which its pages can be decoded.

use super::documents::StoredDocument;
use super::{FromRow, Read, Row, Tx, sql};
use crate::decode::Mark;
use crate::model::error::Result;
use crate::model::ids::LoadId;

impl FromRow for Mark {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { page: row.get("page")?, offset: row.get("position")?, state: row.get("state")? })
    }
}

pub async fn insert(tx: &Tx, load: LoadId, marks: &[Mark]) -> Result<()> {
    for mark in marks {
        let query =
            sql("INSERT INTO mark (load_id, page, position, state) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING");
        query.bind(load).bind(mark.page).bind(mark.offset).bind(&mark.state).run(tx).await?;
    }
    Ok(())
}

pub async fn delete_of(tx: &Tx, load: LoadId) -> Result<()> {
    sql("DELETE FROM mark WHERE load_id = $1").bind(load).run(tx).await
}

/// The last mark that gives `page` whole, if it lies beyond page `after` and the original has not been cut down since
/// the document was read.
pub async fn last_between(db: &dyn Read, stored: &StoredDocument, after: u64, page: u64) -> Result<Option<Mark>> {
    let query = sql("SELECT * FROM mark
         WHERE load_id = $1 AND page > $2 AND page <= $3
           AND EXISTS (SELECT 1 FROM job WHERE id = $4 AND checksum = $5)
         ORDER BY page DESC LIMIT 1");
    query.bind(stored.load).bind(after).bind(page).bind(stored.job).bind(&stored.checksum).optional(db).await
}
