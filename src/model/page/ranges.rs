//! Sets of pages of one job.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The first and the last page, from 1.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct PageRange(pub u64, pub u64);

/// Ranges in rising order that do not touch.
#[derive(Debug, Default, Clone, PartialEq, Serialize, Deserialize)]
pub struct PageRanges(pub(crate) Vec<PageRange>);

impl PageRanges {
    /// Adds a page beyond all that are here.
    pub fn push(&mut self, page: u64) {
        match self.0.last_mut() {
            Some(PageRange(_, last)) if *last + 1 == page => *last = page,
            _ => self.0.push(PageRange(page, page)),
        }
    }

    pub fn ranges(&self) -> &[PageRange] {
        &self.0
    }

    pub fn count(&self) -> u64 {
        self.0.iter().map(|PageRange(first, last)| last - first + 1).sum()
    }

    pub fn pages(&self) -> impl Iterator<Item = u64> {
        self.0.iter().flat_map(|range| range.0..=range.1)
    }

    /// How many of these pages there are up to `page`.
    pub fn place_of(&self, page: u64) -> u64 {
        self.0.iter().take_while(|range| range.0 <= page).map(|range| range.1.min(page) - range.0 + 1).sum()
    }

    /// From 1 to `count`.
    pub fn all(count: u64) -> Self {
        Self(Vec::from_iter((count > 0).then_some(PageRange(1, count))))
    }

    /// Up to `count` of them, from the one in place `from`.
    pub fn slice(&self, from: u64, count: u64) -> Self {
        let (mut skipped, mut left, mut ranges) = (from - 1, count, Vec::new());
        for &PageRange(first, last) in &self.0 {
            let passed = skipped.min(last - first + 1);
            let taken = left.min(last + 1 - first - passed);
            ranges.extend((taken > 0).then(|| PageRange(first + passed, first + passed + taken - 1)));
            (skipped, left) = (skipped - passed, left - taken);
        }
        Self(ranges)
    }

    pub fn first(&self) -> Option<u64> {
        self.0.first().map(|range| range.0)
    }

    pub fn last(&self) -> Option<u64> {
        self.0.last().map(|range| range.1)
    }
}

impl FromIterator<u64> for PageRanges {
    fn from_iter<I: IntoIterator<Item = u64>>(pages: I) -> Self {
        let mut ranges = Self::default();
        pages.into_iter().for_each(|page| ranges.push(page));
        ranges
    }
}

impl fmt::Display for PageRanges {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let show = |&PageRange(first, last): &PageRange| {
            if first == last { first.to_string() } else { format!("{first}-{last}") }
        };
        f.write_str(&self.0.iter().map(show).collect::<Vec<_>>().join(","))
    }
}
