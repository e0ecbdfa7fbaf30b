//! The pages of a job, whatever its kind of data.

use std::io::{Read, Seek};
use std::sync::Arc;

use super::afp::AfpPages;
use super::data::Data;
use super::decoding::{Decoding, Layout};
use super::detail::Detail;
use super::image::ImagePages;
use super::mark::Mark;
use super::pdf::{self, PdfPages};
use super::stream::Stream;
use crate::model::error::{Result, ensure};
use crate::model::page::{Page, SourcePdf};

/// The pages of a job, one at a time.
pub struct Pages<R: Read + Seek>(Source<R>);

enum Source<R: Read + Seek> {
    Stream(Box<Stream<R>>),
    Pdf(Box<PdfPages>),
    Afp(Box<AfpPages<R>>),
    Image(Box<ImagePages<R>>),
}

impl<R: Read + Seek> Pages<R> {
    /// `originals` asks for each page's [`crate::model::page::Original`], which a PDF's pages do not have.
    pub fn new(source: R, decoding: &Decoding, originals: bool) -> Result<Self> {
        Self::in_detail(source, decoding, if originals { Detail::Original } else { Detail::Text })
    }

    pub fn in_detail(source: R, decoding: &Decoding, detail: Detail) -> Result<Self> {
        // What the script hid would still be on the pages that are sent.
        ensure!(
            !(decoding.is_drawn() && decoding.has_script()),
            Undecodable,
            "a record exit cannot change the pages of a PDF, of AFP or of an image; give it a format without a script"
        );
        let source = match decoding.layout {
            Layout::Pdf => return Ok(Self::of_pdf(pdf::open(source)?, decoding, detail)),
            Layout::Afp { encoding } => {
                Source::Afp(Box::new(AfpPages::new(source, encoding, detail, decoding.revision())))
            }
            Layout::Image => Source::Image(Box::new(ImagePages::new(source, detail)?)),
            _ => Source::Stream(Box::new(Stream::new(source, decoding, detail == Detail::Original)?)),
        };
        Ok(Self(source))
    }

    /// The pages of a PDF that is open already.
    pub fn of_pdf(source: Arc<SourcePdf>, decoding: &Decoding, detail: Detail) -> Self {
        debug_assert_eq!(decoding.data(), Data::Pdf);
        Self(Source::Pdf(Box::new(PdfPages::new(source, detail != Detail::Drawing, decoding.revision()))))
    }

    /// Goes on from `mark`. A part of the page before the mark's may come out first.
    pub fn resume(&mut self, mark: &Mark) -> Result<()> {
        match &mut self.0 {
            Source::Stream(stream) => stream.resume(mark)?,
            Source::Pdf(pdf) => pdf.go_to(mark.page),
            Source::Afp(afp) => afp.resume(mark)?,
            Source::Image(_) => {}
        }
        Ok(())
    }

    /// Goes straight to `page` if the data needs no mark for that, and says whether it did.
    pub fn jump_to(&mut self, page: u64) -> bool {
        match &mut self.0 {
            Source::Pdf(pdf) => pdf.go_to(page),
            Source::Image(image) => image.wanted = page,
            _ => return false,
        }
        true
    }

    pub fn mark(&self) -> Mark {
        match &self.0 {
            Source::Stream(stream) => stream.mark(),
            Source::Pdf(pdf) => pdf.mark(),
            Source::Afp(afp) => afp.mark(),
            Source::Image(_) => Mark { page: 1, offset: 0, state: String::new() },
        }
    }

    /// How far into the data decoding has come.
    pub fn offset(&self) -> u64 {
        match &self.0 {
            Source::Stream(stream) => stream.offset(),
            Source::Pdf(pdf) => pdf.offset(),
            Source::Afp(afp) => afp.offset(),
            Source::Image(_) => 0,
        }
    }

    pub fn next(&mut self) -> Result<Option<&Page>> {
        match &mut self.0 {
            Source::Stream(stream) => stream.next(),
            Source::Pdf(pdf) => Ok(pdf.next()?),
            Source::Afp(afp) => afp.next(),
            Source::Image(image) => image.next(),
        }
    }

    /// Whether the last page was ended by the end of the data, and not by a page break.
    pub fn ended_without_break(&self) -> bool {
        matches!(&self.0, Source::Stream(stream) if stream.ended_without_break())
    }

    /// What was odd in the data so far without being wrong.
    pub fn remarks(&self) -> Vec<String> {
        match &self.0 {
            Source::Stream(stream) => stream.remarks(),
            Source::Pdf(pdf) => pdf.remarks(),
            Source::Afp(afp) => afp.remarks.messages(),
            Source::Image(_) => Vec::new(),
        }
    }
}
