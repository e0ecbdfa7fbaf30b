//! Jobs whose bytes a report has already: finding them, and skipping, holding and releasing them.

use serde_json::json;
use sqlx::Row as _;

use super::job::{delete, set_state};
use super::load::ensure_claimed;
use super::writer::change;
use super::{Columns, Connection, Flag, JobId, JobState, Load, Node, Store, Work, audit};
use crate::model::attributes::Attributes;
use crate::model::error::{Context, Result};

/// How the reason of a held duplicate starts.
const REASON: &str = "duplicate";

/// A job that has lost documents does not count, since the new one would bring pages that the archive lacks.
/// Nor does one that came with other index values.
async fn twin(db: &mut Connection, load: &Load) -> Result<Option<JobId>> {
    let query = "SELECT b.id, a.attributes AS ours, b.attributes AS theirs FROM job a CROSS JOIN job b CROSS JOIN load l
                 WHERE a.id = $1 AND b.checksum = a.checksum AND b.id != a.id AND (b.id < a.id OR NOT $3)
                 AND b.kept IS NULL AND b.scrub = 0 AND l.job_id = b.id AND l.report || '' = $2 AND b.id > $4
                 AND l.archived_at IS NOT NULL AND l.withdrawn_at IS NULL AND l.superseded_at IS NULL ORDER BY b.id LIMIT 1";
    let (query, mut after) =
        (|| sqlx::query(query).bind(load.job.0).bind(&load.report).bind(load.supersedes.is_some()), 0_i64);
    while let Some(row) = query().bind(after).fetch_optional(&mut *db).await? {
        let (ours, theirs): (Attributes, Attributes) = (row.json("ours")?, row.json("theirs")?);
        after = row.try_get("id")?;
        if ours.iter().all(|(name, value)| !name.starts_with("index.") || theirs.get(name) == value) {
            return Ok(Some(JobId(after)));
        }
    }
    Ok(None)
}

impl Store {
    /// The first other job that is in the archive as the load's report, with the same bytes.
    pub async fn twin_of(&self, load: &Load) -> Result<Option<JobId>> {
        twin(&mut *self.readers().acquire().await?, load).await
    }

    pub async fn is_released(&self, load: &Load) -> Result<bool> {
        let query = sqlx::query("SELECT 1 FROM duplicate WHERE job_id = $1 AND report = $2 AND released = 1");
        Ok(query.bind(load.job.0).bind(&load.report).fetch_optional(self.readers()).await?.is_some())
    }

    /// Queues the load that a held duplicate was taken out of. The rules are not asked again, so nothing prints twice.
    pub async fn release_duplicate(&self, job: JobId) -> Result<()> {
        let who = self.who();
        change!(self, |db| {
            let release = "UPDATE duplicate SET released = 1 WHERE job_id = $1
                           AND EXISTS (SELECT 1 FROM job WHERE id = $1 AND state = 'held' AND reason LIKE $2 || '%') RETURNING report";
            let report: Option<String> = sqlx::query_scalar(release).bind(job.0).bind(REASON).fetch_optional(&mut *db).await?;
            let report = report.with_context(|| format!("job {job} is not held as a duplicate"))?;
            let queue = "INSERT INTO load (job_id, report, line_limit, intercepted, replaces)
                         SELECT job_id, report, line_limit, intercepted, replaces FROM duplicate WHERE job_id = $1";
            sqlx::query(queue).bind(job.0).execute(&mut *db).await?;
            set_state(db, job, JobState::Archiving, None).await?;
            audit::record(db, &who, "release", json!({ "job": job, "report": report })).await
        })
        .await?;
        self.ring(Work::Loads);
        Ok(())
    }
}

impl Node {
    /// Gives a load up, and holds its job until an operator releases or deletes it.
    pub async fn hold_duplicate(&self, load: &Load, twin: JobId) -> Result<()> {
        let (node, load) = (self.id, load.clone());
        let reason = format!("{REASON} of job {twin} in report \"{}\"; job release archives it anyway", load.report);
        change!(self.store, |db| {
            ensure_claimed(db, &load, node).await?;
            for statement in [
                "DELETE FROM duplicate WHERE job_id = (SELECT job_id FROM load WHERE id = $1)",
                "INSERT INTO duplicate SELECT job_id, report, line_limit, intercepted, replaces, 0 FROM load WHERE id = $1",
                "DELETE FROM load WHERE id = $1",
            ] {
                sqlx::query(statement).bind(load.id.0).execute(&mut *db).await?;
            }
            set_state(db, load.job, JobState::Held, Some(&reason)).await
        })
        .await
    }

    /// Gives a load up, and records that in the same transaction. Returns false, and changes nothing, if `expected`
    /// has left the archive meanwhile.
    pub async fn skip_duplicate(&self, load: &Load, expected: JobId) -> Result<bool> {
        let (node, load, who) = (self.id, load.clone(), self.store.who());
        let (skipped, files) = change!(self.store, |db| {
            ensure_claimed(db, &load, node).await?;
            if twin(db, &load).await? != Some(expected) {
                return Ok((false, Vec::new()));
            }
            sqlx::query("DELETE FROM load WHERE id = $1").bind(load.id.0).execute(&mut *db).await?;
            let job = "SELECT queue, name, checksum, state = 'archiving', EXISTS (SELECT 1 FROM delivery WHERE job_id = $1)
                       AND NOT EXISTS (SELECT 1 FROM load WHERE job_id = $1) FROM job WHERE id = $1";
            let (queue, name, checksum, Flag(is_archiving), Flag(is_routed)): (String, String, String, _, _) =
                sqlx::query_as(job).bind(load.job.0).fetch_one(&mut *db).await?;
            let subject = json!({ "job": load.job, "report": load.report, "same_as": expected, "queue": queue, "name": name, "checksum": checksum });
            audit::record(db, &who, "skip", subject).await?;
            // A job that a selector left in the spool stays there, and one that a route has ends with its deliveries.
            let files = match (is_archiving, is_routed) {
                (false, _) => Vec::new(),
                (true, true) => set_state(db, load.job, JobState::Routed, None).await.map(|()| Vec::new())?,
                (true, false) => delete(db, load.job).await?,
            };
            Ok((true, files))
        })
        .await?;
        self.store.remove_files(files).await;
        Ok(skipped)
    }
}
