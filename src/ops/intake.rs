//! Bringing jobs in by hand: `submit`, `load` and `select`.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;
use tokio::io::AsyncRead;

use super::{Caller, Local, Operator};
use crate::model::attributes::Attributes;
use crate::model::error::{Error, Kind, Result, ensure};
use crate::model::ids::JobId;
use crate::model::problem::{Problem, suggest};
pub use crate::pipeline::capture::file::attributes as attributes_of_file;
use crate::pipeline::capture::{self, Arrival, Origin, indexed};
use crate::pipeline::route;
use crate::system::meter::Meter;

/// A job that is durable.
#[derive(Serialize, JsonSchema)]
pub struct Submitted {
    pub id: JobId,
}

/// Makes a job of `bytes`. Only on the command line can its sender say who its user is.
pub async fn submit(caller: Caller, mut attributes: Attributes, bytes: impl AsyncRead + Unpin) -> Result<Submitted> {
    let queue = attributes.get("queue");
    ensure!(caller.access.may_submit_to(queue), Forbidden, "your roles do not allow submitting to the queue {queue:?}");
    if !caller.access.is_local {
        attributes.set("user", &caller.access.user);
        attributes.set("source", "web");
    }
    let draft = capture::file::read(caller.store(), bytes).await?;
    let arrival = Arrival { origin: Origin::Person(caller.who.clone()), ..Arrival::new(draft, attributes) };
    let receipt = capture::accept(caller.store(), vec![arrival]).await?;
    Ok(Submitted { id: receipt.jobs()[0].id })
}

/// What became of one document of an index file.
#[derive(Serialize)]
pub struct LoadedEntry {
    /// Where it starts in the index.
    pub line: u64,
    pub outcome: LoadOutcome,
    pub job: Option<JobId>,
    /// Why it was refused.
    pub reason: Option<String>,
}

#[derive(PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum LoadOutcome {
    Loaded,
    /// An earlier load has taken it.
    Present,
    Refused,
}

/// Archives the files that `index` names as `report`, and tells `each` what became of every one.
pub async fn load(
    caller: Local,
    index: PathBuf,
    report: &str,
    mut each: impl FnMut(LoadedEntry) -> Result<()>,
) -> Result<()> {
    let report = caller.rules()?.report(report)?.clone();
    let path = std::path::absolute(&index)?.display().to_string();
    let entries = tokio::task::spawn_blocking(move || indexed::read_index(&index)).await??;
    caller.audit("load", json!({ "index": path, "report": report.name, "entries": entries.len() })).await?;
    let mut meter = Meter::new("documents", entries.len());
    for entry in entries {
        meter.add(1);
        let line = entry.line;
        let report = report.clone();
        each(match caller.blocking(move |store| entry.load(store, &report)).await {
            Ok(Some(job)) => LoadedEntry { line, outcome: LoadOutcome::Loaded, job: Some(job), reason: None },
            Ok(None) => LoadedEntry { line, outcome: LoadOutcome::Present, job: None, reason: None },
            Err(error) => {
                LoadedEntry { line, outcome: LoadOutcome::Refused, job: None, reason: Some(error.to_string()) }
            }
        })?;
    }
    Ok(())
}

/// A job that a selector has sent to the archive.
#[derive(Serialize)]
pub struct Selected {
    pub selector: String,
    pub report: String,
    pub job: JobId,
    /// The held jobs that it is made of.
    pub sources: Vec<JobId>,
}

/// Runs the selector of this name on the held jobs, or without a name each of them.
pub async fn select(caller: Operator, name: Option<String>) -> Result<Vec<Selected>> {
    let rules = caller.rules()?;
    let chosen: Vec<_> =
        rules.selectors().filter(|selector| name.as_ref().is_none_or(|name| *name == selector.name)).collect();
    if let Some(name) = name.filter(|_| chosen.is_empty()) {
        let known = rules.selectors().map(|selector| &selector.name);
        let problem = Problem::new(format!("there is no selector \"{name}\"")).hint(suggest(&name, known));
        return Err(Error::from(problem).with_kind(Kind::UnknownRule));
    }
    let mut selected = Vec::new();
    for selector in chosen {
        caller.audit("select", json!({ "selector": selector.name })).await?;
        for route::Captured { job, sources } in route::select(caller.store(), selector).await? {
            selected.push(Selected {
                selector: selector.name.clone(),
                report: selector.report.name.clone(),
                job,
                sources,
            });
        }
    }
    Ok(selected)
}
