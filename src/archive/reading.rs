//! Reading stored pages. Only the frames that hold the wanted pages are opened.

use std::io::{Read, Seek};

use super::parsed_pdfs;
use crate::blobs::Original;
use crate::db::documents::StoredDocument;
use crate::db::jobs::{Decoded, Job};
use crate::db::{loads, marks};
use crate::decode::{self, Data, Detail, Format, Pages, pdf};
use crate::model::error::{Context, Result, ensure};
use crate::model::ids::LoadId;
use crate::model::page::{Page, PageRange};
use crate::store::BlockingStore;

/// How to read a job's `bytes`: by what its session knew, then by a rule's `format`, then by detection.
pub fn detect_format(job: &Job, bytes: &mut (impl Read + Seek), format: &Format) -> Result<Decoded> {
    let stated = job.format.or(format);
    let format = decode::detect_job(bytes, &stated, &job.attributes)?;
    let detected = format.keys(&stated).into_iter().filter(|key| key.2).map(|key| key.0).collect();
    Ok(Decoded { format, detected, remarks: Vec::new() })
}

/// Calls `visit` with each of a document's pages, and its number in the job.
pub fn visit_pages(
    store: &BlockingStore,
    stored: &StoredDocument,
    visit: &mut dyn FnMut(u64, &Page) -> Result<()>,
) -> Result<()> {
    let mut numbers = stored.document.pages.pages();
    PageReader::new(store).read(stored, Detail::Text, &mut |page| visit(numbers.next().unwrap_or_default(), page))
}

/// Reads document after document, and goes on in a job where it stopped.
pub struct PageReader<'a> {
    store: &'a BlockingStore,
    open: Option<OpenRun>,
}

/// The pages of one run, and how far they have been read.
struct OpenRun {
    load: LoadId,
    checksum: String,
    detail: Detail,
    pages: Pages<Original>,
    next: u64,
}

impl<'a> PageReader<'a> {
    pub fn new(store: &'a BlockingStore) -> Self {
        Self { store, open: None }
    }

    pub fn read(
        &mut self,
        stored: &StoredDocument,
        detail: Detail,
        visit: &mut dyn FnMut(&Page) -> Result<()>,
    ) -> Result<()> {
        let store = self.store;
        for &PageRange(first, last) in stored.stored_pages().ranges() {
            let can_go_on = |run: &OpenRun| {
                run.load == stored.load && run.checksum == stored.checksum && run.detail == detail && run.next <= first
            };
            let run = match self.open.take().filter(can_go_on) {
                Some(run) => run,
                None => OpenRun::of(store, stored, detail)?,
            };
            let run = self.open.insert(run);
            if run.next < first
                && !run.pages.jump_to(first)
                && let Some(mark) = store.wait(marks::last_between(&store.db, stored, run.next, first))?
            {
                run.pages.resume(&mark)?;
            }
            while run.next <= last {
                let page = run.pages.next()?.with_context(|| format!("job {} has no page {last}", stored.job))?;
                if page.number >= first {
                    visit(page)?;
                }
                run.next = page.number + 1;
            }
        }
        Ok(())
    }
}

impl OpenRun {
    fn of(store: &BlockingStore, stored: &StoredDocument, detail: Detail) -> Result<Self> {
        let decoding = store.wait(loads::format(&store.db, stored.load))?.decoding;
        let original = store.wait(store.blobs.original(stored.job))?;
        // Page numbers mean nothing in another edition of the original than the one that they were looked up for.
        ensure!(original.checksum == stored.checksum, Conflict, "other pages of its job have just expired; try again");
        let pages = match decoding.data() {
            Data::Pdf => {
                Pages::of_pdf(parsed_pdfs::RECENT.get(&stored.checksum, || pdf::open(original))?, &decoding, detail)
            }
            _ => Pages::in_detail(original, &decoding, detail)?,
        };
        Ok(Self { load: stored.load, checksum: stored.checksum.clone(), detail, pages, next: 1 })
    }
}
