//! `spoolgate submit`, `spoolgate load`, `spoolgate select` and `spoolgate session list`

use std::path::{Path, PathBuf};

use serde_json::json;

use super::Site;
use super::listing::Style;
use super::output::say;
use crate::model::attributes::Attributes;
use crate::model::error::{Context, Result, ensure};
use crate::model::problem::{Problem, suggest};
use crate::model::units::{counted, local_date};
use crate::pipeline::capture::file;
use crate::pipeline::route;
use crate::rows;
use crate::store::{Origin, Store};
use crate::system::meter::Meter;

#[derive(clap::Args)]
#[command(mut_arg("queue", |queue| queue.required(true)))]
pub struct Submit {
    /// The print file [default: standard input]
    file: Option<PathBuf>,
    #[command(flatten)]
    job: Said,
}

/// What a sender would say of a job.
#[derive(clap::Args)]
pub struct Said {
    /// The queue that it arrives in
    #[arg(long, value_name = "NAME")]
    queue: Option<String>,
    /// An attribute of the job, such as name=TELLER or class=A
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = pair)]
    attributes: Vec<(String, String)>,
}

impl Said {
    pub fn over(&self, mut job: Attributes) -> Attributes {
        self.queue.iter().for_each(|queue| job.set("queue", queue));
        self.attributes.iter().for_each(|(name, value)| job.set_said(name, value));
        job
    }

    pub fn of_file(&self, path: &Path, bytes: u64) -> Attributes {
        let mut job = file::attributes(path, "", "submit");
        job.set("user", std::env::var("USER").unwrap_or_default());
        job.set("bytes", bytes);
        job.set("arrived", local_date(jiff::Timestamp::now()));
        self.over(job)
    }
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.into(), value.into())).ok_or("write NAME=VALUE")
}

impl Submit {
    pub async fn run(self, store: Store) -> Result<()> {
        let path = self.file.filter(|path| path != Path::new("-"));
        let attributes = self.job.of_file(path.as_deref().unwrap_or(Path::new("stdin")), 0);
        let receipt = match &path {
            Some(path) => {
                let bytes =
                    tokio::fs::File::open(path).await.with_context(|| format!("cannot read {}", path.display()))?;
                file::submit(&store, bytes, attributes, Origin::Sender, None).await?
            }
            None => file::submit(&store, tokio::io::stdin(), attributes, Origin::Sender, None).await?,
        };
        say(receipt.jobs()[0].id)
    }
}

#[derive(clap::Args)]
pub struct Load {
    /// The index; the files that it names are looked for beside it
    index: PathBuf,
    /// The report whose fields the index gives
    #[arg(long, value_name = "NAME")]
    report: String,
    #[command(flatten)]
    style: Style,
}

impl Load {
    pub async fn run(self, site: &Site) -> Result<()> {
        let (report, store) = (site.settings()?.rules()?.report(&self.report)?.clone(), site.store().await?);
        let loading = tokio::task::spawn_blocking(move || {
            let (entries, mut listing, mut refused) = (
                crate::pipeline::capture::indexed::read_index(&self.index)?,
                self.style.listing(&["line", "outcome", "job", "reason"]),
                0,
            );
            let mut meter = Meter::new("documents", entries.len());
            for entry in &entries {
                meter.add(1);
                let (outcome, job, reason) = match entry.load(&store, &report) {
                    Ok(job) => (if job.is_some() { "loaded" } else { "present" }, job, None),
                    Err(error) => ("refused", None, Some(error.to_string())),
                };
                refused += usize::from(reason.is_some());
                listing.row(&json!({ "line": entry.line, "outcome": outcome, "job": job, "reason": reason }))?;
            }
            drop(meter);
            listing.finish()?;
            ensure!(
                refused == 0,
                "{refused} of {} refused; mend {} and load it again",
                counted(entries.len(), "document"),
                self.index.display()
            );
            Ok(())
        });
        loading.await?
    }
}

#[derive(clap::Args)]
pub struct Select {
    /// The selector [default: each of them, by name]
    name: Option<String>,
    #[command(flatten)]
    style: Style,
}

impl Select {
    pub async fn run(self, site: &Site) -> Result<()> {
        let (rules, store) = (site.settings()?.rules()?, site.store().await?);
        let chosen: Vec<_> =
            rules.selectors().filter(|selector| self.name.as_ref().is_none_or(|name| *name == selector.name)).collect();
        if let (Some(name), []) = (&self.name, &chosen[..]) {
            let known = rules.selectors().map(|selector| &selector.name);
            return Err(Problem::new(format!("there is no selector \"{name}\"")).hint(suggest(name, known)).into());
        }
        let mut listing = self.style.listing(&["selector", "report", "job", "sources"]);
        for selector in chosen {
            for (job, sources) in route::select(&store, selector).await? {
                listing.row(&json!({ "selector": selector.name, "report": selector.report.name, "job": job, "sources": sources }))?;
            }
        }
        listing.finish()
    }
}

#[derive(clap::Subcommand)]
pub enum Session {
    /// List the running service's printer sessions, with the reason of any that is down
    List(Style),
}

impl Session {
    pub async fn run(self, store: Store) -> Result<()> {
        let Self::List(style) = self;
        let mut listing = style.listing(&["url", "state", "since", "device", "application", "reason"]);
        for session in store.sessions().await? {
            listing.row(&rows::session(&session))?;
        }
        listing.finish()
    }
}
