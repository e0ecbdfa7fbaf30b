//! What a selector captures from the held jobs, and the loads that it replaces.

use super::job::{delete, set_state};
use super::writer::change;
use super::{Connection, JobId, JobState, LoadId, Store, Work};
use crate::model::attributes::Attributes;
use crate::model::error::{Result, ensure};

#[derive(Clone)]
pub struct Selection {
    pub selector: String,
    /// Several if they are combined into a new job.
    pub sources: Vec<JobId>,
    /// What each of them must still be held for.
    pub reason: &'static str,
    pub report: String,
    pub keep_sources: bool,
    pub line_limit: Option<u64>,
    /// The load takes the place of the report's loads of the same job name and user, up to this one.
    pub replaces: LoadId,
}

async fn is_still_held(db: &mut Connection, job: JobId, reason: &str) -> Result<bool> {
    Ok(sqlx::query("SELECT id FROM job WHERE id = $1 AND state = 'held' AND reason = $2")
        .bind(job.0)
        .bind(reason)
        .fetch_optional(db)
        .await?
        .is_some())
}

/// Queues `job` for the archive, and deals with the sources. Returns the files to remove after the commit.
pub(super) async fn capture(db: &mut Connection, job: JobId, selection: &Selection) -> Result<Vec<String>> {
    for &source in &selection.sources {
        ensure!(is_still_held(db, source, selection.reason).await?, "job {source} is no longer held");
    }
    let insert = sqlx::query("INSERT INTO load (job_id, report, line_limit, replaces) VALUES ($1, $2, $3, $4)")
        .bind(job.0)
        .bind(&selection.report);
    insert.bind(selection.line_limit.map(|limit| limit as i64)).bind(selection.replaces.0).execute(&mut *db).await?;
    set_state(db, job, JobState::Archiving, None).await?;
    let (mut files, kept) = (Vec::new(), format!("kept after selector \"{}\" captured it", selection.selector));
    for &source in &selection.sources {
        if selection.keep_sources {
            set_state(db, source, JobState::Held, Some(&kept)).await?;
        } else if source != job {
            files.extend(delete(db, source).await?);
        }
    }
    Ok(files)
}

impl Store {
    /// Captures one held job as it is, unless something else has dealt with it meanwhile.
    pub async fn select(&self, selection: Selection) -> Result<Option<JobId>> {
        let job = selection.sources[0];
        let captured = change!(self, |db| {
            if is_still_held(db, job, selection.reason).await? {
                capture(db, job, &selection).await.map(|_| Some(job))
            } else {
                Ok(None)
            }
        })
        .await?;
        self.ring(Work::Loads);
        Ok(captured)
    }

    /// The latest load of a job of this name and user as `report`, in the archive or on its way there.
    pub async fn latest_load(&self, report: &str, job: &Attributes) -> Result<Option<LoadId>> {
        let query = "SELECT max(l.id) FROM load l JOIN job j ON j.id = l.job_id
                     WHERE l.report = $1 AND j.name = $2 AND j.user_name = $3 AND l.withdrawn_at IS NULL";
        let id: Option<i64> = sqlx::query_scalar(query)
            .bind(report)
            .bind(job.get("name"))
            .bind(job.get("user"))
            .fetch_one(self.readers())
            .await?;
        Ok(id.map(LoadId))
    }
}
