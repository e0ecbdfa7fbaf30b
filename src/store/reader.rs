//! Reading stored pages. Only the frames that hold the wanted pages are opened.

use sqlx::Row as _;
use tokio::runtime::Handle;

use super::original::Original;
use super::{Columns, LoadId, Store, StoredDocument};
use crate::decode::{Data, Decoding, Detail, Mark, Pages, pdf};
use crate::model::error::{Context, Result, ensure};
use crate::model::page::{Page, PageRange};

const CUT_DOWN: &str = "other pages of its job have just expired; try again";

/// Reads document after document, and goes on in a job where it stopped. It blocks.
pub struct Reader<'a> {
    store: &'a Store,
    cursor: Option<Cursor>,
}

/// The pages of one load, and how far they have been read.
struct Cursor {
    source: (LoadId, String, Detail),
    pages: Pages<Original>,
    next: u64,
}

impl Reader<'_> {
    pub fn read(
        &mut self,
        stored: &StoredDocument,
        detail: Detail,
        visit: &mut dyn FnMut(&Page) -> Result<()>,
    ) -> Result<()> {
        let source = (stored.load, stored.checksum.clone(), detail);
        for &PageRange(first, last) in stored.stored_pages().ranges() {
            let cursor = match self.cursor.take().filter(|cursor| cursor.source == source && cursor.next <= first) {
                Some(open) => open,
                None => Cursor { source: source.clone(), pages: self.open(stored, detail)?, next: 1 },
            };
            let cursor = self.cursor.insert(cursor);
            if cursor.next < first
                && !cursor.pages.jump_to(first)
                && let Some(mark) = Handle::current().block_on(self.store.mark_between(stored, cursor.next, first))?
            {
                cursor.pages.resume(&mark)?;
            }
            while cursor.next <= last {
                let page = cursor.pages.next()?.with_context(|| format!("job {} has no page {last}", stored.job))?;
                if page.number >= first {
                    visit(page)?;
                }
                cursor.next = page.number + 1;
            }
        }
        Ok(())
    }

    fn open(&self, stored: &StoredDocument, detail: Detail) -> Result<Pages<Original>> {
        let runtime = Handle::current();
        let (decoding, _) = runtime.block_on(self.store.decoding_of(stored.load))?;
        let original = runtime.block_on(self.store.original(stored.job))?;
        // Page numbers mean nothing in another edition of the original than the one that they were looked up for.
        ensure!(original.checksum == stored.checksum, Conflict, "{CUT_DOWN}");
        match decoding.data() {
            Data::Pdf => {
                Ok(Pages::of_pdf(self.store.0.parsed.get(&stored.checksum, || pdf::open(original))?, &decoding, detail))
            }
            _ => Pages::in_detail(original, &decoding, detail),
        }
    }
}

impl Store {
    pub fn reader(&self) -> Reader<'_> {
        Reader { store: self, cursor: None }
    }

    /// Calls `visit` with each of a document's pages, and its number in the job. This blocks.
    pub fn visit_pages(&self, stored: &StoredDocument, visit: &mut dyn FnMut(u64, &Page) -> Result<()>) -> Result<()> {
        let mut numbers = stored.document.pages.pages();
        self.reader().read(stored, Detail::Text, &mut |page| visit(numbers.next().unwrap_or_default(), page))
    }

    /// The format that a load was read with, and its number of pages.
    pub async fn decoding_of(&self, load: LoadId) -> Result<(Decoding, u64)> {
        let row = sqlx::query("SELECT decoding, pages FROM load WHERE id = $1")
            .bind(load.0)
            .fetch_one(self.readers())
            .await?;
        Ok((row.json("decoding")?, row.count("pages")?))
    }

    /// The last mark that gives `page` whole, if it lies beyond page `after`.
    async fn mark_between(&self, stored: &StoredDocument, after: u64, page: u64) -> Result<Option<Mark>> {
        let query = sqlx::query(
            "SELECT * FROM mark WHERE load_id = $1 AND page > $2 AND page <= $3
             AND EXISTS (SELECT 1 FROM job WHERE id = $4 AND checksum = $5) ORDER BY page DESC LIMIT 1",
        );
        let Some(row) = query
            .bind(stored.load.0)
            .bind(after as i64)
            .bind(page as i64)
            .bind(stored.job.0)
            .bind(&stored.checksum)
            .fetch_optional(self.readers())
            .await?
        else {
            return Ok(None);
        };
        Ok(Some(Mark { page: row.count("page")?, offset: row.count("position")?, state: row.try_get("state")? }))
    }
}
