//! Judging what one page says of its owner.

use super::Doubt;
use super::sighting::Sighting;
use super::survey::Usual;
use super::watch::{Flaw, Watch};
use crate::model::page::Page;
use crate::split::Layout;
use crate::split::reading::{Found, Reading};

#[derive(Default)]
pub struct Verdict {
    pub doubts: Vec<Doubt>,
    /// It has a key that cannot be read, so it is not the page before's owner's.
    pub is_unreadable: bool,
    /// The whole of a key of which the rule has read too little. It tells this owner from their neighbours.
    pub whole_key: Option<String>,
    /// The line on which it says "page 1", as the pages with a key do, although it has none.
    pub restarts_at: Option<usize>,
    /// The page before is the top of this one.
    pub about_the_page_before: Option<Doubt>,
}

#[derive(Default)]
pub struct Examiner(Vec<Watch>);

impl Examiner {
    pub(super) fn new(usual: Vec<(usize, Usual)>) -> Self {
        Self(usual.into_iter().map(|(index, usual)| Watch::new(index, usual)).collect())
    }

    /// Takes the values that cannot be trusted out of `reading`.
    pub fn examine(&mut self, layout: &Layout, page: &Page, reading: &mut Reading) -> Verdict {
        let mut verdict = Verdict::default();
        for watch in &mut self.0 {
            let item = &layout.items[watch.index];
            // A person corrects the field that is kept, which may be made of this one.
            let settled_by =
                layout.items.iter().find(|key| key.origin.uses().contains(&watch.index) && item.hidden).unwrap_or(item);
            let name = &item.name;
            let mut seen = Sighting::of(&layout.items, watch.index, page, reading);
            if seen.take_if(|seen| item.identifies && watch.is_named_in_passing(page, seen)).is_some() {
                replace_found(layout, watch.index, reading, &[]);
            }
            let flaws = watch.flaws(layout, page, reading, seen, &mut verdict);
            for flaw in flaws {
                let doubt = match flaw {
                    Flaw::Unreadable { line, what } => {
                        verdict.is_unreadable |= item.identifies;
                        // It stays on the page, without a value.
                        replace_found(layout, watch.index, reading, &[Found { hit: Default::default(), value: None }]);
                        Doubt::at(page.number, line, format!("{name} {what}")).about(&settled_by.name)
                    }
                    Flaw::Cut { line, read, whole } => {
                        let doubt =
                            Doubt::at(page.number, line, format!("{name} {read:?} is only a part of {whole:?}"));
                        if item.identifies {
                            verdict.whole_key.get_or_insert_default().push_str(&whole);
                        }
                        doubt.about(&settled_by.name)
                    }
                    Flaw::SecondOwner { .. } if layout.is_shared => continue,
                    Flaw::SecondOwner { line, what } => Doubt::at(page.number, line, format!("{name} {what}")),
                };
                verdict.doubts.push(doubt);
            }
        }
        verdict
    }
}

/// Replaces what was found of an item, and of those that are made of it.
fn replace_found(layout: &Layout, index: usize, reading: &mut Reading, found: &[Found]) {
    reading.found[index] = found.to_vec();
    for (other, item) in layout.items.iter().enumerate() {
        if item.origin.uses().contains(&index) {
            replace_found(layout, other, reading, found);
        }
    }
}
