//! Jobs: their arrival, what the rules made of them, and their end.

use std::io::{Read, Seek};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sqlx::Row as _;

use super::original::archive_file;
use super::selection::{Selection, capture};
use super::writer::change;
use super::{Columns, Connection, Draft, JobId, Missing, PAGE_OF_ROWS, Query, Row, Store, Work, to_json};
use crate::decode::{self, Decoding, Format};
use crate::model::attributes::Attributes;
use crate::model::error::{Result, bail, ensure};
use crate::model::units::local_date;
use crate::rules::Target;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, clap::ValueEnum, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum JobState {
    /// Safe, and waiting for the rules
    Received,
    /// Waiting for an operator
    Held,
    /// Queued for its destinations, or sent to them
    Routed,
    /// Being split and indexed
    Archiving,
    /// Its documents are in the archive
    Archived,
}

serde_plain::derive_display_from_serialize!(JobState);

#[derive(Debug, Clone)]
pub struct Job {
    pub id: JobId,
    pub state: JobState,
    /// Why it is held.
    pub reason: Option<String>,
    pub arrived: Timestamp,
    pub attributes: Attributes,
    /// The attributes before rules changed them, if any did.
    pub as_sent: Option<Attributes>,
    /// What its session knew of its format.
    pub format: Format,
    pub bytes: u64,
    /// Some of its pages have expired.
    pub is_cut_down: bool,
    pub decoded: Option<Decoded>,
}

impl Job {
    /// How to read the job's `bytes`: by what its session knew, then by a rule's `format`, then by detection.
    pub fn decode(&self, bytes: &mut (impl Read + Seek), format: &Format) -> Result<Decoded> {
        let stated = self.format.or(format);
        let format = decode::detect_job(bytes, &stated, &self.attributes)?;
        let detected =
            format.keys(&stated).into_iter().filter_map(|(key, _, detected)| detected.then_some(key)).collect();
        Ok(Decoded { format, detected, remarks: Vec::new() })
    }
}

/// How a job was last read.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Decoded {
    pub format: Decoding,
    /// The keys of `format` that no rule stated.
    pub detected: Vec<String>,
    pub remarks: Vec<String>,
}

pub struct Arrival {
    pub draft: Draft,
    pub attributes: Attributes,
    /// Why it is to be held instead of going through the rules.
    pub held: Option<String>,
    pub format: Format,
    pub origin: Origin,
}

impl Arrival {
    pub fn new(draft: Draft, attributes: Attributes) -> Self {
        Self { draft, attributes, held: None, format: Format::default(), origin: Origin::Sender }
    }
}

/// What a job is made from. That is used up in the job's own commit, so it makes exactly one job.
pub enum Origin {
    Sender,
    Transfer(i64),
    /// The name of a watched folder's claim.
    Claim(String),
    Selection(Selection),
    /// A document that came with its index values, and goes straight into the archive.
    Indexed {
        token: String,
        report: String,
    },
}

impl Origin {
    /// Returns the files to remove after the commit.
    async fn use_up(self, db: &mut Connection, job: JobId) -> Result<Vec<String>> {
        let query = match self {
            Self::Sender => return Ok(Vec::new()),
            Self::Selection(selection) => return capture(db, job, &selection).await,
            Self::Transfer(id) => sqlx::query("DELETE FROM transfer WHERE id = $1").bind(id),
            Self::Claim(token) => {
                sqlx::query("INSERT INTO claim (token) VALUES ($1) ON CONFLICT DO NOTHING").bind(token)
            }
            Self::Indexed { token, report } => {
                sqlx::query("INSERT INTO load (job_id, report, intercepted) VALUES ($1, $2, 1)")
                    .bind(job.0)
                    .bind(report)
                    .execute(&mut *db)
                    .await?;
                set_state(db, job, JobState::Archiving, None).await?;
                sqlx::query("INSERT INTO claim VALUES ($1, $2) ON CONFLICT DO NOTHING").bind(token).bind(job.0)
            }
        };
        ensure!(query.execute(db).await?.rows_affected() == 1, "this is a job already");
        Ok(Vec::new())
    }
}

/// Proof that jobs are durable. Only a commit makes one, so a sender cannot be answered early.
pub struct Receipt(Vec<Job>);

impl Receipt {
    pub fn jobs(&self) -> &[Job] {
        &self.0
    }
}

