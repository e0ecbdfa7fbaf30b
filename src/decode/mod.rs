//! Bytes in, pages out.
//!
//! A [`Format`] is what a rule states; [`detect`] completes it from the data into a [`Decoding`], which is stored with
//! the job. A decoder then takes one small step at a time and prints on [`Paper`], and [`Pages`] hands out each
//! finished page. Between any two steps the whole state fits in a [`Mark`], from which decoding can start again.
//! PDF, AFP and images need more of the file than what comes next, and each has its own way to [`Pages`].
//!
//! Nothing in the data is trusted: lines and pages have limits, and what cannot be decoded is an error with its place.

pub mod afp;
mod data;
pub mod exit;
mod format;
pub mod grid;
pub mod image;
mod job;
mod kind;
mod line;
pub mod lu3;
mod paper;
mod pcl;
pub mod pdf;
mod remarks;
pub mod scs;

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::model::error::{Error, Result, errors_of_kind};
use crate::model::page::{Page, SourcePdf};
pub use data::Data;
pub use format::{Decoding, Format, detect};
pub use job::{detect_job, first_page};
pub use kind::Kind;
use paper::Paper;
use pdf::PdfPages;
pub use remarks::Remarks;

/// Why data cannot be decoded. Unlike a failure to read it, trying again will not help.
#[derive(Debug)]
pub struct Undecodable(pub String);

impl std::fmt::Display for Undecodable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Undecodable {}

errors_of_kind!(Undecodable: Undecodable);

/// The bytes that a step took, or `None` if it needs more than it was given.
type Step = Result<Option<usize>, String>;

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum State {
    Line(line::State),
    Scs(scs::State),
    Lu3(lu3::State),
    Pcl(pcl::State),
}

trait Decoder: Send {
    /// Takes a step at the start of `input`, which is not empty. If `last`, no more will come and it must take some.
    fn step(&mut self, input: &[u8], last: bool, paper: &mut Paper) -> Step;

    /// Prints whatever still waits when the data ends.
    fn finish(&mut self, _paper: &mut Paper) -> Result<(), String> {
        Ok(())
    }

    fn state(&self) -> State;
}

/// The most that has to be decoded in vain to reach a page.
pub const BYTES_BETWEEN_MARKS: u64 = 128 << 10;

/// A place from which decoding can start again.
#[derive(Debug, Clone)]
pub struct Mark {
    /// The first page that comes out whole.
    pub page: u64,
    pub offset: u64,
    pub state: String,
}

/// What a reader needs of each page.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Detail {
    /// Its text and its drawing.
    Text,
    /// Only its drawing, which spares reading the text of a PDF.
    Drawing,
    Original,
}

/// The pages of a job, one at a time.
pub struct Pages<R: Read + Seek>(Source<R>);

enum Source<R: Read + Seek> {
    Stream(Box<Stream<R>>),
    Pdf(Box<PdfPages>),
    Afp(Box<afp::AfpPages<R>>),
    Image(Box<image::ImagePages<R>>),
}

impl<R: Read + Seek> Pages<R> {
    /// `originals` asks for each page's [`crate::model::page::Original`], which a PDF's pages do not have.
    pub fn new(source: R, decoding: &Decoding, originals: bool) -> Result<Self> {
        Self::in_detail(source, decoding, if originals { Detail::Original } else { Detail::Text })
    }

    pub fn in_detail(source: R, decoding: &Decoding, detail: Detail) -> Result<Self> {
        Ok(Self(match decoding.data() {
            // What the script hid would still be on the pages that are sent.
            _ if decoding.is_drawn() && decoding.script.is_some() => {
                let words = "a record exit cannot change the pages of a PDF, of AFP or of an image; give it a format without a script";
                return Err(Undecodable(words.into()).into());
            }
            Data::Pdf => return Ok(Self::of_pdf(pdf::open(source)?, detail)),
            Data::Afp => Source::Afp(Box::new(afp::AfpPages::new(source, decoding.as_stated().encoding, detail))),
            Data::Image => Source::Image(Box::new(image::ImagePages::new(source, detail)?)),
            _ => Source::Stream(Box::new(Stream::new(source, decoding, detail == Detail::Original)?)),
        }))
    }

    /// The pages of a PDF that is open already.
    pub fn of_pdf(source: Arc<SourcePdf>, detail: Detail) -> Self {
        Self(Source::Pdf(Box::new(PdfPages::new(source, detail != Detail::Drawing))))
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
            Source::Stream(stream) => stream.offset,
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
            Source::Image(image) => Ok(image.next()?),
        }
    }

    /// Whether the last page was ended by the end of the data, and not by a page break.
    pub fn ended_without_break(&self) -> bool {
        matches!(&self.0, Source::Stream(stream) if stream.paper.ended_without_break)
    }

    /// What was odd in the data so far without being wrong, in words.
    pub fn remarks(&self) -> Vec<String> {
        match &self.0 {
            Source::Stream(stream) => stream.paper.remarks(),
            Source::Pdf(pdf) => pdf.remarks(),
            Source::Afp(afp) => afp.remarks.in_words(),
            Source::Image(_) => Vec::new(),
        }
    }
}

const READ_SIZE: usize = 128 << 10;

/// Data that a [`Decoder`] reads from start to end.
struct Stream<R> {
    source: R,
    decoding: Decoding,
    decoder: Box<dyn Decoder>,
    paper: Paper,
    buffer: Vec<u8>,
    /// How much of `buffer` is decoded, and where that is in the source.
    taken: usize,
    offset: u64,
    source_ended: bool,
}

