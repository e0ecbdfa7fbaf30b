//! Cutting a delivery into messages that fit, and remembering who has which.

use std::collections::BTreeMap;
use std::ops::Range;

use lettre::Address;
use serde::{Deserialize, Serialize};

use crate::model::error::Result;
use crate::pipeline::deliver::Attempt;

pub const MAX_PARTS: usize = 999;

/// One message's share of a delivery.
#[derive(Clone)]
pub struct Part {
    pub number: usize,
    pub of: usize,
    /// Counted through the delivery from 0. `None` if it goes whole.
    pub pages: Option<Range<u64>>,
}

impl Part {
    pub const WHOLE: Self = Self { number: 1, of: 1, pages: None };
}

/// How a delivery was cut, and how far each address has got. It is stored only while something is left to do.
#[derive(Default, Serialize, Deserialize)]
pub struct Progress {
    /// The bundle's pages when it was cut. If a document has expired since, the cuts mean nothing.
    pages: serde_json::Value,
    /// Empty if it goes whole.
    cuts: Vec<Range<u64>>,
    /// How many parts the server has taken for each address.
    taken: BTreeMap<String, usize>,
    /// The attempts that left nothing but copies to be tried again.
    pub put_off: u32,
}

impl Progress {
    pub fn new(attempt: &Attempt, cuts: Vec<Range<u64>>) -> Self {
        Self { pages: attempt.variables["pages"].clone(), cuts, ..Self::default() }
    }

    pub async fn load(attempt: &Attempt) -> Result<Option<Self>> {
        let stored = attempt.progress().await?.and_then(|note| serde_json::from_str::<Self>(&note).ok());
        Ok(stored.filter(|stored| stored.pages == attempt.variables["pages"]))
    }

    pub async fn save(&self, attempt: &Attempt) -> Result<()> {
        attempt.set_progress(serde_json::to_string(self)?).await
    }

    pub fn parts(&self) -> Vec<Part> {
        let part = |(pages, number): (&Range<u64>, _)| Part { number, of: self.cuts.len(), pages: Some(pages.clone()) };
        if self.cuts.is_empty() { vec![Part::WHOLE] } else { self.cuts.iter().zip(1..).map(part).collect() }
    }

    pub fn taken(&self, address: &Address) -> usize {
        self.taken.get::<str>(address.as_ref()).copied().unwrap_or(0)
    }

    pub fn take(&mut self, address: &Address, part: &Part) {
        self.taken.insert(address.to_string(), part.number);
    }
}

/// Cuts two or more pages into about `count` even pieces, and at least two. Where documents start among them, at
/// `starts`, it cuts only there: so a document is divided only if it is too large alone.
pub fn cut(pages: &Range<u64>, count: u64, starts: &[u64]) -> Vec<Range<u64>> {
    let length = pages.end - pages.start;
    let count = count.clamp(2, length);
    let inner = &starts[starts.partition_point(|&at| at <= pages.start)..starts.partition_point(|&at| at < pages.end)];
    let nearest = |even: u64| {
        let after = inner.partition_point(|&at| at < even);
        inner.iter().copied().skip(after.saturating_sub(1)).take(2).min_by_key(|at| at.abs_diff(even)).unwrap_or(even)
    };
    let cuts = (1..count).map(|piece| nearest(pages.start + length * piece / count));
    let mut edges: Vec<u64> = [pages.start].into_iter().chain(cuts).chain([pages.end]).collect();
    edges.dedup();
    edges.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

#[cfg(test)]
mod tests {
    use super::cut;

    #[test]
    fn pieces_hold_every_page_once_and_keep_documents_whole() {
        let mut random = fastrand::Rng::with_seed(6);
        for _ in 0..2000 {
            let starts: Vec<u64> = (0..60).filter(|_| random.u8(..12) == 0).collect();
            let first = random.u64(..50);
            let pages = first..random.u64(first + 2..=60);
            let pieces = cut(&pages, random.u64(..80), &starts);
            assert!(pieces.len() >= 2 && !pieces.iter().any(|piece| piece.is_empty()), "{pieces:?}");
            assert!(pieces.iter().cloned().flatten().eq(pages.clone()), "{pieces:?} of {pages:?}");
            if starts.iter().any(|&at| pages.start < at && at < pages.end) {
                assert!(pieces[1..].iter().all(|piece| starts.contains(&piece.start)), "{pieces:?} at {starts:?}");
            }
        }
    }
}