/// What the rules decided for a received job.
pub struct Routing {
    pub job: JobId,
    /// The attributes, if rules changed them, and what they were as sent.
    pub attributes: Option<(Attributes, Attributes)>,
    pub report: Option<String>,
    pub targets: Vec<Target>,
    pub held: Option<String>,
}

fn job(row: &Row) -> Result<Job> {
    Ok(Job {
        id: JobId(row.try_get("id")?),
        state: serde_plain::from_str(row.try_get("state")?)?,
        reason: row.try_get("reason")?,
        arrived: row.time("arrived_at")?.unwrap_or_default(),
        attributes: row.json("attributes")?,
        as_sent: row.json("as_sent")?,
        format: row.json("format")?,
        bytes: row.count("bytes")?,
        is_cut_down: row.try_get::<Option<&str>, _>("kept")?.is_some(),
        decoded: row.json("decoded")?,
    })
}

pub(super) async fn set_state(db: &mut Connection, job: JobId, state: JobState, reason: Option<&str>) -> Result<()> {
    sqlx::query("UPDATE job SET state = $2, reason = $3 WHERE id = $1")
        .bind(job.0)
        .bind(state.to_string())
        .bind(reason)
        .execute(db)
        .await?;
    Ok(())
}

pub(super) async fn set_decoded(db: &mut Connection, job: JobId, decoded: &Decoded) -> Result<()> {
    sqlx::query("UPDATE job SET decoded = $2 WHERE id = $1").bind(job.0).bind(to_json(decoded)).execute(db).await?;
    Ok(())
}

async fn state(db: &mut Connection, job: JobId) -> Result<Option<JobState>> {
    let state: Option<String> =
        sqlx::query_scalar("SELECT state FROM job WHERE id = $1").bind(job.0).fetch_optional(db).await?;
    Ok(state.as_deref().map(serde_plain::from_str).transpose()?)
}

/// Takes a job out of the spool, and returns the files to remove after the commit. The archive keeps what it has.
pub(super) async fn delete(db: &mut Connection, job: JobId) -> Result<Vec<String>> {
    let loads = sqlx::query_as("SELECT count(*), count(archived_at) FROM load WHERE job_id = $1").bind(job.0);
    let (all, archived): (i64, i64) = loads.fetch_one(&mut *db).await?;
    if all > 0 {
        return set_state(db, job, if all == archived { JobState::Archived } else { JobState::Archiving }, None)
            .await
            .map(|()| Vec::new());
    }
    let file: Option<String> =
        sqlx::query_scalar("DELETE FROM job WHERE id = $1 RETURNING file").bind(job.0).fetch_one(db).await?;
    // A load that failed may have packed it.
    Ok(file.into_iter().chain([archive_file(job, "")]).collect())
}

/// A routed job ends with its last delivery, unless none of them was sent: then it is held, and so not lost.
pub(super) async fn end_if_done(db: &mut Connection, job: JobId) -> Result<Vec<String>> {
    let done = "SELECT delivered FROM job WHERE id = $1 AND state = 'routed' AND NOT EXISTS (SELECT 1 FROM delivery WHERE job_id = $1)";
    match sqlx::query_scalar::<_, i64>(done).bind(job.0).fetch_optional(&mut *db).await? {
        None => Ok(Vec::new()),
        Some(0) => set_state(db, job, JobState::Held, Some("its deliveries were removed before any was sent"))
            .await
            .map(|()| Vec::new()),
        Some(_) => delete(db, job).await,
    }
}

