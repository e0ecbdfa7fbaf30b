//! Feeding a [`Decoder`] with data from start to end, and marking places to start again from.

use std::io::{self, Read, Seek, SeekFrom};

use serde::{Deserialize, Serialize};

use super::decoder::{Decoder, Step};
use super::decoding::{Decoding, Layout};
use super::exit;
use super::line::{self, LineDecoder};
use super::lu3::{self, Lu3Decoder};
use super::mark::Mark;
use super::paper::{Paper, Position};
use super::pcl::{self, PclDecoder};
use super::revision::Revision;
use super::scs::{self, ScsDecoder};
use super::undecodable::Undecodable;
use crate::model::error::{Error, Result, bail, failure};
use crate::model::page::Page;

const READ_SIZE: usize = 128 << 10;

/// What a mark stores: the print position, and the decoder's own state.
#[derive(Serialize, Deserialize)]
pub struct MarkState(Position, DecoderState);

#[derive(Serialize, Deserialize)]
enum DecoderState {
    #[serde(rename = "line")]
    Line(line::State),
    #[serde(rename = "scs")]
    Scs(scs::State),
    #[serde(rename = "lu3")]
    Lu3(lu3::State),
    #[serde(rename = "pcl")]
    Pcl(pcl::State),
}

enum AnyDecoder {
    Line(Box<LineDecoder>),
    Scs(Box<ScsDecoder>),
    Lu3(Box<Lu3Decoder>),
    Pcl(Box<PclDecoder>),
}

impl AnyDecoder {
    /// Without a `state`, it is at the start of the data.
    fn new(decoding: &Decoding, state: Option<DecoderState>) -> Result<Self> {
        use DecoderState::{Line, Lu3, Pcl, Scs};
        Ok(match (&decoding.layout, state) {
            (Layout::Line(layout), None) => Self::Line(LineDecoder::new(layout, line::State::default()).into()),
            (Layout::Line(layout), Some(Line(state))) => Self::Line(LineDecoder::new(layout, state).into()),
            (Layout::Scs(layout), None) => Self::Scs(ScsDecoder::new(layout, None).into()),
            (Layout::Scs(layout), Some(Scs(state))) => Self::Scs(ScsDecoder::new(layout, Some(state)).into()),
            (Layout::Lu3(layout), None) => Self::Lu3(Lu3Decoder::new(layout, None).into()),
            (Layout::Lu3(layout), Some(Lu3(state))) => Self::Lu3(Lu3Decoder::new(layout, Some(state)).into()),
            (Layout::Pcl(layout), None) => Self::Pcl(PclDecoder::new(layout, None).into()),
            (Layout::Pcl(layout), Some(Pcl(state))) => Self::Pcl(PclDecoder::new(layout, Some(state)).into()),
            _ => bail!(
                Undecodable,
                "this is {} data, which has no lines of text to read; if it is text after all, state data = \"line\" or \"pcl\" in its format",
                decoding.data()
            ),
        })
    }

    fn get(&mut self) -> &mut dyn Decoder {
        match self {
            Self::Line(decoder) => decoder.as_mut(),
            Self::Scs(decoder) => decoder.as_mut(),
            Self::Lu3(decoder) => decoder.as_mut(),
            Self::Pcl(decoder) => decoder.as_mut(),
        }
    }

    fn state(&self) -> DecoderState {
        match self {
            Self::Line(decoder) => DecoderState::Line(decoder.state().clone()),
            Self::Scs(decoder) => DecoderState::Scs(decoder.state().clone()),
            Self::Lu3(decoder) => DecoderState::Lu3(decoder.state().clone()),
            Self::Pcl(decoder) => DecoderState::Pcl(decoder.state().clone()),
        }
    }
}

pub struct Stream<R> {
    source: R,
    decoding: Decoding,
    decoder: AnyDecoder,
    paper: Paper,
    buffer: Vec<u8>,
    /// How much of `buffer` is decoded.
    taken: usize,
    /// Where that is in the source.
    offset: u64,
    source_ended: bool,
}

impl<R: Read + Seek> Stream<R> {
    pub fn new(source: R, decoding: &Decoding, originals: bool) -> Result<Self> {
        let mut stream = Self {
            source,
            decoding: decoding.clone(),
            decoder: AnyDecoder::new(decoding, None)?,
            paper: Paper::new(originals),
            buffer: Vec::new(),
            taken: 0,
            offset: 0,
            source_ended: false,
        };
        stream.seek(0)?;
        Ok(stream)
    }

    pub fn resume(&mut self, mark: &Mark) -> Result<()> {
        let MarkState(position, state) = serde_json::from_str(&mark.state)?;
        self.decoder = AnyDecoder::new(&self.decoding, Some(state))?;
        self.paper.resume(position);
        Ok(self.seek(mark.offset)?)
    }

    pub fn mark(&self) -> Mark {
        let position = self.paper.position();
        let state = MarkState(position.clone(), self.decoder.state());
        Mark { page: position.page + 1, offset: self.offset, state: serde_json::json!(state).to_string() }
    }

    pub fn offset(&self) -> u64 {
        self.offset
    }

    pub fn ended_without_break(&self) -> bool {
        self.paper.ended_without_break
    }

    pub fn remarks(&self) -> Vec<String> {
        self.paper.remarks()
    }

    pub fn next(&mut self) -> Result<Option<&Page>> {
        self.paper.recycle();
        while self.paper.finished().is_none() {
            if self.source_ended && self.taken == self.buffer.len() {
                self.decoder.get().finish(&mut self.paper).map_err(|cause| self.undecodable(&cause))?;
                self.paper.end();
                break;
            }
            match self.step().map_err(|cause| self.undecodable(&cause))? {
                Some(taken) => {
                    self.taken += taken;
                    self.offset += taken as u64;
                }
                None if self.source_ended => return Err(self.undecodable("the data ends too early")),
                None => self.fill()?,
            }
        }
        let Some(page) = self.paper.hand_out() else { return Ok(None) };
        if self.decoding.revision() >= Revision::UNDERLINES {
            page.settle_underlines();
        }
        if let Some(script) = &self.decoding.script {
            exit::apply(script, page).map_err(|cause| Undecodable(format!("page {}, {cause}", page.number)))?;
        }
        Ok(Some(page))
    }

    fn step(&mut self) -> Step {
        let input = &self.buffer[self.taken..];
        let taken =
            if input.is_empty() { None } else { self.decoder.get().step(input, self.source_ended, &mut self.paper)? };
        self.paper.within_limits(taken.unwrap_or(0))?;
        Ok(taken)
    }

    fn undecodable(&self, cause: &str) -> Error {
        failure!(Undecodable, "page {}, byte {}: {cause}", self.paper.position().page, self.offset)
    }

    fn seek(&mut self, offset: u64) -> io::Result<()> {
        self.buffer.clear();
        self.taken = 0;
        self.offset = offset;
        self.source_ended = false;
        self.source.seek(SeekFrom::Start(offset))?;
        Ok(())
    }

    fn fill(&mut self) -> io::Result<()> {
        self.buffer.drain(..self.taken);
        self.taken = 0;
        self.buffer.reserve(READ_SIZE);
        let read = self.source.by_ref().take(READ_SIZE as u64).read_to_end(&mut self.buffer)?;
        self.source_ended = read < READ_SIZE;
        Ok(())
    }
}
