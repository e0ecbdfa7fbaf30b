//! Loading an archived job again under changed rules.
//!
//! A document whose pages stay the same keeps its id, and so all that refers to it, and its old values become history.
//! The others stay behind in the old load, which search no longer sees but past bundles still do.

use sqlx::Row as _;

use super::load::load;
use super::writer::change;
use super::{Connection, JobId, Load, LoadId, Node, PAGE_OF_ROWS, Store, now};
use crate::model::error::{Context, Result, ensure};

impl Store {
    /// The next few loads that are in the archive, oldest first. One that has lost documents is left out, since
    /// indexing it again would bring them back or renumber the rest.
    pub async fn loads(&self, after: LoadId) -> Result<Vec<Load>> {
        let query = "SELECT * FROM load WHERE id > $1 AND archived_at IS NOT NULL AND withdrawn_at IS NULL AND superseded_at IS NULL
                     AND (SELECT kept IS NULL AND scrub = 0 FROM job WHERE id = job_id) ORDER BY id LIMIT $2";
        sqlx::query(query).bind(after.0).bind(PAGE_OF_ROWS).fetch_all(self.readers()).await?.iter().map(load).collect()
    }

    /// A job's latest load.
    pub async fn load_of_job(&self, job: JobId) -> Result<Option<Load>> {
        sqlx::query("SELECT * FROM load WHERE job_id = $1 ORDER BY id DESC LIMIT 1")
            .bind(job.0)
            .fetch_optional(self.readers())
            .await?
            .as_ref()
            .map(load)
            .transpose()
    }
}

impl Node {
    /// Claims a load that is to take the place of `old`. It takes over from an earlier try that was cut off.
    pub async fn begin_reindex(&self, old: &Load, report: String) -> Result<Load> {
        let (node, old) = (self.id, old.id.0);
        let load = change!(self.store, |db| {
            let insert = "INSERT INTO load (job_id, report, line_limit, intercepted, supersedes)
                          SELECT job_id, report, line_limit, intercepted, id FROM load
                          WHERE id = $1 AND NOT EXISTS (SELECT 1 FROM load WHERE supersedes = $1)";
            sqlx::query(insert).bind(old).execute(&mut *db).await?;
            let claim =
                "UPDATE load SET report = $2, node = $3 WHERE supersedes = $1 AND archived_at IS NULL RETURNING *";
            let row = sqlx::query(claim).bind(old).bind(report).bind(node).fetch_optional(db).await?;
            load(&row.context("it has been reindexed meanwhile")?)
        })
        .await?;
        self.clear(&load).await.map(|()| load)
    }
}

/// Part of publishing `new`.
pub(super) async fn supersede(db: &mut Connection, old: LoadId, new: LoadId) -> Result<()> {
    let update = sqlx::query("UPDATE load SET superseded_at = $2 WHERE id = $1 AND withdrawn_at IS NULL")
        .bind(old.0)
        .bind(now());
    ensure!(update.execute(&mut *db).await?.rows_affected() == 1, "its documents left the archive meanwhile");
    // Page numbers mean the same only under the same format.
    let pairs = "SELECT min(a.id) AS kept, min(b.id) AS fresh FROM document a JOIN document b ON b.load_id = $2 AND b.pages = a.pages AND b.unmatched = a.unmatched
                 WHERE a.load_id = $1 AND (SELECT decoding FROM load WHERE id = $1) = (SELECT decoding FROM load WHERE id = $2)
                 GROUP BY a.pages HAVING count(*) = 1";
    for pair in sqlx::query(pairs).bind(old.0).bind(new.0).fetch_all(&mut *db).await? {
        let (kept, fresh): (i64, i64) = (pair.try_get("kept")?, pair.try_get("fresh")?);
        super::correction::carry_over(db, kept, fresh).await?;
        let history = "INSERT INTO document_history SELECT a.id, $3, a.fields FROM document a, document b WHERE a.id = $1 AND b.id = $2 AND a.fields != b.fields";
        sqlx::query(history).bind(kept).bind(fresh).bind(now()).execute(&mut *db).await?;
        for statement in [
            "DELETE FROM field_value WHERE document_id = $1 AND $1 != $2",
            "DELETE FROM field_range WHERE document_id = $1 AND $1 != $2",
            "UPDATE field_value SET document_id = $1 WHERE document_id = $2",
            "UPDATE field_range SET document_id = $1 WHERE document_id = $2",
            "UPDATE document SET (load_id, fields, as_read, page_values, varying, remarks, keep_until) = (SELECT load_id, fields, as_read, page_values, varying, remarks, keep_until FROM document WHERE id = $2) WHERE id = $1",
            "DELETE FROM document WHERE id = $2 AND $1 != $2",
        ] {
            sqlx::query(statement).bind(kept).bind(fresh).execute(&mut *db).await?;
        }
    }
    Ok(())
}
