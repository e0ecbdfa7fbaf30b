//! Deleting documents, and then the bytes and words that only they had.
//!
//! A deleted document marks its job for scrubbing in the same transaction, so the work survives a crash.

use std::collections::BTreeSet;

use serde_json::json;
use sqlx::{AssertSqlSafe, Row as _};

use super::job::end_if_done;
use super::text::forget_pages;
use super::writer::change;
use super::{
    Columns, DocumentId, Flag, JobId, LoadId, PAGE_OF_ROWS, Packed, Store, audit, engine, filing, now, to_json,
};
use crate::decode::{Decoding, Mark};
use crate::model::error::{Result, ensure};
use crate::model::page::PageRanges;

/// Documents `d` whose time is over, and that neither a hold nor a waiting bundle needs. `$1` is the time.
const DUE: &str = "(d.keep_until <= $1 OR d.load_id IN (SELECT id FROM load WHERE withdrawn_at IS NOT NULL))
    AND (SELECT archived_at FROM load WHERE id = d.load_id) IS NOT NULL
    AND NOT EXISTS (SELECT 1 FROM hold_document WHERE document_id = d.id)
    AND NOT EXISTS (SELECT 1 FROM bundle_document b JOIN delivery v ON v.bundle_id = b.bundle_id WHERE b.document_id = d.id AND v.state != 'sent')
    AND NOT EXISTS (SELECT 1 FROM bundle_document e JOIN bundle b ON b.id = e.bundle_id WHERE e.document_id = d.id AND b.state IN ('open', 'unapproved', 'due'))";

/// A job's original with only the pages that are still in a document.
pub struct Remnant {
    pub kept: PageRanges,
    pub decoding: Decoding,
    pub marks: Vec<Mark>,
    pub length: u64,
    pub checksum: String,
    pub packed: Packed,
}

impl Store {
    /// The next few documents after `after` that are due to go, with their jobs and reports.
    pub async fn due_documents(&self, after: DocumentId) -> Result<Vec<(DocumentId, JobId, String)>> {
        let query = format!(
            "SELECT d.id, l.job_id, l.report FROM document d JOIN load l ON l.id = d.load_id WHERE {DUE} AND d.id > $2 ORDER BY d.id LIMIT $3"
        );
        let rows: Vec<(i64, i64, String)> = sqlx::query_as(AssertSqlSafe(query))
            .bind(now())
            .bind(after.0)
            .bind(PAGE_OF_ROWS)
            .fetch_all(self.readers())
            .await?;
        Ok(rows.into_iter().map(|(document, job, report)| (DocumentId(document), JobId(job), report)).collect())
    }

    /// Changes whenever a load is withdrawn.
    pub async fn last_withdrawal(&self) -> Result<Option<i64>> {
        Ok(sqlx::query_scalar("SELECT max(withdrawn_at) FROM load WHERE withdrawn_at IS NOT NULL")
            .fetch_one(self.readers())
            .await?)
    }

    /// Deletes those of the documents that are still due, and returns them.
    pub async fn delete_documents(&self, documents: Vec<DocumentId>) -> Result<Vec<DocumentId>> {
        let who = self.who();
        change!(self, |db| {
            let (mut deleted, mut bundles) = (Vec::new(), BTreeSet::new());
            for document in documents {
                let around = sqlx::query_scalar("SELECT bundle_id FROM bundle_document WHERE document_id = $1");
                let around: Vec<i64> = around.bind(document.0).fetch_all(&mut *db).await?;
                let delete = format!("DELETE FROM document AS d WHERE d.id = $2 AND {DUE} RETURNING load_id");
                let load: Option<i64> = sqlx::query_scalar(AssertSqlSafe(delete))
                    .bind(now())
                    .bind(document.0)
                    .fetch_optional(&mut *db)
                    .await?;
                sqlx::query(
                    "UPDATE job SET scrub = 1 WHERE id = (SELECT job_id FROM load WHERE id = $1) AND scrub = 0",
                )
                .bind(load)
                .execute(&mut *db)
                .await?;
                deleted.extend(load.map(|_| document));
                bundles.extend(around.into_iter().filter(|_| load.is_some()));
            }
            filing::tidy(db, bundles).await?;
            if !deleted.is_empty() {
                sqlx::query("UPDATE installation SET has_residue = 1").execute(&mut *db).await?;
                audit::record(db, &who, "delete", json!({ "documents": deleted })).await?;
            }
            Ok(deleted)
        })
        .await
    }

