//! The pages without the key: which continue a document, which are banners, and what shows it.

use std::collections::BTreeSet;

use super::fields::Field;
use super::place::Label;
use super::scan::Scan;
use super::words::{self, has, has_digit};
use super::write::quoted;

const MAX_MARKS: usize = 4;
const MAX_CANDIDATES: usize = 200;

#[derive(Default)]
pub struct Marks {
    /// The keys of a trigger for each kind of banner.
    pub banners: Vec<String>,
    /// The same for pages that continue a document.
    pub continuations: Vec<String>,
    /// Pages that continue a document are numbered from 2.
    pub numbered: bool,
    /// The key has a label that stands nowhere else.
    pub label_tells: bool,
    /// By page.
    pub skipped: Vec<bool>,
}

impl Marks {
    pub fn find(scans: &[Scan], key: Option<&Field>, restarts: bool) -> Self {
        let all = || 0..scans.len();
        let label = key.and_then(|key| key.place.label());
        let label = label.filter(|label| scans.iter().all(|scan| label.find(scan.page).len() < 2));
        let has_key = |&page: &usize| {
            let has_label = || label.is_some_and(|label| !label.find(scans[page].page).is_empty());
            !scans[page].is_cover
                && key.is_none_or(|key| key.values[page].is_some() || key.place.label().is_none() || has_label())
        };
        let (keyed, keyless): (Vec<_>, Vec<_>) = all().partition(has_key);
        let mut marks = Self { skipped: vec![false; scans.len()], label_tells: label.is_some(), ..Self::default() };
        let (Some(&first), Some(&last)) = (keyed.first(), keyed.last()) else { return marks };

        let inner: BTreeSet<_> = scans[first..=last].iter().flat_map(Scan::phrases).map(|span| span.text).collect();
        let is_numbered = |page: usize| restarts && scans[page].number.is_some_and(|number| number > 1);
        let is_banner = |&page: &usize| {
            let scan = &scans[page];
            let says = |list| scan.phrases().any(|phrase| has(&phrase.text, list));
            let says_anew = scan.phrases().any(|at| has(&at.text, words::BANNER) && !inner.contains(&at.text));
            let is_bare = scan.is_strange && !scan.rows.iter().any(|row| row.is_detail);
            let is_familiar = scan.phrases().any(|phrase| inner.contains(&phrase.text));
            page < first
                || !is_numbered(page)
                    && !says(words::CONTINUED)
                    && (is_bare && says(words::BANNER) || page > last && (says_anew || is_bare && !is_familiar))
        };
        let (banners, further): (Vec<_>, Vec<_>) = keyless.into_iter().partition(is_banner);

        let others: Vec<_> = all().filter(|page| !banners.contains(page)).collect();
        for (keys, pages) in cover(scans, &banners, &others, words::BANNER) {
            marks.banners.push(keys);
            pages.into_iter().for_each(|page| marks.skipped[page] = true);
        }
        if key.is_some() && !further.is_empty() {
            marks.numbered = further.iter().all(|&page| is_numbered(page));
            let strays: Vec<_> = banners.into_iter().filter(|&page| !marks.skipped[page]).collect();
            let found = if marks.numbered { Vec::new() } else { cover(scans, &further, &strays, words::CONTINUED) };
            marks.continuations = found.into_iter().map(|(keys, _)| keys).collect();
        }
        marks
    }
}

/// A few triggers that between them are on the `wanted` pages and on none of `others`, each with its pages.
fn cover(scans: &[Scan], wanted: &[usize], others: &[usize], telling: &str) -> Vec<(String, Vec<usize>)> {
    let mut texts = BTreeSet::new();
    let phrases = wanted.iter().flat_map(|&page| scans[page].phrases().take(20));
    let mut candidates = Vec::new();
    for phrase in phrases.filter(|phrase| texts.insert(phrase.text.clone())).take(MAX_CANDIDATES) {
        let label = Label { text: phrase.text, lines: None, columns: None };
        let pages: Vec<_> = (0..scans.len()).filter(|&page| !label.find(scans[page].page).is_empty()).collect();
        candidates.push((label.keys(), has(&label.text, telling), pages));
    }
    // A page of nothing but detail lines is known by how they start.
    let shape = |text: &str| text.replace(char::is_alphabetic, "@").replace(|c: char| c.is_ascii_digit(), "#");
    let starts = |page: usize| scans[page].rows.iter().filter_map(|row| row.words.first());
    let shapes =
        wanted.iter().filter_map(|&page| starts(page).find(|word| has_digit(&word.text) && word.text.len() > 3));
    for (mask, column) in shapes.map(|word| (shape(&word.text), word.column)).collect::<BTreeSet<_>>() {
        let is_on = |&page: &usize| starts(page).any(|word| word.column == column && shape(&word.text) == mask);
        candidates.push((
            format!("mask = {}, column = {column}", quoted(&mask)),
            false,
            (0..scans.len()).filter(is_on).collect(),
        ));
    }
    candidates.retain(|(_, _, pages)| !pages.iter().any(|page| others.contains(page)));

    let (mut left, mut found) = (wanted.to_vec(), Vec::new());
    while found.len() < MAX_MARKS {
        let gain = |pages: &[usize]| left.iter().filter(|page| pages.contains(page)).count();
        let useful = candidates.iter().rev().filter(|(_, _, pages)| gain(pages) > 0);
        let Some((keys, _, pages)) = useful.max_by_key(|(_, tells, pages)| (*tells, gain(pages), pages.len())) else {
            break;
        };
        left.retain(|page| !pages.contains(page));
        found.push((keys.clone(), pages.clone()));
    }
    found
}
