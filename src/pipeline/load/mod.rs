//! One load: decode and split on one thread while another compresses the original.

mod duplicates;
mod indexer;
mod postprocess;

use std::io::{self, Read};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::runtime::Handle;
use tracing::Instrument;

use crate::model::error::{Kind, Result, failure};
use crate::rules::{Addressing, Current, Report};
use crate::store::{Batch, Decoded, Job, Load, Loaded, Node};
use duplicates::Verdict;
pub use indexer::{Found, Indexer};

/// Sizes of job that are loaded side by side, each in order, so that small ones do not wait for a huge one.
pub const LANES: [RangeInclusive<i64>; 2] = [0..=16 << 20, (16 << 20) + 1..=i64::MAX];
const ROWS_IN_A_BATCH: usize = 1000;

/// Archives the oldest waiting job of a lane, and returns whether there was one.
pub async fn load_next(node: &Node, rules: &Current, lane: RangeInclusive<i64>) -> Result<bool> {
    let Some(load) = node.claim_load(lane).await? else { return Ok(false) };
    let span = tracing::info_span!("archive", job = %load.job, report = load.report);
    let loaded = archive(node, rules.get().report(&load.report).ok().cloned(), &load).instrument(span).await;
    loaded.map(|_| true).map_err(|error| error.context(format!("job={}", load.job)))
}

/// Gives an archived job the documents that `report` makes of it. Nothing is sent.
pub async fn reindex(node: &Node, old: &Load, report: Arc<Report>) -> Result<()> {
    let load = node.begin_reindex(old, report.name.clone()).await?;
    archive(node, Some(report), &load).await?.map_or(Ok(()), |reason| Err(failure!("{reason}")))
}

/// Returns why the load was given up, if it was.
async fn archive(node: &Node, report: Option<Arc<Report>>, load: &Load) -> Result<Option<String>> {
    let hold = async |reason: String, decoded| {
        tracing::warn!(reason, "held");
        node.abandon(load, reason.clone(), decoded).await.map(|()| Some(reason))
    };
    let Some(report) = report else {
        return hold(format!("report \"{}\" is no longer in the rules", load.report), None).await;
    };
    let Verdict::Archive(remark) = duplicates::judge(node, &report, load).await? else { return Ok(None) };
    let mut loader = Loader {
        node: node.clone(),
        load: load.clone(),
        job: node.store.job(load.job).await?,
        decoded: None,
        documents: 0,
    };
    match tokio::task::spawn_blocking(move || (loader.run(&report), loader)).await {
        Ok((Ok(mut loaded), loader)) => {
            loaded.decoded.remarks.extend(remark);
            let (pages, remarks) = (loaded.pages, loaded.decoded.remarks.clone());
            node.publish(load, loaded).await?;
            remarks.iter().for_each(|remark| tracing::warn!(remark));
            tracing::info!(pages, documents = loader.documents, "archived");
            metrics::counter!("spoolgate_pages_archived_total").increment(pages);
            metrics::counter!("spoolgate_documents_archived_total").increment(loader.documents);
            Ok(None)
        }
        Ok((Err(error), loader)) if error.is(Kind::Undecodable) || error.is(Kind::Damaged) => {
            hold(format!("cannot be read as report \"{}\": {error}", load.report), loader.decoded).await
        }
        // The store failed, not the job: the load stays, and is tried again.
        Ok((Err(error), _)) => Err(error),
        Err(crash) => {
            hold(format!("reading it as report \"{}\" met a fault in Spoolgate: {crash}", load.report), None).await
        }
    }
}

struct Loader {
    node: Node,
    load: Load,
    job: Job,
    decoded: Option<Decoded>,
    documents: u64,
}

/// Stops the compression once the splitting has failed.
struct Unless<'a, R>(&'a AtomicBool, R);

impl<R: Read> Read for Unless<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.0.load(Ordering::Relaxed) { Err(io::Error::other("given up")) } else { self.1.read(out) }
    }
}

impl Loader {
    /// What is reindexed or was exported has been distributed before.
    fn is_news(&self) -> bool {
        self.load.supersedes.is_none() && !self.job.attributes.is_exported()
    }

    fn run(&mut self, report: &Report) -> Result<Loaded> {
        let (store, job, failed) = (self.node.store.clone(), self.job.id, AtomicBool::new(false));
        let mut to_pack = Unless(&failed, Handle::current().block_on(store.original(job))?);
        std::thread::scope(|scope| {
            let packing = scope.spawn(|| store.pack(job, "", &mut to_pack));
            let (last, decoded, pages) = self.split(report).inspect_err(|_| failed.store(true, Ordering::Relaxed))?;
            Ok(Loaded {
                last,
                decoded,
                pages,
                full_text: report.full_text,
                form: report.form.clone(),
                versions: report.versions.filter(|_| !self.job.attributes.is_exported()),
                awaited_by: report.awaited_by.iter().filter(|_| self.is_news()).cloned().collect(),
                packed: packing.join().map_err(|_| failure!("the compression crashed"))??,
            })
        })
    }

    fn split(&mut self, report: &Report) -> Result<(Batch, Decoded, u64)> {
        let runtime = Handle::current();
        let mut original = runtime.block_on(self.node.store.original(self.job.id))?;
        let mut decoded = self.job.decode(&mut original, &report.format)?;
        self.decoded = Some(decoded.clone());

        let (mut batch, mut rows, is_news) = (Batch::default(), 0, self.is_news());
        let indexer =
            Indexer { report, job: &self.job.attributes, decoding: &decoded.format, line_limit: self.load.line_limit };
        let (pages, remarks) = indexer.run(original, &mut |found| {
            match found {
                Found::Mark(mark) => batch.marks.push(mark),
                Found::Document(document, addressing) => {
                    self.documents += 1;
                    rows += document.fields.values().map(|fact| fact.values().len()).sum::<usize>();
                    let keep_until = report.keep_until(&document, self.job.arrived);
                    let addressing = if is_news { addressing } else { Addressing::default() };
                    rows += addressing.shares.len();
                    batch.documents.push((document, addressing, keep_until));
                }
            }
            rows += 1;
            if rows >= ROWS_IN_A_BATCH {
                rows = 0;
                runtime.block_on(self.node.stage(&self.load, std::mem::take(&mut batch)))?;
            }
            Ok(())
        })?;
        decoded.remarks = remarks;
        Ok((batch, decoded, pages))
    }
}
