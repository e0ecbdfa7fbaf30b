//! What the rows know of stored bytes: each job's file and key, uploads under way, and files that are given up.

use jiff::Timestamp;

use super::{BATCH, FromRow, Read, Row, Tx, sql};
use crate::model::error::Result;
use crate::model::ids::JobId;

/// Where a job's original is, and what it must read as.
pub struct Location {
    pub length: u64,
    pub checksum: String,
    /// `None` while the bytes are in the database.
    pub file: Option<String>,
    pub inline_bytes: Option<Vec<u8>>,
    pub wrapped_key: Option<Vec<u8>>,
}

impl FromRow for Location {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            length: row.get("length")?,
            checksum: row.get("checksum")?,
            file: row.get("file")?,
            inline_bytes: row.get("bytes")?,
            wrapped_key: row.get("file_key")?,
        })
    }
}

pub struct JobFile {
    pub job: JobId,
    pub file: String,
}

impl FromRow for JobFile {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { job: row.get("id")?, file: row.get("file")? })
    }
}

pub struct JobKey {
    pub job: JobId,
    /// Encrypted with a key from the key file.
    pub wrapped: Vec<u8>,
}

impl FromRow for JobKey {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { job: row.get("id")?, wrapped: row.get("file_key")? })
    }
}

pub async fn location(db: &dyn Read, job: JobId) -> Result<Option<Location>> {
    sql("SELECT j.bytes AS length, j.checksum, j.file, j.file_key, b.bytes
         FROM job j LEFT JOIN job_bytes b ON b.job_id = j.id
         WHERE j.id = $1")
    .bind(job)
    .optional(db)
    .await
}

pub async fn has_job(db: &dyn Read, job: JobId) -> Result<bool> {
    sql("SELECT id FROM job WHERE id = $1").bind(job).exists(db).await
}

pub async fn job_of(db: &dyn Read, file: &str) -> Result<Option<JobId>> {
    sql("SELECT id FROM job WHERE file = $1").bind(file).optional(db).await
}

/// The files that jobs have in the spool.
pub async fn in_spool(db: &dyn Read) -> Result<Vec<String>> {
    // `0` is the character after `/`. A range can use the index on both engines.
    sql("SELECT file FROM job WHERE file >= 'spool/' AND file < 'spool0'").all(db).await
}

/// Whether a job or an upload has the file.
pub async fn is_named(db: &dyn Read, file: &str) -> Result<bool> {
    sql("SELECT file FROM job WHERE file = $1
         UNION ALL SELECT file FROM upload WHERE file = $1")
    .bind(file)
    .exists(db)
    .await
}

/// Whether a file of the archive is a job's, is about to go, or may come from work under way on `job`.
pub async fn is_accounted_for(db: &dyn Read, file: &str, job: Option<JobId>) -> Result<bool> {
    sql("SELECT EXISTS (SELECT 1 FROM job WHERE file = $1)
             OR EXISTS (SELECT 1 FROM garbage WHERE file = $1)
             OR EXISTS (SELECT 1 FROM job WHERE id = $2 AND scrub = 1)
             OR EXISTS (SELECT 1 FROM load WHERE job_id = $2 AND archived_at IS NULL)")
    .bind(file)
    .bind(job)
    .one(db)
    .await
}

/// The files of the jobs that had arrived by then, but for those that are being loaded.
pub async fn arrived_by(db: &dyn Read, time: Timestamp) -> Result<Vec<JobFile>> {
    sql("SELECT id, file FROM job j
         WHERE file IS NOT NULL AND arrived_at <= $1
           AND NOT EXISTS (SELECT 1 FROM load WHERE job_id = j.id AND archived_at IS NULL)
         ORDER BY id")
    .bind(time)
    .all(db)
    .await
}

pub async fn insert_inline_bytes(tx: &Tx, job: JobId, bytes: Vec<u8>) -> Result<()> {
    sql("INSERT INTO job_bytes (job_id, bytes) VALUES ($1, $2)").bind(job).bind(bytes).run(tx).await
}

pub async fn delete_inline_bytes(tx: &Tx, job: JobId) -> Result<()> {
    sql("DELETE FROM job_bytes WHERE job_id = $1").bind(job).run(tx).await
}

/// Gives the job this key unless it has one, and returns the one that it has then. `None` if there is no such job.
pub async fn set_key_if_none(tx: &Tx, job: JobId, wrapped: Vec<u8>) -> Result<Option<Vec<u8>>> {
    sql("UPDATE job SET file_key = coalesce(file_key, $2) WHERE id = $1 RETURNING file_key")
        .bind(job)
        .bind(wrapped)
        .optional(tx)
        .await
}

pub async fn replace_key(tx: &Tx, key: JobKey) -> Result<()> {
    sql("UPDATE job SET file_key = $2 WHERE id = $1").bind(key.job).bind(key.wrapped).run(tx).await
}

/// The key of the newest job that has one.
pub async fn last_key(db: &dyn Read) -> Result<Option<JobKey>> {
    sql("SELECT id, file_key FROM job WHERE file_key IS NOT NULL ORDER BY id DESC LIMIT 1").optional(db).await
}

/// The next batch of keys.
pub async fn keys_after(db: &dyn Read, job: JobId) -> Result<Vec<JobKey>> {
    sql("SELECT id, file_key FROM job WHERE file_key IS NOT NULL AND id > $1 ORDER BY id LIMIT $2")
        .bind(job)
        .bind(BATCH)
        .all(db)
        .await
}

pub async fn begin_upload(tx: &Tx, file: &str, at: Timestamp) -> Result<()> {
    sql("INSERT INTO upload (file, at) VALUES ($1, $2)").bind(file).bind(at).run(tx).await
}

/// Returns whether it was still under way.
pub async fn end_upload(tx: &Tx, file: &str) -> Result<bool> {
    Ok(sql("DELETE FROM upload WHERE file = $1").bind(file).changed(tx).await? == 1)
}

pub async fn delete_uploads_before(tx: &Tx, time: Timestamp) -> Result<()> {
    sql("DELETE FROM upload WHERE at < $1").bind(time).run(tx).await
}

pub async fn garbage(db: &dyn Read) -> Result<Vec<String>> {
    sql("SELECT file FROM garbage").all(db).await
}

/// Gives a file up. It is removed from every tier with the next residue, which the caller must note.
pub async fn add_garbage(tx: &Tx, file: &str) -> Result<()> {
    sql("INSERT INTO garbage (file) VALUES ($1) ON CONFLICT DO NOTHING").bind(file).run(tx).await
}

pub async fn delete_garbage(tx: &Tx, file: &str) -> Result<()> {
    sql("DELETE FROM garbage WHERE file = $1").bind(file).run(tx).await
}
