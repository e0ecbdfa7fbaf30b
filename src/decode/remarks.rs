//! What was odd in data, counted by kind.

use std::collections::BTreeMap;

const MOST_KINDS: usize = 32;

#[derive(Default)]
pub struct Remarks(BTreeMap<String, Occurrences>);

struct Occurrences {
    count: u64,
    first_page: u64,
}

impl Remarks {
    pub fn add(&mut self, what: String, page: u64) {
        let what = if self.0.len() < MOST_KINDS || self.0.contains_key(&what) { what } else { "other oddities".into() };
        self.0.entry(what).or_insert(Occurrences { count: 0, first_page: page }).count += 1;
    }

    /// One line for each kind.
    pub fn messages(&self) -> Vec<String> {
        let message = |(what, Occurrences { count, first_page }): (&String, &Occurrences)| match count {
            1 => format!("{what}: once, on page {first_page}"),
            _ => format!("{what}: {count} times, first on page {first_page}"),
        };
        self.0.iter().map(message).collect()
    }
}
