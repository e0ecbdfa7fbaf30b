//! Jobs that the service was reading when it died. Each is read in a process of its own, to learn whether it was to blame.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Stdio;

use serde_json::json;

use crate::archive;
use crate::blobs::Suspect;
use crate::config::Settings;
use crate::db::{deliveries, events, jobs, ledger, loads, page_text, queues};
use crate::model::error::Result;
use crate::model::ids::JobId;
use crate::model::state::EventKind;
use crate::pipeline::load::Indexer;
use crate::pipeline::{route, spool};
use crate::render::{Extract, Options, Output};
use crate::rules::Rules;
use crate::store::{BlockingStore, Store};

/// Holds each job whose reading kills the process that tries it.
pub async fn try_each(store: &Store, settings: &Path, suspects: Vec<Suspect>) {
    for suspect in suspects {
        let job = suspect.job;
        if let Err(error) = try_one(store, settings, job).await {
            tracing::error!(%job, error = error.to_string(), "cannot try a job in a process of its own");
        }
    }
}

async fn try_one(store: &Store, settings: &Path, job: JobId) -> Result<()> {
    let mut child = tokio::process::Command::new(std::env::current_exe()?);
    child.args(["dry-read", &job.to_string(), "--config"]).arg(settings);
    let status =
        child.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).kill_on_drop(true).status().await?;
    if status.signal().is_none() {
        return Ok(());
    }
    let reason = format!("reading it crashes Spoolgate, or takes more memory than there is ({status})");
    tracing::error!(%job, reason, "held");
    // All work on it that the service would start by itself stops.
    let holding = store.write(async move |tx| {
        spool::hold_unprocessed(&tx, job, &reason).await?;
        deliveries::hold_all_of_job(&tx, job, &reason).await?;
        queues::line_up_all(&tx).await?;
        page_text::stop_indexing(&tx, job).await?;
        ledger::stop_counting(&tx, job).await?;
        events::raise(&tx, EventKind::Alert, &format!("job {job} is held: {reason}"), json!({ "job": job })).await
    });
    holding.await
}

/// Reads a job in every way that the service would, and changes nothing.
pub async fn dry_read(settings: Settings, job: JobId) -> Result<()> {
    let rules = settings.rules()?;
    Store::open(&settings).await?.blocking(move |store| read(store, &rules, job)).await
}

/// An error is no crash, and the service can meet it itself.
fn read(store: &BlockingStore, rules: &Rules, id: JobId) -> Result<()> {
    let job = store.wait(jobs::get(&store.db, id))?;
    let decision = route::decide_stored(store, rules, &job)?;
    let report = match store.wait(loads::latest_of(&store.db, id))? {
        Some(load) => rules.report(&load.report).ok().cloned(),
        None => decision.report,
    };
    let mut renderings: Vec<_> =
        decision.targets.into_iter().map(|target| (target.format, target.destination.options)).collect();
    if let Some(report) = &report {
        let mut original = store.wait(store.blobs.original(id))?;
        let decoding = archive::detect_format(&job, &mut original, &report.format)?.format;
        _ = Indexer { report, job: &job.attributes, decoding: &decoding, line_limit: None }
            .run(original, &mut |_| Ok(()));
        renderings.push((report.format.clone(), Options::default()));
    }
    for (format, options) in renderings {
        let output = options.output.filter(|output| !output.is_as_it_came()).unwrap_or(Output::Pdf);
        _ = archive::render_job(store, id, &format, output, &options, &Extract::default(), &mut io::sink());
    }
    Ok(())
}
