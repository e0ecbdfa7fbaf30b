//! The page model: what every decoder yields and every splitter and renderer takes.
//!
//! A page is a grid of columns and lines, both counted from 1. Its buffers are reused from page to page.

mod choice;
mod drawing;
mod face;
mod image;
mod line;
mod placed;
mod ranges;
mod sheet;

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use choice::PageChoice;
pub use drawing::{Drawing, SourcePdf};
pub use face::{COLUMN, Face, Family, STANDARD_FONTS, columns_of};
pub use image::{Image, Pixels};
pub use line::{Line, Style};
pub use placed::Placed;
pub use ranges::{PageRange, PageRanges};
pub use sheet::{Colour, Figure, Ink, Matrix, OFF_THE_PAPER, Outline, Overlay, Point, Shape, Sheet, Stroke, Text};

/// What stands in the place of a masked character.
pub const MASK: char = '*';

#[derive(Debug, Default, Clone)]
pub struct Page {
    /// Its place in the job, from 1.
    pub number: u64,
    pub setup: Setup,
    pub drawing: Drawing,
    pub original: Original,
    /// The records that made it, in order, if its data has records.
    pub records: Vec<Record>,
    /// What records printed by themselves on a line that several share, by their index and in its order.
    pub overprints: Vec<(usize, Line)>,
    /// Its characters in reading order, if its data puts them anywhere on the paper.
    pub placed: Vec<Placed>,
    /// The index values that its data gives it, each a name and a value.
    pub tags: Vec<(String, String)>,
    /// Its data does not put it with the page before.
    pub starts_group: bool,
    pub directions: Directions,
    /// What was odd in it, or is not drawn.
    pub remarks: Vec<String>,
    lines: Vec<Line>,
    used: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct Record {
    /// The line that it printed on; 0 if it only moved the paper.
    pub line: u16,
    /// Its ASA control in ASCII, or its machine control.
    pub control: Option<u8>,
}

/// What the host said of the paper. Lengths are in 1,440ths of an inch.
#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    /// Width and height.
    pub size: Option<(u16, u16)>,
    pub line_height: Option<u16>,
    pub landscape: Option<bool>,
}

/// The bytes that print one page and nothing else, in its job's own format. Filled only on request.
#[derive(Debug, Default, Clone)]
pub struct Original {
    /// What must come first when the page before this one does not.
    pub preamble: Vec<u8>,
    pub bytes: Vec<u8>,
    /// What lies around it, the outermost first.
    pub envelopes: Vec<Envelope>,
    pub resources: Vec<Resource>,
}

/// Pages that follow each other share one that has the same id.
#[derive(Debug, Clone)]
pub struct Envelope {
    pub id: u64,
    pub begin: Vec<u8>,
    pub end: Vec<u8>,
}

/// What a file has once, before its pages.
#[derive(Debug, Clone)]
pub struct Resource {
    pub name: String,
    pub bytes: Arc<[u8]>,
}

/// What mixed-mode data tells a form.
#[derive(Debug, Default, Clone)]
pub struct Directions {
    pub layout: Option<String>,
    pub group: Option<String>,
    pub starts_sheet: bool,
    pub inclusions: Vec<Inclusion>,
}

/// An overlay or a page segment.
#[derive(Debug, Clone)]
pub struct Inclusion {
    pub name: String,
    /// In the data's own units. Without an offset, it is that of `line`.
    pub at: [Option<f32>; 2],
    pub line: usize,
}

/// The lines and the columns of the grid that a box covers.
fn cells([left, top, right, bottom]: [f32; 4]) -> (RangeInclusive<usize>, RangeInclusive<usize>) {
    let cells = |from: f32, to: f32, size: f32| (from / size).round() as usize + 1..=(to / size).round() as usize;
    (cells(top, bottom, 12.0), cells(left, right, 7.2))
}

impl Page {
    pub fn blank(number: u64) -> Self {
        Self { number, ..Self::default() }
    }

    /// Pages that print `text`, which has a form feed between them. Other controls print as blanks.
    pub fn printing(text: &str) -> impl Iterator<Item = Self> {
        text.split('\x0c').map(|text| {
            let mut page = Self::default();
            text.lines().zip(1..).for_each(|(row, number)| page.line_mut(number).print(1, row, Style::default()));
            page
        })
    }

    /// The lines down to the last one that was printed on.
    pub fn lines(&self) -> &[Line] {
        &self.lines[..self.used]
    }

