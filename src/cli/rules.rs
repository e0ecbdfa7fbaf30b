//! Commands for working on rules: `check`, `explain`, `replay` and `reindex`.

use std::path::PathBuf;

use serde_json::json;
use tokio::task::spawn_blocking;

use super::Site;
use super::listing::{Style, plain};
use super::output::{note, say};
use crate::archive;
use crate::authoring::{Candidate, Trial};
use crate::decode::Format;
use crate::model::error::{Context, Result, ensure};
use crate::model::problem::Problem;
use crate::model::units::{counted, local_date};
use crate::rules::Rules;
use crate::split::{DocumentFacts, Provenance};
use crate::store::{JobId, Load, LoadId, Store};
use crate::system::meter::Meter;

const DOCUMENTS_EXPLAINED: usize = 20;

#[derive(clap::Args)]
pub struct RulesPath {
    /// A rule file, or a folder of them [default: the rules in the settings]
    #[arg(id = "rules", long = "rules", value_name = "PATH")]
    path: Option<PathBuf>,
}

impl RulesPath {
    pub fn load(&self, site: &Site) -> Result<Rules> {
        Ok(match &self.path {
            Some(path) => Rules::load(path)?,
            None => site.settings()?.rules()?,
        })
    }

    pub fn check(&self, site: &Site) -> Result<()> {
        let rules =
            if self.path.is_some() { self.load(site)? } else { crate::service::check(&site.settings()?)?.rules };
        crate::authoring::run_tests(&rules)?;
        let what = if self.path.is_some() { "rules" } else { "settings and the rules" };
        say(format!("The {what} are valid: {}; {} passed.", rules.summary(), counted(rules.tests().len(), "test")))
    }
}

#[derive(clap::Args)]
pub struct Explain {
    /// A job's id, or a file
    #[arg(value_name = "JOB|FILE")]
    subject: PathBuf,
    #[command(flatten)]
    job: super::intake::Said,
    /// Read it as this report, whatever the interceptors say
    #[arg(long, value_name = "NAME")]
    report: Option<String>,
    #[command(flatten)]
    rules: RulesPath,
    /// Explain every document, not only the first 20
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    style: Style,
}

impl Explain {
    pub async fn run(self, site: &Site) -> Result<()> {
        let rules = self.rules.load(site)?;
        let forced = self.report.as_ref().map(|name| rules.report(name).cloned()).transpose()?;
        let tried = match self.subject.to_string_lossy().parse().ok().filter(|_| !self.subject.exists()) {
            Some(id) => {
                let store = site.store().await?;
                let (job, bytes, load) =
                    (store.job(id).await?, store.original(id).await?, store.load_of_job(id).await?);
                store.audit("view", json!({ "job": id })).await?;
                ensure!(
                    !job.is_cut_down,
                    "some pages of job {id} have expired, so the rules would not see what they saw"
                );
                let loaded_as = load
                    .as_ref()
                    .filter(|load| !load.intercepted)
                    .and_then(|load| rules.report(&load.report).ok().cloned());
                let as_sent = self.job.over(job.as_sent.unwrap_or(job.attributes));
                let candidate = Candidate {
                    bytes,
                    as_sent: &as_sent,
                    format: &job.format,
                    line_limit: load.and_then(|load| load.line_limit),
                };
                crate::authoring::trial(&rules, candidate, |chosen| forced.or(loaded_as).or(chosen))?
            }
            None => {
                let bytes = super::file::open(&self.subject)?;
                let as_sent = self.job.of_file(&self.subject, bytes.metadata()?.len());
                crate::authoring::trial(
                    &rules,
                    Candidate { bytes, as_sent: &as_sent, format: &Format::default(), line_limit: None },
                    |chosen| forced.or(chosen),
                )?
            }
        };
        let story = story(&tried, if self.all || self.style.json { usize::MAX } else { DOCUMENTS_EXPLAINED });
        if self.style.json { say(json!([story])) } else { tell(&story, tried.documents.len()) }
    }
}

fn story(Trial { decision, decoding, documents, remarks, held }: &Trial, most: usize) -> serde_json::Value {
    let explained = |(document, recipients): &(crate::split::Document, Vec<String>)| {
        let mut shown = document.to_json();
        (shown["to"], shown["values"]) = (json!(recipients), json!(document.provenance));
        if let Some(report) = &decision.report {
            let facts = DocumentFacts { scope: &report.scope, document, job: &decision.attributes };
            shown["rules"] = json!(report.explain(&facts, local_date(jiff::Timestamp::now())));
        }
        shown
    };
    json!({
        "attributes": decision.attributes,
        "rules": decision.steps,
        "held": held,
        "to": decision.targets.iter().map(|target| target.name()).collect::<Vec<_>>(),
        "report": decision.report.as_ref().map(|report| &report.name),
        "format": decoding,
        "remarks": remarks,
        "documents": documents.iter().take(most).map(explained).collect::<Vec<_>>(),
    })
}

