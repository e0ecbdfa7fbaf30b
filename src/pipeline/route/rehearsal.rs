//! Reading a job in a process of its own, once the service has died over it, to learn whether the job was to blame.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Stdio;

use tokio::runtime::Handle;

use crate::model::error::Result;
use crate::pipeline::load::Indexer;
use crate::render::{Options, Output};
use crate::rules::Rules;
use crate::store::{Contents, JobId, Store};

/// Holds the job if its rehearsal dies.
pub async fn judge(store: &Store, settings: &Path, job: JobId) -> Result<()> {
    let mut child = tokio::process::Command::new(std::env::current_exe()?);
    child.args(["rehearse", &job.to_string(), "--config"]).arg(settings);
    let status =
        child.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).kill_on_drop(true).status().await?;
    if status.signal().is_none() {
        return Ok(());
    }
    let reason = format!("reading it crashes Spoolgate, or takes more memory than there is ({status})");
    tracing::error!(%job, reason, "held");
    store.quarantine(job, reason).await
}

/// Reads a job in every way that the service would. An error is no crash, and the service can meet it itself. This blocks.
pub fn rehearse(store: &Store, rules: &Rules, id: JobId) -> Result<()> {
    let runtime = Handle::current();
    let job = runtime.block_on(store.job(id))?;
    let routing = super::routing(store, rules, &job);
    let name = runtime.block_on(store.load_of_job(id))?.map(|load| load.report).or(routing.report);
    let report = name.and_then(|name| rules.report(&name).ok());
    if let Some(report) = report {
        let mut original = runtime.block_on(store.original(id))?;
        let decoding = job.decode(&mut original, &report.format)?.format;
        _ = Indexer { report, job: &job.attributes, decoding: &decoding, line_limit: None }
            .run(original, &mut |_| Ok(()));
    }
    let of_report = report.map(|report| (report.format.clone(), Options::default()));
    for (format, options) in
        routing.targets.into_iter().map(|target| (target.format, target.destination.options)).chain(of_report)
    {
        let output = options.output.filter(|output| !output.is_as_it_came()).unwrap_or(Output::Pdf);
        _ = store.render(&Contents::Job(id, format), output, &options, &mut io::sink());
    }
    Ok(())
}
