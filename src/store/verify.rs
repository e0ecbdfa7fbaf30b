//! Checking that what is stored is what was stored.

use super::{ARCHIVE, DocumentId, Flag, JobId, Store};
use crate::model::error::{Error, Result};

impl Store {
    /// What is wrong with a job's original, if anything. Every byte is read.
    pub async fn check_original(&self, job: JobId) -> Result<Option<String>> {
        let checked = match self.original(job).await {
            Ok(original) => tokio::task::spawn_blocking(move || original.check()).await?.map_err(Error::from),
            Err(error) => Err(error),
        };
        // It may have been deleted meanwhile.
        Ok(if checked.is_err() && self.job(job).await.is_ok() {
            checked.err().map(|error| error.to_string())
        } else {
            None
        })
    }

    pub(super) async fn is_damaged(&self, file: &str) -> Result<bool> {
        let job = sqlx::query_scalar("SELECT id FROM job WHERE file = $1").bind(file);
        let Some(job) = job.fetch_optional(self.readers()).await? else { return Ok(false) };
        Ok(self.check_original(JobId(job)).await?.is_some())
    }

    pub async fn documents_of_job(&self, job: JobId) -> Result<Vec<DocumentId>> {
        let query = "SELECT d.id FROM load l JOIN document d ON d.load_id = l.id WHERE l.job_id = $1 AND l.archived_at IS NOT NULL ORDER BY d.id";
        Ok(sqlx::query_scalar(query).bind(job.0).fetch_all(self.readers()).await?.into_iter().map(DocumentId).collect())
    }

    /// The files in the archive that no job has, and that no work under way accounts for.
    pub async fn orphans(&self) -> Result<Vec<String>> {
        let mut orphans = Vec::new();
        // A tier that cannot be reached is reported with each of its jobs.
        for file in
            self.list_files(ARCHIVE.into()).await.or_else(|_| Ok::<_, Error>(self.first_tier()?.list(ARCHIVE)?))?
        {
            let job: Option<i64> = file.rsplit('/').next().and_then(|name| name.split('.').next()?.parse().ok());
            let known = "SELECT EXISTS (SELECT 1 FROM job WHERE file = $1) OR EXISTS (SELECT 1 FROM garbage WHERE file = $1)
                         OR EXISTS (SELECT 1 FROM job WHERE id = $2 AND scrub = 1) OR EXISTS (SELECT 1 FROM load WHERE job_id = $2 AND archived_at IS NULL)";
            if !sqlx::query_scalar::<_, Flag>(known).bind(&file).bind(job).fetch_one(self.readers()).await?.0
                && self.open_file(&file).await?.is_some()
            {
                orphans.push(file);
            }
        }
        Ok(orphans)
    }

    /// What the database finds wrong with itself.
    pub async fn check_database(&self) -> Result<Vec<String>> {
        let check = if self.0.engine.is_shared() { "SELECT 'ok'" } else { "PRAGMA quick_check(20)" };
        let said: Vec<String> = sqlx::query_scalar(check).fetch_all(self.readers()).await?;
        Ok(said.into_iter().filter(|line| line != "ok").chain(self.check_forms().await?).collect())
    }
}
