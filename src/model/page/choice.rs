//! Some pages of a document, as a person names them.

use std::str::FromStr;

use super::{PageRange, PageRanges};
use crate::model::units::counted;

/// Places within a document, from 1: each a first page and, unless it runs to the end, a last.
#[derive(Debug, Clone)]
pub struct PageChoice(Vec<(u64, Option<u64>)>);

impl FromStr for PageChoice {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let page = |text: &str| text.trim().parse().ok().filter(|&page: &u64| page > 0);
        let range = |text: &str| match text.split_once('-').unwrap_or((text, text)) {
            (first, "") => Some((page(first)?, None)),
            (first, last) => Some((page(first)?, Some(page(last)?))).filter(|(first, last)| Some(*first) <= *last),
        };
        let ranges = text.split(',').map(range).collect::<Option<_>>();
        ranges.map(Self).ok_or("write pages from 1, such as 2, 2-3, 4- or 1,5-6")
    }
}

impl PageChoice {
    /// The chosen ones of a document's pages, by their numbers in the job. The error completes "the document …".
    pub fn among(&self, own: &PageRanges) -> Result<PageRanges, String> {
        let count = own.count();
        let ranges: Vec<_> = self.0.iter().map(|&(first, last)| PageRange(first, last.unwrap_or(count))).collect();
        if let Some(beyond) = ranges.iter().flat_map(|range| [range.0, range.1]).find(|&page| page > count) {
            return Err(format!("has {}, so no page {beyond}", counted(count, "page")));
        }
        let is_chosen = |place: &u64| ranges.iter().any(|range| (range.0..=range.1).contains(place));
        Ok(own.pages().zip(1..).filter(|(_, place)| is_chosen(place)).map(|(page, _)| page).collect())
    }
}
