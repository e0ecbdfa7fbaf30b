//! `spoolgate job …`

use super::ConfigFile;
use super::listing::{Style, entries, plain, print_as_json, printable};
use super::orders::{self, Safeguards};
use super::output::{Out, note, say};
use crate::model::error::Result;
use crate::model::ids::JobId;
use crate::model::state::JobState;
use crate::ops::answers::{Delivery, Job};
use crate::ops::jobs::{self, Extent, Filter, JobOrder, Verb};
use crate::ops::{Operator, Outcome};
use crate::render::{Options, Output};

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
        #[command(flatten)]
        safeguards: Safeguards,
    },
    /// Archive jobs that are held as duplicates
    Release {
        #[arg(required = true)]
        ids: Vec<JobId>,
        #[command(flatten)]
        safeguards: Safeguards,
    },
    /// Delete jobs that are not in the archive, with their deliveries
    Delete {
        #[arg(required = true)]
        ids: Vec<JobId>,
        #[command(flatten)]
        safeguards: Safeguards,
    },
}

impl Command {
    pub async fn run(self, config: &ConfigFile) -> Result<()> {
        match self {
            Self::List { state, style } => list(config.caller().await?, Filter { states: state }, &style).await,
            Self::Show { id, style } => show(config.caller().await?, id, &style).await,
            Self::Get { id, output, out, options } => {
                let download = jobs::download(config.caller().await?, id, output, *options).await?;
                out.warn_if_text_is_named_pdf(output);
                out.save(download).await
            }
            Self::Reprocess { ids, safeguards, .. } => give(config, safeguards.order(Verb::Reprocess, ids, None)).await,
            Self::Release { ids, safeguards } => give(config, safeguards.order(Verb::Release, ids, None)).await,
            Self::Delete { ids, safeguards } => give(config, safeguards.order(Verb::Delete, ids, None)).await,
        }
    }
}

async fn give(config: &ConfigFile, order: JobOrder) -> Result<()> {
    let verb = order.order;
    let outcome = jobs::order(config.caller().await?, order).await?;
    orders::report::<JobId>(&outcome, || tell(&outcome, verb))
}

fn tell(outcome: &Outcome, verb: Verb) {
    for id in &outcome.done_ids {
        match verb {
            Verb::Reprocess => note(format!("Job {id} has gone through the rules again.")),
            Verb::Release => note(format!("Job {id} goes into the archive.")),
            Verb::Delete => note(format!("Job {id} is deleted.")),
        }
    }
    for id in &outcome.under_way {
        if verb == Verb::Delete {
            note(format!("Job {id} is deleted, but an attempt to send it is under way, and may still get through."));
        } else {
            note(format!("Job {id} goes before the service's rules again."));
        }
    }
}

async fn list(caller: Operator, filter: Filter, style: &Style) -> Result<()> {
    let columns = &["id", "arrived", "queue", "name", "user", "bytes", "state", "reason"];
    style.print_paged(columns, |paging| jobs::list(caller.clone(), filter.clone(), paging, false)).await
}

async fn show(caller: Operator, id: JobId, style: &Style) -> Result<()> {
    let details = jobs::show(caller, id, Extent::default()).await?;
    if style.json {
        return print_as_json(&details);
    }
    let job = &details.job;
    let reason = job.reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
    say(format!("Job {id}, arrived {}, is {}{reason}", job.arrived, job.state))?;
    print_section("Attributes", job.attributes.iter().map(|(name, value)| format!("{name:<14} {value}")).collect())?;
    print_section("Format", format_lines(job)?)?;
    print_section("Remarks", job.remarks.iter().map(|remark| printable(remark)).collect())?;
    print_section("Archived as", details.reports.iter().map(plain).collect::<Result<_>>()?)?;
    print_section("Deliveries", details.deliveries.iter().flatten().map(delivery_line).collect())
}

fn print_section(title: &str, lines: Vec<String>) -> Result<()> {
    if lines.is_empty() {
        return Ok(());
    }
    say(format!("\n{title}\n  {}", lines.join("\n  ")))
}

fn format_lines(job: &Job) -> Result<Vec<String>> {
    let Some(format) = &job.format else { return Ok(Vec::new()) };
    let mut lines = Vec::new();
    for (key, value) in entries(format)? {
        let mark = if job.detected.contains(&key) { "  (detected)" } else { "" };
        lines.push(format!("{key:<14} {}{mark}", plain(&value)?));
    }
    Ok(lines)
}

fn delivery_line(Delivery { id, destination, state, reason, .. }: &Delivery) -> String {
    printable(&format!("{id}  {destination}  {state}  {}", reason.as_deref().unwrap_or_default()))
}