    /// Takes a job's documents out of the archive as a whole, and out of the bundles that have not left.
    pub async fn withdraw(&self, job: JobId) -> Result<()> {
        let who = self.who();
        change!(self, |db| {
            let held = "SELECT min(h.hold) FROM load l JOIN document d ON d.load_id = l.id JOIN hold_document h ON h.document_id = d.id WHERE l.job_id = $1";
            let hold: Option<String> = sqlx::query_scalar(held).bind(job.0).fetch_one(&mut *db).await?;
            ensure!(hold.is_none(), "job {job} has documents under the legal hold \"{}\"", hold.unwrap_or_default());
            let update = sqlx::query_scalar("UPDATE load SET withdrawn_at = $2 WHERE job_id = $1 AND archived_at IS NOT NULL AND withdrawn_at IS NULL RETURNING id");
            let loads: Vec<i64> = update.bind(job.0).bind(now()).fetch_all(&mut *db).await?;
            ensure!(!loads.is_empty(), "job {job} is not in the archive");
            // So that its file can be loaded again.
            sqlx::query("DELETE FROM claim WHERE job_id = $1").bind(job.0).execute(&mut *db).await?;
            for load in loads {
                filing::take_out(db, load, true).await?;
            }
            audit::record(db, &who, "unload", json!({ "job": job })).await
        })
        .await
    }

    /// The jobs that have lost documents, unless a route or the spool still needs them whole.
    pub async fn jobs_to_scrub(&self) -> Result<Vec<JobId>> {
        let query = "SELECT id FROM job j WHERE scrub = 1 AND NOT EXISTS (SELECT 1 FROM load WHERE job_id = j.id AND archived_at IS NULL)
                     AND NOT EXISTS (SELECT 1 FROM delivery WHERE job_id = j.id AND bundle_id IS NULL AND state != 'sent') AND state = 'archived'";
        Ok(sqlx::query_scalar(query).fetch_all(self.readers()).await?.into_iter().map(JobId).collect())
    }

    /// The loads of a job that still have documents, with their formats.
    pub async fn remaining_loads(&self, job: JobId) -> Result<Vec<(LoadId, Decoding)>> {
        let query = "SELECT id, decoding FROM load l WHERE job_id = $1 AND EXISTS (SELECT 1 FROM document WHERE load_id = l.id) ORDER BY id";
        sqlx::query(query)
            .bind(job.0)
            .fetch_all(self.readers())
            .await?
            .iter()
            .map(|row| Ok((LoadId(row.try_get("id")?), row.json("decoding")?)))
            .collect()
    }

