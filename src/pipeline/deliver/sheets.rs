//! Counting the sides of paper in a bundle, so that each part of it starts on a sheet of its own.

use serde_json::Value;

use crate::model::error::Result;
use crate::model::page::{Drawing, Page, Sheet};
use crate::render::{Insert, Renderer, Section};

/// The output, and how many sides of paper it has so far.
pub struct Sheets<'a> {
    pub renderer: Box<dyn Renderer + 'a>,
    is_two_sided: bool,
    sides: u64,
    /// So that a blank back lies the same way up.
    blank: Page,
}

impl<'a> Sheets<'a> {
    pub fn new(renderer: Box<dyn Renderer + 'a>, is_two_sided: bool) -> Self {
        Self { renderer, is_two_sided, sides: 0, blank: Page::default() }
    }

    pub fn put(&mut self, page: &Page) -> Result<()> {
        self.sides += self.renderer.sides_of(page);
        self.blank.setup = page.setup;
        self.blank.drawing = match &page.drawing {
            Drawing::Sheet(sheet) => {
                Drawing::Sheet(Sheet { tray: sheet.tray.clone(), ..Sheet::blank(sheet.size) }.into())
            }
            _ => Drawing::Grid,
        };
        self.renderer.put(page)
    }

    /// What follows must not share a sheet with what came before.
    pub fn front(&mut self) -> Result<()> {
        if self.is_two_sided && self.sides % 2 == 1 { self.put(&self.blank.clone()) } else { Ok(()) }
    }

    pub fn insert(&mut self, insert: &Insert, values: &Value, built_in: impl FnOnce() -> Vec<Page>) -> Result<()> {
        match insert {
            Insert::BuiltIn(false) => Ok(()),
            Insert::BuiltIn(true) => built_in().iter().try_for_each(|page| self.put(page)),
            Insert::Template(template) => Page::printing(&template.fill(values)?).try_for_each(|page| self.put(&page)),
        }
    }

    pub fn section(&mut self, title: &str) -> Result<()> {
        self.front().map(|()| self.renderer.start(Section::Report(title.to_owned())))
    }
}