    pub fn line(&self, number: usize) -> Option<&Line> {
        self.lines().get(number.checked_sub(1)?)
    }

    /// A line, or if `record` shares it with others, what that record printed. Records count from 1.
    pub fn line_of(&self, number: usize, record: Option<usize>) -> Option<&Line> {
        let own = record.and_then(|record| self.overprints.binary_search_by_key(&record, |own| own.0 + 1).ok());
        own.map(|index| &self.overprints[index].1).or(self.line(number))
    }

    pub fn line_mut(&mut self, number: usize) -> &mut Line {
        if self.lines.len() < number {
            self.lines.resize_with(number, Line::default);
        }
        self.used = self.used.max(number);
        &mut self.lines[number - 1]
    }

    /// Makes blanks of the underscores that underline the gaps between words. The page must be complete.
    pub fn settle_underlines(&mut self) {
        let alone = self.overprints.iter_mut().map(|(_, line)| line);
        for line in self.lines[..self.used].iter_mut().chain(alone) {
            line.settle_underlines();
        }
    }

    /// `places` gives the new number of each old line, or 0 if it is gone.
    pub fn replace_lines(&mut self, lines: Vec<Line>, places: &[usize]) {
        for record in &mut self.records {
            record.line = places.get(usize::from(record.line).wrapping_sub(1)).map_or(0, |&place| place as u16);
        }
        self.overprints.clear();
        (self.used, self.lines) = (lines.len(), lines);
    }

    /// The text in a box, given in points from the top left as left, top, right and bottom, with the line and the
    /// column where it starts. Text that is not [`Placed`] has ten columns and six lines to the inch.
    pub fn text_in(&self, area: [f32; 4]) -> Option<(usize, usize, String)> {
        if !self.placed.is_empty() {
            return placed::text_in(&self.placed, area);
        }
        let (lines, columns) = cells(area);
        let (column, last) = columns.into_inner();
        let texts = lines
            .map_while(|number| Some((number, self.line(number)?.field(column, (last + 1).saturating_sub(column)))));
        let (numbers, texts): (Vec<_>, Vec<_>) = texts.filter(|(_, text)| !text.is_empty()).unzip();
        Some((*numbers.first()?, column, texts.join(" ")))
    }

    /// The line and the column of each character in such a box.
    pub fn cells_in(&self, area: [f32; 4]) -> Vec<(usize, usize)> {
        if !self.placed.is_empty() {
            let inside = self.placed.iter().filter(|placed| placed.is_in(area));
            return inside.map(|placed| (placed.line.into(), placed.column.into())).collect();
        }
        let (lines, columns) = cells(area);
        let printed = (1..).zip(self.lines()).filter(|(number, _)| lines.contains(number));
        let all = printed.flat_map(|(number, line)| (1..=line.columns().len()).map(move |column| (number, column)));
        all.filter(|(_, column)| columns.contains(column)).collect()
    }

    /// Only its grid, with nothing left of what was in `cells`, each a line and a column.
    pub fn masked(&self, cells: &BTreeSet<(usize, usize)>) -> Self {
        let (lines, records) = (self.lines().to_vec(), self.records.clone());
        let mut page = Self { setup: self.setup, records, lines, used: self.used, ..Self::blank(self.number) };
        (page.directions, page.remarks) = (self.directions.clone(), self.remarks.clone());
        for &(line, column) in cells.iter().filter(|(line, _)| (1..=self.used).contains(line)) {
            page.lines[line - 1].mask(column);
        }
        page
    }

    pub fn is_blank(&self) -> bool {
        self.lines().iter().all(|line| line.columns().is_empty())
    }

    pub fn clear(&mut self) {
        self.lines[..self.used].iter_mut().for_each(Line::clear);
        (self.used, self.drawing) = (0, Drawing::Grid);
        self.records.clear();
        self.overprints.clear();
        self.placed.clear();
        (self.tags, self.starts_group, self.directions, self.remarks) = Default::default();
        self.original.preamble.clear();
        self.original.bytes.clear();
    }

    /// A page that prints `text`, for tests.
    #[cfg(test)]
    pub fn of(number: u64, text: &str) -> Self {
        let mut page = Self { number, ..Self::default() };
        for (index, row) in text.lines().enumerate() {
            let mut columns = Vec::new();
            crate::model::codepage::Encoding::UTF_8.decode(row.as_bytes(), &mut columns).unwrap();
            page.line_mut(index + 1).strike(1, &columns, Style::default());
        }
        page
    }
}
