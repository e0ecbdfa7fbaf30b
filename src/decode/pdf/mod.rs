//! PDF: each page's text, with its places and as a grid.
//!
//! A PDF is read from its end and by reference, so the whole file is in memory, and any page opens without the ones
//! before it. The parser repairs what it can and skips the rest in silence. Half a page could go to the wrong reader,
//! so what it would skip is looked for here, and is an error.

mod content;
mod glyphs;
mod picture;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io::{Read, Seek, SeekFrom};
use std::sync::Arc;

use hayro_interpret::InterpreterCache;
use hayro_interpret::hayro_syntax::object::Dict;
use hayro_interpret::hayro_syntax::{DecryptionError, LoadPdfError, Pdf};

use super::grid;
use super::mark::Mark;
use super::revision::Revision;
use super::undecodable::Undecodable;
pub use super::undecodable::guarded;
use crate::model::error::Result;
use crate::model::page::{Drawing, Page, SourcePdf};
use crate::model::units::counted;
pub use content::{Used, used_by_object, used_by_page};
pub use glyphs::is_unknown;
pub use picture::picture;

const MAX_SIZE: u64 = 256 << 20;
/// Pages that are read together load their fonts once.
const MOST_PAGES_AHEAD: usize = 32;
const MOST_CHARACTERS_AHEAD: usize = 200_000;

/// Reads a whole PDF, and checks that all its pages are there.
pub fn open(mut source: impl Read + Seek) -> Result<Arc<SourcePdf>> {
    let size = source.seek(SeekFrom::End(0))?;
    if size > MAX_SIZE {
        let message = format!("this PDF has {size} bytes, and the limit is {} MB; send it in parts", MAX_SIZE >> 20);
        return Err(Undecodable(message).into());
    }
    source.rewind()?;
    let mut bytes = Vec::with_capacity(size as usize);
    source.read_to_end(&mut bytes)?;
    bytes.drain(..bytes.len() - super::kind::past_pjl(&bytes).0.len());
    let is_own = grid::is_own(&bytes);
    let pdf = guarded(|| parse(bytes)).map_err(|cause| Undecodable(format!("this PDF {cause}")))?;
    Ok(SourcePdf::new(pdf, is_own))
}

fn parse(bytes: Vec<u8>) -> Result<Pdf, String> {
    // Hosts fill the last record.
    let end = bytes.iter().rposition(|byte| !b"\0 \r\n@".contains(byte)).map_or(0, |at| at + 1);
    if memchr::memmem::find(&bytes[end.saturating_sub(1024)..end], b"%%EOF").is_none() {
        return Err("is damaged: it does not end in %%EOF, so it may have been cut off".into());
    }
    let pdf = Pdf::new(bytes).map_err(|error| match error {
        LoadPdfError::Decryption(DecryptionError::PasswordProtected) => "is protected by a password; send it without",
        LoadPdfError::Decryption(_) => "is encrypted in a way that cannot be read; send it without encryption",
        LoadPdfError::Invalid => "is damaged: its pages cannot be found",
    })?;
    let stated = catalog(&pdf).get::<Dict>("Pages").and_then(|tree| tree.get::<usize>("Count"));
    match (stated, pdf.pages().len()) {
        (None, _) => Err("is damaged: its list of pages cannot be read".into()),
        (Some(stated), found) if stated != found => {
            Err(format!("is damaged: it should have {}, but has {found}", counted(stated, "page")))
        }
        _ => Ok(pdf),
    }
}

pub fn catalog(pdf: &Pdf) -> Dict<'_> {
    pdf.xref().get(pdf.xref().root_id()).unwrap_or_default()
}

pub fn in_page(number: u64, cause: &str) -> Undecodable {
    Undecodable(format!("page {number} of this PDF {cause}"))
}

/// A page, and what was odd in it.
type Reading = Result<(Page, Vec<&'static str>), String>;

pub(super) struct PdfPages {
    source: Arc<SourcePdf>,
    /// Without, a page has only its drawing.
    with_text: bool,
    revision: Revision,
    /// How many pages lie before the next one.
    done: usize,
    /// The next pages. There are more of them the longer reading goes on without a jump.
    ahead: VecDeque<Reading>,
    stride: usize,
    current: Page,
    /// The pages that each remark is about.
    remarks: BTreeMap<&'static str, BTreeSet<u64>>,
}

impl PdfPages {
    pub fn new(source: Arc<SourcePdf>, with_text: bool, revision: Revision) -> Self {
        Self {
            source,
            with_text,
            revision,
            done: 0,
            ahead: VecDeque::new(),
            stride: 1,
            current: Page::default(),
            remarks: BTreeMap::new(),
        }
    }

    pub fn go_to(&mut self, page: u64) {
        let done = (page.saturating_sub(1) as usize).min(self.source.pdf.pages().len());
        if done != self.done {
            self.ahead.clear();
            (self.done, self.stride) = (done, 1);
        }
    }

    pub fn mark(&self) -> Mark {
        Mark { page: self.done as u64 + 1, offset: self.offset(), state: String::new() }
    }

    /// A page has no one place in the file, so this is the share of the pages that are read.
    pub fn offset(&self) -> u64 {
        self.source.pdf.data().as_ref().len() as u64 * self.done as u64 / self.source.pdf.pages().len().max(1) as u64
    }

    pub fn next(&mut self) -> Result<Option<&Page>, Undecodable> {
        if self.ahead.is_empty() {
            self.read_ahead();
        }
        let Some(reading) = self.ahead.pop_front() else { return Ok(None) };
        self.done += 1;
        let number = self.done as u64;
        let (page, remarks) = reading.map_err(|cause| in_page(number, &cause))?;
        for remark in remarks {
            self.remarks.entry(remark).or_default().insert(number);
        }
        self.current = page;
        self.current.number = number;
        self.current.drawing = Drawing::Pdf(self.source.clone(), self.done - 1);
        Ok(Some(&self.current))
    }

    fn read_ahead(&mut self) {
        let (cache, mut characters) = (InterpreterCache::new(), 0);
        for source in self.source.pdf.pages().iter().skip(self.done).take(self.stride) {
            let reading = guarded(|| {
                if !self.with_text {
                    return Ok(Default::default());
                }
                let (glyphs, remarks) = glyphs::read(source, &cache)?;
                characters += glyphs.len();
                let own_width = self.source.is_own.then(|| source.render_dimensions().0);
                Ok((grid::lay_out(glyphs, own_width, self.revision)?, remarks))
            });
            let failed = reading.is_err();
            self.ahead.push_back(reading);
            if failed || characters > MOST_CHARACTERS_AHEAD {
                break;
            }
        }
        self.stride = (self.stride * 2).min(MOST_PAGES_AHEAD);
    }

    pub fn remarks(&self) -> Vec<String> {
        let describe = |(remark, pages): (&&str, &BTreeSet<u64>)| {
            Some(format!("{} with {remark} (the first is page {})", counted(pages.len(), "page"), pages.first()?))
        };
        self.remarks.iter().filter_map(describe).collect()
    }
}
