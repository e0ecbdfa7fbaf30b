//! The long part of a load: one thread decodes, splits and stages, while another compresses the original.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use jiff::Timestamp;

use super::claim::Claim;
use super::indexer::{Found, Indexer};
use crate::archive::detect_format;
use crate::blobs::Packed;
use crate::db::jobs::{Decoded, Job};
use crate::db::loads::Load;
use crate::db::{Db, Tx, documents, field_index, marks, unaddressed};
use crate::decode::Mark;
use crate::model::error::{Error, Result};
use crate::pipeline::distribute::Filing;
use crate::rules::{Addressing, Report};
use crate::split::Document;
use crate::store::BlockingStore;

const ROWS_IN_A_BATCH: usize = 1000;

struct NewDocument {
    document: Document,
    addressing: Addressing,
    keep_until: Option<Timestamp>,
}

/// What one transaction stages.
#[derive(Default)]
pub struct Batch {
    documents: Vec<NewDocument>,
    marks: Vec<Mark>,
    /// About how many rows they come to.
    rows: usize,
}

impl Batch {
    pub async fn insert(self, tx: &Tx, load: &Load) -> Result<()> {
        marks::insert(tx, load.id, &self.marks).await?;
        let mut index = field_index::Writer::new(&load.report);
        let mut filing = Filing::default();
        for NewDocument { document, addressing, keep_until } in &self.documents {
            let id = documents::insert(tx, load.id, document, *keep_until).await?;
            index.add(tx, id, &document.fields).await?;
            for share in &addressing.shares {
                filing.stage(tx, load, id, share).await?;
            }
            if !addressing.faults.is_empty() {
                unaddressed::set(tx, id, &addressing.faults).await?;
            }
        }
        Ok(())
    }
}

/// A job that has been split and packed, and waits to be published.
pub struct Split {
    pub report: Arc<Report>,
    /// It goes in with the publishing, so that a small job takes one transaction.
    pub last_batch: Batch,
    pub decoded: Decoded,
    pub pages: u64,
    pub documents: u64,
    pub packed: Packed,
    /// It was exported from an archive, and so is no new version of its report.
    pub is_exported: bool,
    /// It has not been distributed before, as what is reindexed or was exported has.
    pub is_new: bool,
}

pub struct Ended {
    pub result: Result<Split>,
    /// How the job was read, if it got that far.
    pub decoded: Option<Decoded>,
}

pub struct Splitting {
    claim: Claim,
    job: Job,
    report: Arc<Report>,
    decoded: Option<Decoded>,
    batch: Batch,
    documents: u64,
}

/// The original on its way to be compressed. It stops once the splitting has failed.
struct ToPack<'a, R> {
    bytes: R,
    has_failed: &'a AtomicBool,
    db: &'a Db,
}

impl<R: Read> Read for ToPack<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.has_failed.load(Ordering::Relaxed) {
            return Err(io::Error::other("given up"));
        }
        self.db.beat();
        self.bytes.read(out)
    }
}

impl Splitting {
    pub fn new(claim: Claim, job: Job, report: Arc<Report>) -> Self {
        Self { claim, job, report, decoded: None, batch: Batch::default(), documents: 0 }
    }

    pub fn run(mut self, store: &BlockingStore) -> Ended {
        Ended { result: self.split_and_pack(store), decoded: self.decoded }
    }

    fn is_new(&self) -> bool {
        self.claim.load.supersedes.is_none() && !self.job.attributes.is_exported()
    }

    fn split_and_pack(&mut self, store: &BlockingStore) -> Result<Split> {
        let packer = store.wait(store.blobs.packer(self.job.id, ""))?;
        let has_failed = AtomicBool::new(false);
        let mut to_pack =
            ToPack { bytes: store.wait(store.blobs.original(self.job.id))?, has_failed: &has_failed, db: &store.db };
        std::thread::scope(|scope| {
            let packing = scope.spawn(|| packer.pack(&mut to_pack));
            let (decoded, pages) = self.split(store).inspect_err(|_| has_failed.store(true, Ordering::Relaxed))?;
            Ok(Split {
                report: self.report.clone(),
                last_batch: std::mem::take(&mut self.batch),
                decoded,
                pages,
                documents: self.documents,
                packed: packing.join().map_err(Error::of_panic)??,
                is_exported: self.job.attributes.is_exported(),
                is_new: self.is_new(),
            })
        })
    }

    /// Returns how the job was read, and its number of pages.
    fn split(&mut self, store: &BlockingStore) -> Result<(Decoded, u64)> {
        let mut original = store.wait(store.blobs.original(self.job.id))?;
        let mut decoded = detect_format(&self.job, &mut original, &self.report.format)?;
        self.decoded = Some(decoded.clone());
        let report = self.report.clone();
        let attributes = self.job.attributes.clone();
        let indexer = Indexer {
            report: &report,
            job: &attributes,
            decoding: &decoded.format,
            line_limit: self.claim.load.line_limit,
        };
        let (pages, remarks) = indexer.run(original, &mut |found| self.add(store, found))?;
        decoded.remarks = remarks;
        Ok((decoded, pages))
    }

    fn add(&mut self, store: &BlockingStore, found: Found) -> Result<()> {
        store.db.beat();
        self.batch.rows += 1;
        match found {
            Found::Mark(mark) => self.batch.marks.push(mark),
            Found::Document(document, addressing) => {
                let addressing = if self.is_new() { addressing } else { Addressing::default() };
                let keep_until = self.report.keep_until(&document, self.job.arrived);
                self.documents += 1;
                self.batch.rows +=
                    addressing.shares.len() + document.fields.values().map(|fact| fact.values().len()).sum::<usize>();
                self.batch.documents.push(NewDocument { document, addressing, keep_until });
            }
        }
        if self.batch.rows < ROWS_IN_A_BATCH {
            return Ok(());
        }
        let batch = std::mem::take(&mut self.batch);
        store.wait(self.claim.write(async move |tx, load| batch.insert(&tx, &load).await))
    }
}
