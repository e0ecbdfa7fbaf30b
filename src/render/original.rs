//! Some of a job's pages, in the job's own format.
//!
//! AFP has its resources before its pages, so those pages wait in memory. When they grow too many, or two resources
//! have one name, the file is ended and another follows it.

use std::collections::HashMap;
use std::io::{self, Write};

use super::{Renderer, Section};
use crate::decode::afp;
use crate::model::page::{Envelope, Page, Resource};

const MOST_WAITING: usize = 32 << 20;

pub struct Original<'a> {
    out: &'a mut dyn Write,
    previous: Option<u64>,
    /// Those that are open, the outermost first.
    envelopes: Vec<Envelope>,
    resources: Vec<Resource>,
    places: HashMap<String, usize>,
    waiting: Vec<u8>,
    size: usize,
}

impl<'a> Original<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        Self {
            out,
            previous: None,
            envelopes: Vec::new(),
            resources: Vec::new(),
            places: HashMap::new(),
            waiting: Vec::new(),
            size: 0,
        }
    }

    fn close(&mut self, left: usize) {
        self.waiting.extend(self.envelopes.drain(left..).rev().flat_map(|envelope| envelope.end));
    }

    fn end_file(&mut self) -> io::Result<()> {
        self.close(0);
        if !self.resources.is_empty() {
            let [begin, end] = afp::resource_group();
            let all = self.resources.iter().map(|resource| &resource.bytes[..]);
            [&begin[..]].into_iter().chain(all).chain([&end[..]]).try_for_each(|bytes| self.out.write_all(bytes))?;
        }
        (self.resources, self.places, self.size) = Default::default();
        self.out.write_all(&std::mem::take(&mut self.waiting))
    }
}

impl Renderer for Original<'_> {
    fn page(&mut self, page: &Page) -> io::Result<()> {
        let own = &page.original;
        let clashes =
            |new: &Resource| self.places.get(&new.name).is_some_and(|&place| self.resources[place].bytes != new.bytes);
        if self.size + self.waiting.len() > MOST_WAITING || own.resources.iter().any(clashes) {
            self.end_file()?;
        }
        for resource in &own.resources {
            self.places.entry(resource.name.clone()).or_insert_with(|| {
                self.size += resource.bytes.len();
                self.resources.push(resource.clone());
                self.resources.len() - 1
            });
        }
        let shared = self
            .envelopes
            .iter()
            .zip(&own.envelopes)
            .take_while(|(open, new)| self.previous.is_some() && open.id == new.id)
            .count();
        self.close(shared);
        for envelope in &own.envelopes[shared..] {
            self.waiting.extend(&envelope.begin);
            self.envelopes.push(envelope.clone());
        }
        if self.previous.replace(page.number) != Some(page.number - 1) || shared == 0 && !own.envelopes.is_empty() {
            self.waiting.extend(&own.preamble);
        }
        self.waiting.extend(&own.bytes);
        if self.envelopes.is_empty() && self.resources.is_empty() { self.end_file() } else { Ok(()) }
    }

    fn start(&mut self, section: Section) {
        if matches!(section, Section::Job) {
            self.previous = None;
        }
    }

    fn finish(mut self: Box<Self>) -> io::Result<Vec<String>> {
        self.end_file().map(|()| Vec::new())
    }
}
