//! UTF-8, with a line feed after each line and a form feed between pages.

use std::io::{self, Write};

use super::Renderer;
use crate::model::page::Page;

pub struct Text<'a> {
    out: &'a mut dyn Write,
    buffer: String,
    started: bool,
}

impl<'a> Text<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        Self { out, buffer: String::new(), started: false }
    }
}

impl Renderer for Text<'_> {
    fn page(&mut self, page: &Page) -> io::Result<()> {
        self.buffer.clear();
        if std::mem::replace(&mut self.started, true) {
            self.buffer.push('\x0c');
        }
        for line in page.lines() {
            line.push_text(&mut self.buffer);
            self.buffer.push('\n');
        }
        // A blank page keeps one line, so that its form feed is never the first or the last byte.
        self.buffer.truncate(self.buffer.trim_end_matches('\n').len());
        self.buffer.push('\n');
        self.out.write_all(self.buffer.as_bytes())
    }

    fn finish(self: Box<Self>) -> io::Result<Vec<String>> {
        Ok(Vec::new())
    }
}
