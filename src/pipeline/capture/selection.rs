//! Capturing jobs that are held in the spool, as a selector does.

use crate::db::loads::{self, NewLoad};
use crate::db::{Read, Tx, Work, jobs};
use crate::model::error::{Result, ensure};
use crate::model::ids::{JobId, LoadId};
use crate::model::state::JobState;
use crate::pipeline::spool;
use crate::rules::UNMATCHED;

pub struct Selection {
    pub selector: String,
    /// Several if they are combined into a new job.
    pub sources: Vec<JobId>,
    pub report: String,
    pub keep_sources: bool,
    pub line_limit: Option<u64>,
    /// The load takes the place of the report's loads of the same job name and user, up to this one.
    pub replaces: Option<LoadId>,
}

impl Selection {
    /// Whether all its sources are still held because no rule matched them.
    pub async fn is_still_possible(&self, db: &dyn Read) -> Result<bool> {
        for &source in &self.sources {
            let standing = jobs::standing(db, source).await?;
            if !standing.is_some_and(|job| job.state == JobState::Held && job.reason.as_deref() == Some(UNMATCHED)) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Queues `job` for the archive, and deals with the sources.
    pub async fn capture(&self, tx: &Tx, job: JobId) -> Result<()> {
        ensure!(self.is_still_possible(tx).await?, Conflict, "a job that was to be selected is no longer held");
        let load = NewLoad {
            job,
            report: &self.report,
            line_limit: self.line_limit,
            intercepted: false,
            replaces: self.replaces,
        };
        loads::insert(tx, load).await?;
        jobs::set_state(tx, job, JobState::Archiving).await?;
        for &source in &self.sources {
            if self.keep_sources {
                jobs::hold(tx, source, &format!("kept after selector \"{}\" captured it", self.selector)).await?;
            } else if source != job {
                spool::remove(tx, source).await?;
            }
        }
        tx.notify(Work::Loads);
        Ok(())
    }
}
