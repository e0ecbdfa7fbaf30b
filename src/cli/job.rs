//! `spoolgate job …`

use serde_json::{Value, json};

use super::Site;
use super::listing::{Style, plain};
use super::output::{Out, note, say};
use crate::model::error::Result;
use crate::render::{Options, Output};
use crate::rows;
use crate::store::{Contents, Job, JobId, JobState, Store};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the jobs, oldest first
    List {
        /// Only jobs in one of these states
        #[arg(long, value_delimiter = ',')]
        state: Vec<JobState>,
        #[command(flatten)]
        style: Style,
    },
    /// Show a job's attributes, its format, its reports and its deliveries
    Show {
        id: JobId,
        #[command(flatten)]
        style: Style,
    },
    /// Write a whole job
    Get {
        id: JobId,
        /// What to make of it
        #[arg(long = "as", value_name = "KIND", default_value = "original")]
        output: Output,
        #[command(flatten)]
        out: Out,
        #[command(flatten)]
        options: Box<Options>,
    },
    /// Run held jobs through the rules again
    Reprocess {
        #[arg(required_unless_present = "all")]
        ids: Vec<JobId>,
        /// Every held job
        #[arg(long, conflicts_with = "ids")]
        all: bool,
    },
    /// Archive jobs that are held as duplicates
    Release {
        #[arg(required = true)]
        ids: Vec<JobId>,
    },
    /// Delete jobs that are not in the archive, with their deliveries
    Delete {
        #[arg(required = true)]
        ids: Vec<JobId>,
    },
}

impl Command {
    pub async fn run(self, site: &Site) -> Result<()> {
        let store = site.store().await?;
        match self {
            Self::List { state, style } => {
                let mut listing =
                    style.listing(&["id", "arrived", "queue", "name", "user", "bytes", "state", "reason"]);
                each_job(&store, &state, async |job| listing.row(&rows::job(&job))).await?;
                listing.finish()
            }
            Self::Show { id, style } => show(&store, id, &style).await,
            Self::Get { id, output, out, options } => {
                let format = store.job(id).await?.decoded.map(|decoded| decoded.format.as_stated()).unwrap_or_default();
                store.audit("view", json!({ "job": id })).await?;
                out.render(store, Contents::Job(id, format), output, site.with_form(&options)?).await
            }
            Self::Reprocess { ids, all } => {
                let reprocess = async |id| {
                    store
                        .reprocess_job(id)
                        .await
                        .map(|()| note(format!("Job {id} goes before the service's rules again.")))
                };
                for id in ids {
                    reprocess(id).await?;
                }
                if all {
                    each_job(&store, &[JobState::Held], async |job| reprocess(job.id).await).await
                } else {
                    Ok(())
                }
            }
            Self::Release { ids } => {
                for id in ids {
                    store.release_duplicate(id).await?;
                    note(format!("Job {id} goes into the archive."));
                }
                Ok(())
            }
            Self::Delete { ids } => {
                for id in ids {
                    store.delete_job(id).await?;
                    note(format!("Job {id} is deleted."));
                }
                Ok(())
            }
        }
    }
}

pub async fn each_job(store: &Store, states: &[JobState], mut visit: impl AsyncFnMut(Job) -> Result<()>) -> Result<()> {
    let mut jobs = store.jobs(states, JobId::default()).await?;
    while let Some(last) = jobs.last().map(|job| job.id) {
        for job in jobs {
            visit(job).await?;
        }
        jobs = store.jobs(states, last).await?;
    }
    Ok(())
}

async fn show(store: &Store, id: JobId, style: &Style) -> Result<()> {
    let (job, whole) = (store.job(id).await?, rows::job_story(store, id).await?);
    if style.json {
        return say(json!([whole]));
    }

    let items = |key: &str| whole[key].as_array().cloned().unwrap_or_default();
    say(format!(
        "Job {id}, arrived {}, is {}{}",
        plain(&whole["arrived"]),
        job.state,
        job.reason.iter().map(|reason| format!(": {reason}")).collect::<String>()
    ))?;
    let format = whole["format"].as_object().into_iter().flatten();
    let mark = |key: &String| if items("detected").contains(&json!(key)) { "  (detected)" } else { "" };
    let delivery = |row: &Value| ["id", "destination", "state", "reason"].map(|key| plain(&row[key])).join("  ");
    let sections: [(&str, Vec<String>); 5] = [
        ("Attributes", job.attributes.iter().map(|(name, value)| format!("{name:<14} {value}")).collect()),
        ("Format", format.map(|(key, value)| format!("{key:<14} {}{}", plain(value), mark(key))).collect()),
        ("Remarks", items("remarks").iter().map(plain).collect()),
        ("Archived as", items("reports").iter().map(plain).collect()),
        ("Deliveries", items("deliveries").iter().map(delivery).collect()),
    ];
    sections
        .iter()
        .filter(|(_, lines)| !lines.is_empty())
        .try_for_each(|(title, lines)| say(format!("\n{title}\n  {}", lines.join("\n  "))))
}