impl<R: Read + Seek> Stream<R> {
    fn new(source: R, decoding: &Decoding, originals: bool) -> Result<Self> {
        let (decoder, paper) = (decoding.decoder(None)?, Paper::new(originals));
        let mut pages = Self {
            source,
            decoding: decoding.clone(),
            decoder,
            paper,
            buffer: Vec::new(),
            taken: 0,
            offset: 0,
            source_ended: false,
        };
        pages.seek(0)?;
        Ok(pages)
    }

    fn resume(&mut self, mark: &Mark) -> Result<()> {
        let (position, state) = serde_json::from_str(&mark.state)?;
        self.decoder = self.decoding.decoder(Some(state))?;
        self.paper.resume(position);
        Ok(self.seek(mark.offset)?)
    }

    fn seek(&mut self, offset: u64) -> io::Result<()> {
        self.buffer.clear();
        (self.taken, self.offset, self.source_ended) = (0, offset, false);
        self.source.seek(SeekFrom::Start(offset)).map(drop)
    }

    fn mark(&self) -> Mark {
        let state = serde_json::json!([self.paper.position(), self.decoder.state()]).to_string();
        Mark { page: self.paper.position().page + 1, offset: self.offset, state }
    }

    fn next(&mut self) -> Result<Option<&Page>> {
        self.paper.recycle();
        while self.paper.finished().is_none() {
            let input = &self.buffer[self.taken..];
            let step = match input {
                [] if self.source_ended => {
                    self.decoder.finish(&mut self.paper).map_err(|cause| self.undecodable(&cause))?;
                    self.paper.end();
                    break;
                }
                [] => Ok(None),
                _ => self.decoder.step(input, self.source_ended, &mut self.paper),
            };
            match step.and_then(|taken| self.paper.within_limits(taken.unwrap_or(0)).map(|()| taken)) {
                Ok(Some(taken)) => {
                    self.taken += taken;
                    self.offset += taken as u64;
                }
                Ok(None) if !self.source_ended => self.fill()?,
                Ok(None) => return Err(self.undecodable("the data ends too early")),
                Err(cause) => return Err(self.undecodable(&cause)),
            }
        }
        let Some(page) = self.paper.hand_out() else { return Ok(None) };
        if let Some(script) = &self.decoding.script {
            exit::apply(script, page).map_err(|cause| Undecodable(format!("page {}, {cause}", page.number)))?;
        }
        Ok(Some(page))
    }

    fn undecodable(&self, cause: &str) -> Error {
        Undecodable(format!("page {}, byte {}: {cause}", self.paper.position().page, self.offset)).into()
    }

    fn fill(&mut self) -> io::Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.taken));
        self.buffer.reserve(READ_SIZE);
        self.source_ended = self.source.by_ref().take(READ_SIZE as u64).read_to_end(&mut self.buffer)? < READ_SIZE;
        Ok(())
    }
}

#[cfg(test)]
pub use afp::tests::samples as afp_samples;

#[cfg(test)]
pub mod testing {
    use std::io::Cursor;

    use super::*;

    /// EBCDIC text, with bytes in hexadecimal between `<` and `>`.
    pub fn host_data(script: &str) -> Vec<u8> {
        let part = |(index, part): (usize, &str)| match index % 2 {
            0 => "cp037".parse::<crate::model::codepage::Encoding>().unwrap().encode(part).unwrap(),
            _ => part.parse::<crate::model::units::Hex>().unwrap().0,
        };
        script.split(['<', '>']).enumerate().flat_map(part).collect()
    }

    pub fn decoding(data: &[u8], format: &str) -> Decoding {
        detect(&mut Cursor::new(data), &toml::from_str(format).unwrap(), false).unwrap()
    }

    pub fn decode_with(data: &[u8], decoding: &Decoding) -> Result<(Vec<Page>, Vec<String>)> {
        let (mut pages, mut found) = (Pages::new(Cursor::new(data), decoding, true)?, Vec::new());
        while let Some(page) = pages.next()? {
            found.push(page.clone());
        }
        Ok((found, pages.remarks()))
    }

    pub fn decode(data: &[u8], format: &str) -> Result<(Vec<Page>, Vec<String>)> {
        decode_with(data, &decoding(data, format))
    }

    /// Lines joined by `/` and pages by `|`.
    pub fn shown(pages: &[Page]) -> String {
        let page = |page: &Page| {
            page.lines()
                .iter()
                .map(crate::model::page::Line::text)
                .collect::<Vec<_>>()
                .join("/")
                .trim_end_matches('/')
                .to_owned()
        };
        pages.iter().map(page).collect::<Vec<_>>().join("|")
    }

    pub fn text(data: &[u8], format: &str) -> String {
        shown(&decode(data, format).unwrap().0)
    }

    /// What every decoder owes the archive: any mark leads to the same pages, and a page's original holds its own
    /// words and no others.
    pub fn assert_archivable(data: &[u8], decoding: &Decoding) {
        let Ok((all, _)) = decode_with(data, decoding) else { return };
        let mut pages = Pages::new(Cursor::new(data), decoding, false).unwrap();
        while pages.next().unwrap().is_some() {
            let mark = pages.mark();
            let (mut again, mut found) = (Pages::new(Cursor::new(data), decoding, false).unwrap(), Vec::new());
            again.resume(&mark).unwrap();
            while let Some(page) = again.next().unwrap() {
                found.extend((page.number >= mark.page).then(|| page.clone()));
            }
            assert_eq!(shown(&found), shown(all.get(mark.page as usize - 1..).unwrap_or_default()), "from {mark:?}");
        }
        let ink = |pages: &[Page]| shown(pages).replace([' ', '/', '|'], "");
        for page in all {
            let original = [&page.original.preamble[..], &page.original.bytes].concat();
            assert_eq!(ink(&decode_with(&original, decoding).unwrap().0), ink(&[page]), "{original:02x?}");
        }
    }
}