    /// Deletes a job's empty loads, and the job with the last of them. With a `remnant`, that becomes its original.
    pub async fn finish_scrub(&self, job: JobId, remnant: Option<Remnant>) -> Result<()> {
        let siblings = self.archive_files_of(job).await?;
        change!(self, |db| {
            let busy = sqlx::query("SELECT id FROM load WHERE job_id = $1 AND archived_at IS NULL").bind(job.0).fetch_optional(&mut *db).await?;
            ensure!(busy.is_none(), "it is being reindexed");
            let loads = "SELECT id, EXISTS (SELECT 1 FROM document WHERE load_id = l.id) FROM load l WHERE job_id = $1";
            for (load, Flag(has_documents)) in sqlx::query_as::<_, (i64, Flag)>(loads).bind(job.0).fetch_all(&mut *db).await? {
                if !has_documents {
                    forget_pages(db, LoadId(load), &PageRanges::default()).await?;
                    sqlx::query("DELETE FROM load WHERE id = $1").bind(load).execute(&mut *db).await?;
                } else if let Some(remnant) = &remnant {
                    forget_pages(db, LoadId(load), &remnant.kept).await?;
                    let update = sqlx::query("UPDATE load SET decoding = $2, pages = $3 WHERE id = $1").bind(load).bind(to_json(&remnant.decoding));
                    update.bind(remnant.kept.count() as i64).execute(&mut *db).await?;
                    sqlx::query("DELETE FROM mark WHERE load_id = $1").bind(load).execute(&mut *db).await?;
                    super::load::insert_marks(db, LoadId(load), &remnant.marks).await?;
                }
            }
            if let Some(Remnant { kept, decoding, length, checksum, packed, .. }) = remnant {
                let update = "UPDATE job SET kept = $2, bytes = $3, checksum = $4, file = $5, decoded = $6 WHERE id = $1";
                let decoded = json!({ "format": decoding, "detected": [], "remarks": [format!("only pages {kept} are left; the others have expired")] });
                sqlx::query(update).bind(job.0).bind(to_json(&kept)).bind(length as i64).bind(checksum).bind(packed.0).bind(decoded.to_string()).execute(&mut *db).await?;
            }
            let is_empty = "UPDATE job SET state = 'routed', delivered = 1 WHERE id = $1 AND NOT EXISTS (SELECT 1 FROM load WHERE job_id = $1)";
            if sqlx::query(is_empty).bind(job.0).execute(&mut *db).await?.rows_affected() > 0 {
                sqlx::query("DELETE FROM delivery WHERE job_id = $1").bind(job.0).execute(&mut *db).await?;
                end_if_done(db, job).await?;
            }
            let current: Option<Option<String>> = sqlx::query_scalar("UPDATE job SET scrub = 0 WHERE id = $1 RETURNING file").bind(job.0).fetch_optional(&mut *db).await?;
            for file in siblings.iter().filter(|&file| Some(file) != current.as_ref().and_then(Option::as_ref)) {
                sqlx::query("INSERT INTO garbage VALUES ($1) ON CONFLICT DO NOTHING").bind(file).execute(&mut *db).await?;
            }
            sqlx::query("UPDATE installation SET has_residue = 1").execute(db).await?;
            Ok(())
        })
        .await
    }

    /// Removes the files that were given up, and what the database keeps of deleted rows, and gives the space back.
    pub async fn remove_residue(&self) -> Result<()> {
        if sqlx::query_scalar::<_, i64>("SELECT has_residue FROM installation").fetch_one(self.readers()).await? == 0 {
            return Ok(());
        }
        let garbage: Vec<String> = sqlx::query_scalar("SELECT file FROM garbage").fetch_all(self.readers()).await?;
        self.remove_everywhere(garbage.clone()).await?;
        change!(self, |db| {
            sqlx::query("DELETE FROM form WHERE NOT EXISTS (SELECT 1 FROM load WHERE form = version)")
                .execute(&mut *db)
                .await?;
            for file in garbage {
                sqlx::query("DELETE FROM garbage WHERE file = $1").bind(file).execute(&mut *db).await?;
            }
            sqlx::query("UPDATE installation SET has_residue = 0 WHERE NOT EXISTS (SELECT 1 FROM garbage)")
                .execute(&mut *db)
                .await?;
            // A deleted page's words stay in SQLite's index until it is rewritten. PostgreSQL vacuums by itself.
            if !engine::is_postgres(db) {
                engine::run(db, "INSERT INTO page_text (page_text) VALUES ('optimize'); PRAGMA incremental_vacuum")
                    .await?;
            }
            Ok(())
        })
        .await?;
        if !self.0.engine.is_shared() {
            sqlx::query("PRAGMA wal_checkpoint(TRUNCATE)").execute(self.readers()).await?;
        }
        Ok(())
    }
}
