//! Jobs that the service was reading when it died.
//!
//! While a job is open, an empty file in the data folder names it and the node. A process that dies leaves those behind.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;

use super::event::{EventKind, raise};
use super::queue::line_up_all;
use super::writer::change;
use super::{JobId, Store};
use crate::model::error::Result;

const FOLDER: &str = "reading";
/// One death may be anybody's doing.
const DEATHS: usize = 2;
const REMEMBERED: Duration = Duration::from_secs(86_400);

pub struct Reading(PathBuf);

impl Drop for Reading {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.0);
    }
}

impl Store {
    pub(super) fn reading(&self, job: JobId) -> Option<Reading> {
        let path = self.0.folder.join(FOLDER).join(format!("{job}.{}.{}", self.0.serving.get()?, fastrand::u32(..)));
        File::create(&path).ok().map(|_| Reading(path))
    }

    /// The jobs that were open at several deaths, each with its traces, which go when they are dropped.
    pub fn suspects(&self) -> Result<Vec<(JobId, Vec<impl Sized + use<>>)>> {
        let (folder, mut jobs) =
            (self.0.folder.join(FOLDER), BTreeMap::<JobId, (BTreeSet<String>, Vec<PathBuf>)>::new());
        _ = fs::create_dir(&folder);
        for entry in folder.read_dir().into_iter().flatten().flatten() {
            let (name, age) = (entry.file_name(), entry.metadata()?.modified()?.elapsed().unwrap_or_default());
            match name.to_string_lossy().split('.').collect::<Vec<_>>()[..] {
                [job, node, _]
                    if age < REMEMBERED
                        && let Ok(job) = job.parse() =>
                {
                    let (nodes, traces) = jobs.entry(job).or_default();
                    nodes.insert(node.into());
                    traces.push(entry.path());
                }
                _ => _ = fs::remove_file(entry.path()),
            }
        }
        jobs.retain(|_, (nodes, _)| nodes.len() >= DEATHS);
        Ok(jobs.into_iter().map(|(job, (_, traces))| (job, traces.into_iter().map(Reading).collect())).collect())
    }

    /// Stops all work on a job that the service would start by itself.
    pub async fn quarantine(&self, job: JobId, reason: String) -> Result<()> {
        change!(self, |db| {
            for statement in [
                "UPDATE job SET state = 'held', reason = $2 WHERE id = $1 AND state IN ('received', 'archiving')",
                "UPDATE delivery SET state = 'held', reason = $2 WHERE job_id = $1 AND state IN ('queued', 'retrying')",
            ] {
                sqlx::query(statement).bind(job.0).bind(&reason).execute(&mut *db).await?;
            }
            for statement in [
                "DELETE FROM load WHERE job_id = $1 AND archived_at IS NULL",
                "UPDATE load SET wants_text = 0 WHERE job_id = $1",
                "UPDATE ledger SET pages = 0 WHERE job_id = $1 AND pages IS NULL",
            ] {
                sqlx::query(statement).bind(job.0).execute(&mut *db).await?;
            }
            line_up_all(db).await?;
            raise(db, EventKind::Alert, &format!("job {job} is held: {reason}"), json!({ "job": job })).await
        })
        .await
    }
}
