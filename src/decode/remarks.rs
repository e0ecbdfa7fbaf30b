//! What was odd in data, counted by kind.

use std::collections::BTreeMap;

const MOST_KINDS: usize = 32;

/// How often each came, and first on which page.
#[derive(Default)]
pub struct Remarks(BTreeMap<String, (u64, u64)>);

impl Remarks {
    pub fn add(&mut self, what: String, page: u64) {
        let what = if self.0.len() < MOST_KINDS || self.0.contains_key(&what) { what } else { "other oddities".into() };
        self.0.entry(what).or_insert((0, page)).0 += 1;
    }

    pub fn in_words(&self) -> Vec<String> {
        let said = |(what, &(count, page)): (&String, &(u64, u64))| match count {
            1 => format!("{what}: once, on page {page}"),
            _ => format!("{what}: {count} times, first on page {page}"),
        };
        self.0.iter().map(said).collect()
    }
}
