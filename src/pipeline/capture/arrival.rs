//! Making jobs durable.

use jiff::Timestamp;
use serde_json::json;

use crate::blobs::Draft;
use crate::db::jobs::{self, Job};
use crate::db::loads::{self, NewLoad};
use crate::db::{Tx, Work, audit, transfers};
use crate::decode::Format;
use crate::model::attributes::Attributes;
use crate::model::error::{Result, ensure};
use crate::model::ids::{JobId, TransferId};
use crate::model::state::JobState;
use crate::model::units::local_date;
use crate::store::Store;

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
    /// Somebody's `submit`, by their name in the audit trail.
    Person(String),
    Transfer(TransferId),
    /// The name of a watched folder's claim.
    Claim(String),
    /// Held jobs that a selector has combined.
    Selection(super::Selection),
    /// A document that came with its index values, and goes straight into the archive.
    Indexed {
        token: String,
        report: String,
    },
}

impl Origin {
    async fn use_up(self, tx: &Tx, job: &Job) -> Result<()> {
        let was_unused = match self {
            Self::Sender => true,
            Self::Person(who) => {
                return audit::record(
                    tx,
                    &who,
                    "submit",
                    json!({ "job": job.id, "queue": job.attributes.get("queue") }),
                )
                .await;
            }
            Self::Selection(selection) => return selection.capture(tx, job.id).await,
            Self::Transfer(id) => transfers::delete(tx, id).await?,
            Self::Claim(token) => jobs::add_claim(tx, &token, None).await?,
            Self::Indexed { token, report } => {
                loads::insert(tx, NewLoad { job: job.id, report: &report, ..NewLoad::default() }).await?;
                jobs::set_state(tx, job.id, JobState::Archiving).await?;
                tx.notify(Work::Loads);
                jobs::add_claim(tx, &token, Some(job.id)).await?
            }
        };
        ensure!(was_unused, Conflict, "this is a job already");
        Ok(())
    }
}

/// Proof that jobs are durable. Only a commit makes one, so a sender cannot be answered early.
pub struct Receipt(Vec<Job>);

impl Receipt {
    pub fn jobs(&self) -> &[Job] {
        &self.0
    }
}

/// Makes jobs that have come from outside durable, all or none, and logs and counts them.
pub async fn accept(store: &Store, arrivals: Vec<Arrival>) -> Result<Receipt> {
    let receipt = commit(store, arrivals).await?;
    for job in receipt.jobs() {
        let [source, queue, name, user] = ["source", "queue", "name", "user"].map(|name| job.attributes.get(name));
        match &job.reason {
            None => tracing::info!(job = %job.id, source, queue, name, user, bytes = job.bytes, "received"),
            Some(reason) => {
                tracing::warn!(job = %job.id, source, queue, name, user, bytes = job.bytes, reason, "received and held");
            }
        }
        metrics::counter!("spoolgate_jobs_received_total", "source" => source.to_owned()).increment(1);
        metrics::counter!("spoolgate_bytes_received_total").increment(job.bytes);
    }
    Ok(receipt)
}

/// Makes jobs durable, all or none.
pub async fn commit(store: &Store, arrivals: Vec<Arrival>) -> Result<Receipt> {
    let mut contents = Vec::new();
    let mut new_jobs = Vec::new();
    for Arrival { draft, attributes, held, format, origin } in arrivals {
        let sealed = store.blobs.seal(draft).await?;
        let job = Job {
            id: JobId::default(),
            state: if held.is_some() { JobState::Held } else { JobState::Received },
            reason: held,
            arrived: Timestamp::now(),
            attributes,
            as_sent: None,
            format,
            bytes: sealed.length,
            is_cut_down: false,
            decoded: None,
        };
        contents.push(sealed);
        new_jobs.push((job, origin));
    }
    let committing = store.write(async move |tx| {
        let mut committed = Vec::new();
        for ((mut job, origin), sealed) in new_jobs.into_iter().zip(&mut contents) {
            // Taken here, so that later ids never have earlier times.
            job.arrived = Timestamp::now();
            job.attributes.set("bytes", job.bytes);
            job.attributes.set("arrived", local_date(job.arrived));
            job.id = jobs::insert(&tx, &job, &sealed.checksum, sealed.file()).await?;
            sealed.attach(&tx, job.id).await?;
            origin.use_up(&tx, &job).await?;
            committed.push(job);
        }
        // A commit that reports failure may still have happened, so from here on the files stay.
        for sealed in &mut contents {
            sealed.keep();
        }
        tx.notify(Work::Jobs);
        // The files stay locked until the commit is over.
        Ok((committed, contents))
    });
    let (jobs, _contents) = committing.await?;
    Ok(Receipt(jobs))
}
