//! Where one document ends and the next begins.

use std::collections::BTreeSet;

use super::fields::Field;
use super::scan::Scan;
use super::words::{self, has, has_digit};

#[derive(Default)]
pub struct Breaks {
    /// The index of the break field.
    pub key: Option<usize>,
    /// Completes "which …".
    pub why: &'static str,
    /// The page numbers start again within the sample.
    pub restarts: bool,
    /// They do so where no field changes.
    pub on_page_one: bool,
    /// The indexes of the documents' first pages.
    pub starts: Vec<usize>,
}

impl Breaks {
    pub fn choose(fields: &[Field], scans: &[Scan]) -> Self {
        let ones: Vec<_> = (0..scans.len()).filter(|&at| scans[at].number == Some(1) && !scans[at].is_cover).collect();
        let restarts = ones.len() > 1;
        let ones = if restarts { ones } else { Vec::new() };
        let candidates = fields.iter().enumerate().filter_map(|(at, field)| Some((at, judge(field, scans, &ones)?)));
        // Of equals, the one that is highest on the page.
        let Some((key, (_, starts))) = candidates.min_by(|a, b| b.1.0.total_cmp(&a.1.0)) else {
            return Self { restarts, on_page_one: restarts, starts: ones, ..Self::default() };
        };
        let on_page_one = ones.iter().any(|&one| !starts.contains(&one) && fields[key].values[one].is_some());
        let why = match starts.len() {
            _ if restarts => "changes where the page numbers start again",
            count if count == scans.iter().filter(|scan| !scan.is_cover).count() => "differs on every page",
            _ => "changes between runs of pages",
        };
        Self { key: Some(key), why, restarts, on_page_one, starts }
    }
}

/// How likely a field is to be the key, and the pages on which it changes. `ones` are the pages numbered 1.
fn judge(field: &Field, scans: &[Scan], ones: &[usize]) -> Option<(f64, Vec<usize>)> {
    let label = &field.label;
    if field.kind.is_measure || has(label, words::MEASURE) {
        return None;
    }
    let body: Vec<_> = (0..scans.len()).filter(|&page| !scans[page].is_cover).collect();
    let read: Vec<_> = body.iter().filter_map(|&page| Some((page, field.values[page].as_deref()?))).collect();
    let (starts, values): (Vec<_>, BTreeSet<_>) = read.chunk_by(|a, b| a.1 == b.1).map(|run| run[0]).unzip();
    let is_identity = has(label, words::IDENTITY);
    let numbers: Vec<_> =
        read.iter().filter_map(|(_, value)| value.trim_matches(['-', ' ']).parse::<u32>().ok()).collect();
    let counts_pages = numbers.len() == body.len()
        && numbers.iter().all(|&number| number < 1000)
        && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1 || pair[1] == 1);
    if counts_pages && !is_identity && !has(label, words::GROUP) || starts.is_empty() {
        return None;
    }
    // A sample of one customer still says what would part two.
    if starts.len() == 1 {
        return (ones.is_empty() && (is_identity || has(label, words::GROUP))).then_some((-1.0, starts));
    }
    let share = |part: usize, whole: usize| part as f64 / whole as f64;
    let agreed = starts.iter().filter(|start| ones.contains(start)).count();
    let has_runs = starts.len() < read.len();
    // Any text differs from page to page; without a label, it takes several names or numbers.
    let is_prose = values.iter().any(|value| value.split(' ').any(|word| word.starts_with(char::is_lowercase)));
    let is_guess = label.is_empty() && !has_runs && (values.len() < starts.len().max(3) || is_prose);
    if !ones.is_empty() && agreed * 10 < starts.len() * 9 || is_guess {
        return None;
    }
    let weights = [
        (10.0, share(agreed, ones.len().max(1))),
        // Parting by name errs on the safe side, where a department would put several people's pages together.
        (3.0, (is_identity || has(label, "name") && !has(label, words::GROUP)).into()),
        (2.0, (!is_identity && has(label, words::GROUP)).into()),
        (0.6, has_runs.into()),
        (1.0, (!label.is_empty()).into()),
        (0.4, read.iter().all(|(_, value)| has_digit(value)).into()),
        (0.5, share(read.len(), body.len())),
        (0.2, share(starts.len(), body.len())),
        // A key seldom comes back, and is on a document's first page.
        (-3.0, 1.0 - share(values.len(), starts.len())),
        (-2.0, (starts[0] != body[0]).into()),
    ];
    let score: f64 = weights.iter().map(|(weight, degree)| weight * degree).sum();
    (score > 0.0).then_some((score, starts))
}