fn tell(story: &serde_json::Value, documents: usize) -> Result<()> {
    let list = |value: &serde_json::Value| value.as_array().cloned().unwrap_or_default();
    let rule = |step: &serde_json::Value| {
        say(format!(
            "  {} {} at {}: {}",
            if step["matched"] == true { "yes" } else { "no " },
            plain(&step["rule"]),
            plain(&step["place"]),
            plain(&step["why"])
        ))
    };
    say(format!("Attributes\n  {}\n\nRules", plain(&story["attributes"])))?;
    list(&story["rules"]).iter().try_for_each(rule)?;
    say("\nOutcome")?;
    for (key, words) in [
        ("to", "routed to"),
        ("report", "read as report"),
        ("format", "with the format"),
        ("held", "held:"),
        ("remarks", "remarks:"),
    ] {
        Some(plain(&story[key]))
            .filter(|text| !text.is_empty())
            .iter()
            .try_for_each(|text| say(format!("  {words} {text}")))?;
    }
    for (number, document) in (1..).zip(list(&story["documents"])) {
        let pages: crate::model::page::PageRanges = serde_json::from_value(document["ranges"].clone())?;
        let to = Some(plain(&document["to"])).filter(|to| !to.is_empty()).unwrap_or("nobody".into());
        say(format!(
            "\nDocument {number}{}, pages {pages}, goes to {to}",
            if document["unmatched"] == true { " (unmatched)" } else { "" }
        ))?;
        for Provenance { field, page, line, column, text } in
            serde_json::from_value::<Vec<_>>(document["values"].clone())?
        {
            let place = if line == 0 {
                "not from the page".to_owned()
            } else {
                format!("from {text:?} on page {page}, line {line}, column {column}")
            };
            say(format!(
                "  {field} = {}  {place}",
                Some(plain(&document["fields"][&field])).filter(|value| !value.is_empty()).unwrap_or(text)
            ))?;
        }
        list(&document["rules"]).iter().try_for_each(rule)?;
    }
    match documents - list(&story["documents"]).len() {
        0 => Ok(()),
        more => say(format!("\n{}; --all shows them.", counted(more, "more document"))),
    }
}

#[derive(clap::Args)]
pub struct Archived {
    /// Only these jobs
    jobs: Vec<JobId>,
    /// Only jobs of this report
    #[arg(long, value_name = "NAME")]
    report: Option<String>,
    #[command(flatten)]
    rules: RulesPath,
    #[command(flatten)]
    style: Style,
}

impl Archived {
    async fn loads(&self, store: &Store) -> Result<Vec<Load>> {
        let (mut chosen, mut after) = (Vec::new(), LoadId::default());
        while let loads = store.loads(after).await?
            && let Some(last) = loads.last()
        {
            after = last.id;
            let wanted = |load: &Load| {
                (self.jobs.is_empty() || self.jobs.contains(&load.job))
                    && self.report.as_ref().is_none_or(|report| *report == load.report)
            };
            chosen.extend(loads.into_iter().filter(wanted));
        }
        match self.jobs.iter().find(|&&job| chosen.iter().all(|load| load.job != job)) {
            Some(job) => Err(Problem::new(format!(
                "job {job} is not in the archive{}",
                if self.report.is_some() { " as that report" } else { "" }
            ))
            .into()),
            None => Ok(chosen),
        }
    }

    /// Lists what would differ; with `apply`, also gives the jobs their new documents.
    pub async fn replay(self, site: &Site, apply: bool) -> Result<()> {
        let (store, new) = (site.store().await?, std::sync::Arc::new(self.rules.load(site)?));
        let current = std::sync::Arc::new(site.settings()?.rules().unwrap_or_default());
        let (loads, mut changed, mut refused) = (self.loads(&store).await?, 0, 0);
        self.report.iter().filter(|_| loads.is_empty()).try_for_each(|name| new.report(name).map(drop))?;
        let mut listing = self.style.listing(&["job", "change", "pages", "before", "after"]);
        let node = if apply { Some(store.visit().await?) } else { None };
        if apply {
            // While the documents still have the values that a hold names.
            archive::pin(&store, &current).await?;
        }
        let mut meter = Meter::new("jobs", loads.len());
        for load in &loads {
            meter.add(1);
            let shared = (store.clone(), load.clone(), current.clone(), new.clone());
            let replay = spawn_blocking(move || crate::authoring::replay(&shared.0, &shared.1, &shared.2, &shared.3))
                .await?
                .with_context(|| format!("job {}", load.job))?;
            if let (Some(node), Some(report), true) = (&node, &replay.report, replay.changes_documents) {
                crate::pipeline::load::reindex(node, load, new.report(report)?.clone())
                    .await
                    .with_context(|| format!("job {}", load.job))?;
            }
            changed += usize::from(if apply { replay.changes_documents } else { !replay.differences.is_empty() });
            refused += usize::from(apply && replay.report.is_none());
            for difference in replay
                .differences
                .iter()
                .filter(|difference| !apply || !["route", "interceptor", "recipients"].contains(&difference.change))
            {
                listing.row(&json!({ "job": load.job, "change": difference.change, "pages": difference.pages, "before": difference.before, "after": difference.after }))?;
            }
        }
        drop(meter);
        if let Some(node) = node {
            node.leave().await?;
        }
        listing.finish()?;
        note(format!(
            "{changed} of {} {}. Nothing was sent.",
            counted(loads.len(), "job"),
            if apply { "reindexed" } else { "would differ" }
        ));
        ensure!(
            refused == 0,
            "{} could not be read under these rules, and kept the old index",
            counted(refused, "job")
        );
        Ok(())
    }
}
