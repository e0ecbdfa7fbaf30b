//! The evidence of "page 2 of 3": a document's pages count from 1, and end at their count.

use std::sync::LazyLock;

use regex::Regex;

use super::Doubt;
use crate::model::condition::Value;
use crate::model::page::Page;
use crate::split::Layout;
use crate::split::reading::Reading;

/// How far the pages of one document have got.
#[derive(Default, Clone)]
pub struct Numbering {
    /// The last page in the job, and the number that it has or should have had.
    last: Option<(u64, i64)>,
    count: Option<i64>,
}

/// The line near the top that says "page 1", whether or not a rule reads it.
pub fn line_of_page_one(page: &Page) -> Option<usize> {
    static PAGE_ONE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?i)\b(page|seite|p[aá]gina)[ .:]*(no[ .:]*)?0*1($|[ /])").expect("a valid pattern")
    });
    let printed = (1..).zip(page.lines()).filter(|(_, line)| !line.columns().is_empty());
    printed.take(4).find(|(_, line)| PAGE_ONE.is_match(&line.text())).map(|(number, _)| number)
}

/// With its line.
fn number_at(item: Option<usize>, reading: &Reading) -> Option<(i64, usize)> {
    let found = reading.found[item?].first()?;
    match found.value {
        Some(Value::Integer(number)) => Some((number, found.hit.line)),
        _ => None,
    }
}

impl Numbering {
    /// The line on which a page says that it is a first one.
    pub fn restart(layout: &Layout, reading: &Reading) -> Option<usize> {
        number_at(layout.page_number, reading).filter(|&(number, _)| number == 1).map(|(_, line)| line)
    }

    pub fn add(&mut self, layout: &Layout, reading: &Reading, doubts: &mut Vec<Doubt>) {
        // One owner may have several statements in a row.
        if Self::restart(layout, reading).is_some() {
            std::mem::take(self).end(doubts);
        }
        let page = reading.page;
        let expected = self.last.map_or(1, |(_, number)| number.saturating_add(1));
        let stated = number_at(layout.page_number, reading);
        if let Some((number, line)) = stated.filter(|&(number, _)| number != expected) {
            Doubt::at(page, line, format!("it is numbered {number}, where {expected} should follow")).add_to(doubts);
        }
        self.last = Some((page, stated.map_or(expected, |(number, _)| number)));
        if let Some((count, line)) = number_at(layout.page_count, reading)
            && let Some(before) = self.count.replace(count).filter(|&before| before != count)
        {
            Doubt::at(page, line, format!("it is one of {count} pages, and the page before it one of {before}"))
                .add_to(doubts);
        }
    }

    pub fn end(self, doubts: &mut Vec<Doubt>) {
        if let (Some((page, number)), Some(count)) = (self.last, self.count)
            && number != count
        {
            Doubt::at(page, 0, format!("the document ends with its page {number} of {count}")).add_to(doubts);
        }
    }
}
