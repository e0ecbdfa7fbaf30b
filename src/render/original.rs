//! Some of a job's pages, in the job's own format.

use std::io::{self, Write};

use super::{Renderer, Section};
use crate::page::Page;

pub struct Original<'a> {
    out: &'a mut dyn Write,
    previous: Option<u64>,
}

impl<'a> Original<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        Self { out, previous: None }
    }
}

impl Renderer for Original<'_> {
    fn page(&mut self, page: &Page) -> io::Result<()> {
        if self.previous.replace(page.number) != Some(page.number - 1) {
            self.out.write_all(&page.original.preamble)?;
        }
        self.out.write_all(&page.original.bytes)
    }

    fn start(&mut self, section: Section) {
        if matches!(section, Section::Job) {
            self.previous = None;
        }
    }

    fn finish(self: Box<Self>) -> io::Result<Vec<String>> {
        Ok(Vec::new())
    }
}