impl Store {
    /// Makes jobs durable, all or none.
    pub async fn commit(&self, arrivals: Vec<Arrival>) -> Result<Receipt> {
        let (mut sealed, has_objects) = (Vec::new(), self.has_objects());
        for Arrival { draft, attributes, held, format, origin } in arrivals {
            sealed.push((draft.seal(self).await?, attributes, held, format, origin));
        }
        let (jobs, _locks, unused) = change!(self, |db| {
            let (mut jobs, mut files, mut unused) = (Vec::new(), Vec::new(), Vec::new());
            for (draft, mut attributes, reason, format, origin) in sealed {
                let arrived = Timestamp::now();
                attributes.set("bytes", draft.length);
                attributes.set("arrived", local_date(arrived));
                let state = if reason.is_some() { JobState::Held } else { JobState::Received };
                let name = draft.file.as_ref().map(|(name, _)| name);
                let insert = "INSERT INTO job (queue, state, reason, arrived_at, attributes, bytes, checksum, file, name, format, user_name)
                              VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11) RETURNING id";
                let id = sqlx::query_scalar(insert)
                    .bind(attributes.get("queue"))
                    .bind(state.to_string())
                    .bind(&reason)
                    .bind(arrived.as_millisecond())
                    .bind(to_json(&attributes))
                    .bind(draft.length as i64)
                    .bind(draft.checksum)
                    .bind(name).bind(attributes.get("name")).bind(to_json(&format)).bind(attributes.get("user"))
                    .fetch_one(&mut *db)
                    .await?;
                match draft.file {
                    Some((name, _)) if has_objects => super::objects::end_upload(db, &name).await?,
                    Some((_, file)) => files.push(file),
                    None => {
                        _ = sqlx::query("INSERT INTO job_bytes VALUES ($1, $2)")
                            .bind(id)
                            .bind(draft.bytes)
                            .execute(&mut *db)
                            .await?
                    }
                }
                unused.extend(origin.use_up(db, JobId(id)).await?);
                jobs.push(Job { id: JobId(id), state, reason, arrived, attributes, as_sent: None, format,
                    bytes: draft.length, is_cut_down: false, decoded: None,
                });
            }
            // A commit that reports failure may still have happened, so from here on the files stay.
            files.iter_mut().for_each(|file| file.disable_cleanup(true));
            Ok((jobs, files, unused))
        })
        .await?;
        self.ring(Work::Jobs);
        self.remove_files(unused).await;
        Ok(Receipt(jobs))
    }

    pub async fn has_taken(&self, claim: &str) -> Result<bool> {
        Ok(sqlx::query("SELECT token FROM claim WHERE token = $1")
            .bind(claim)
            .fetch_optional(self.readers())
            .await?
            .is_some())
    }

    pub async fn forget_claim(&self, claim: String) -> Result<()> {
        change!(self, |db| {
            Ok(sqlx::query("DELETE FROM claim WHERE token = $1").bind(claim).execute(db).await.map(drop)?)
        })
        .await
    }

    pub async fn job(&self, id: JobId) -> Result<Job> {
        let row = sqlx::query("SELECT * FROM job WHERE id = $1").bind(id.0).fetch_optional(self.readers()).await?;
        job(&row.ok_or_else(|| Missing(format!("job {id}")))?)
    }

    /// The next few jobs after `after` that are in one of the states, or in any if none is given. Oldest first.
    pub async fn jobs(&self, states: &[JobState], after: JobId) -> Result<Vec<Job>> {
        self.jobs_beyond(states, after, false).await
    }

    /// The same, backwards.
    pub async fn latest_jobs(&self, states: &[JobState], before: JobId) -> Result<Vec<Job>> {
        self.jobs_beyond(states, before, true).await
    }

    async fn jobs_beyond(&self, states: &[JobState], last: JobId, newest_first: bool) -> Result<Vec<Job>> {
        let ((beyond, way), mut query) = (super::direction(newest_first), Query::new("SELECT * FROM job WHERE id "));
        query.push(beyond).push_bind(last.0);
        if !states.is_empty() {
            query.push(" AND state IN ").push_list(states.iter().map(JobState::to_string));
        }
        query.push(format!(" ORDER BY id {way} LIMIT ")).push_bind(PAGE_OF_ROWS);
        query.build().fetch_all(self.readers()).await?.iter().map(job).collect()
    }

    /// The next few jobs of `queue` that are held or still on their way somewhere, oldest first.
    pub async fn unfinished_jobs(&self, queue: &str, after: JobId) -> Result<Vec<Job>> {
        let query = "SELECT * FROM job WHERE queue = $1 AND id > $2 AND id IN (
                         SELECT id FROM job WHERE state IN ('received', 'held', 'archiving')
                         UNION SELECT job_id FROM delivery WHERE state != 'sent' AND bundle_id IS NULL)
                     ORDER BY id LIMIT $3";
        sqlx::query(query)
            .bind(queue)
            .bind(after.0)
            .bind(PAGE_OF_ROWS)
            .fetch_all(self.readers())
            .await?
            .iter()
            .map(job)
            .collect()
    }

    pub async fn job_counts(&self) -> Result<Vec<(String, i64)>> {
        Ok(sqlx::query_as("SELECT state, count(*) FROM job GROUP BY state").fetch_all(self.readers()).await?)
    }

    /// Carries out what the rules decided, in order, for those of the jobs that are still `received`.
    pub async fn route(&self, routings: Vec<Routing>) -> Result<()> {
        let (loads, deliveries) =
            (routings.iter().any(|one| one.report.is_some()), routings.iter().any(|one| !one.targets.is_empty()));
        let files = change!(self, |db| {
            let mut files = Vec::new();
            for Routing { job, attributes, report, targets, held } in routings {
                let state = match (&report, targets.is_empty()) {
                    (Some(_), _) => JobState::Archiving,
                    (None, false) => JobState::Routed,
                    (None, true) => JobState::Held,
                };
                let update = "UPDATE job SET state = $2, reason = $3 WHERE id = $1 AND state = 'received'
                              RETURNING delivered + (SELECT count(*) FROM delivery WHERE job_id = $1 AND bundle_id IS NULL)";
                let update = sqlx::query_scalar(update).bind(job.0).bind(state.to_string()).bind(held);
                let Some(printed_before): Option<i64> = update.fetch_optional(&mut *db).await? else { continue };
                if let Some((now, as_sent)) = attributes {
                    let update = sqlx::query("UPDATE job SET attributes = $2, as_sent = $3, queue = $4, name = $5, user_name = $6 WHERE id = $1").bind(job.0);
                    update.bind(to_json(&now)).bind(to_json(&as_sent)).bind(now.get("queue")).bind(now.get("name")).bind(now.get("user")).execute(&mut *db).await?;
                }
                if let Some(report) = report {
                    sqlx::query("INSERT INTO load (job_id, report) VALUES ($1, $2)").bind(job.0).bind(report).execute(&mut *db).await?;
                }
                // A job that is reprocessed because it could not be archived must not print a second time.
                if printed_before > 0 {
                    files.extend(end_if_done(db, job).await?);
                    continue;
                }
                for target in targets {
                    super::delivery::add_delivery(db, job, None, &target).await?;
                }
            }
            Ok(files)
        })
        .await?;
        [(loads, Work::Loads), (deliveries, Work::Deliveries)]
            .into_iter()
            .filter(|work| work.0)
            .for_each(|work| self.ring(work.1));
        self.remove_files(files).await;
        Ok(())
    }

    /// Puts a held job before the rules again.
    pub async fn reprocess_job(&self, job: JobId) -> Result<()> {
        change!(self, |db| {
            match state(db, job).await? {
                Some(JobState::Held | JobState::Received) => set_state(db, job, JobState::Received, None).await,
                Some(state) => bail!("job {job} is {state}; only a held job can be reprocessed"),
                None => bail!(Missing(format!("job {job}"))),
            }
        })
        .await?;
        self.ring(Work::Jobs);
        Ok(())
    }

    /// Deletes a job that is not in the archive, with its deliveries.
    pub async fn delete_job(&self, job: JobId) -> Result<()> {
        let who = self.who();
        let files = change!(self, |db| {
            super::audit::record(db, &who, "delete", serde_json::json!({ "job": job })).await?;
            match state(db, job).await? {
                Some(state @ (JobState::Archiving | JobState::Archived)) => {
                    bail!("job {job} is {state}, and stays for as long as its documents")
                }
                Some(_) => delete(db, job).await,
                None => bail!(Missing(format!("job {job}"))),
            }
        })
        .await?;
        self.remove_files(files).await;
        Ok(())
    }

    /// Takes back what of a job has not happened yet, at its sender's wish. The archive keeps what it has.
    /// Returns whether there was anything to take back.
    pub async fn withdraw_job(&self, job: JobId) -> Result<bool> {
        let (withdrawn, files) = change!(self, |db| {
            let unsent = "DELETE FROM delivery WHERE job_id = $1 AND bundle_id IS NULL AND state != 'sent'";
            let cancelled = sqlx::query(unsent).bind(job.0).execute(&mut *db).await?.rows_affected() > 0;
            match state(db, job).await? {
                Some(JobState::Archiving | JobState::Archived) | None => Ok((cancelled, Vec::new())),
                Some(JobState::Routed) if !cancelled => Ok((false, Vec::new())),
                Some(_) => Ok((true, delete(db, job).await?)),
            }
        })
        .await?;
        self.remove_files(files).await;
        Ok(withdrawn)
    }
}
