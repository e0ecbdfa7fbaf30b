//! The ways in which real data goes wrong, and the change of rules that guards against each.

use super::editing::{self, Span};
use super::specimen::{Mutant, Owned, OwnedPage, Specimen};
use crate::model::page::Style;
use crate::split::{Item, Layout, Origin, Provenance};

/// An extra page break is tried after each of so many lines.
const MOST_BREAKS: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Damage {
    Longer,
    Shorter,
    Blank,
    Shifted,
    Starred,
    Overstruck,
    /// Neighbours whose keys differ in one character.
    Similar,
    LostBreak,
    ExtraBreak,
}

impl Damage {
    pub const ALL: [Self; 9] = [
        Self::Longer,
        Self::Shorter,
        Self::Blank,
        Self::Shifted,
        Self::Starred,
        Self::Overstruck,
        Self::Similar,
        Self::LostBreak,
        Self::ExtraBreak,
    ];

    /// Those of one pair of neighbours are made at a time.
    pub(super) fn mutants<'a>(self, specimen: &'a Specimen<'a>) -> impl Iterator<Item = Mutant<'a>> {
        specimen.neighbours().flat_map(move |(first, second)| {
            let pair = |field| Pair { specimen, first, second, field };
            match self {
                Self::LostBreak => Vec::from_iter(pair(0).without_a_break()),
                Self::ExtraBreak => pair(0).with_extra_breaks(),
                _ => (0..specimen.fields.len()).flat_map(|field| pair(field).with_damaged_keys(self)).collect(),
            }
        })
    }

    pub(super) fn fix(self, field: &Item, layout: &Layout) -> String {
        let name = &field.name;
        let describe = format!("give field.{name} a mask or a pattern that only a whole key fits");
        let number_pages = "name the field that numbers a document's pages in page_number";
        match self {
            Self::Blank if field.default.is_some() => format!("take the default from field.{name}"),
            Self::Blank | Self::Shifted | Self::ExtraBreak if layout.continues.is_some() => {
                format!("make continues a condition that only a further page meets, or {number_pages}; and {describe}")
            }
            Self::Longer | Self::Similar => {
                format!("make field.{name} take the whole value; if a part of it is meant, give it partial = true")
            }
            Self::Shorter | Self::Blank | Self::Starred | Self::Overstruck => describe,
            Self::Shifted | Self::ExtraBreak => {
                format!("measure field.{name} from a trigger on its label, and {describe}")
            }
            Self::LostBreak => format!(
                "measure field.{name} from a trigger on its label, and give that the lines that it can stand on; if a \
                 document may have several owners, give the report shared = true"
            ),
        }
    }
}

/// Two neighbours, and the key field to damage, by its index in the specimen.
struct Pair<'a> {
    specimen: &'a Specimen<'a>,
    first: &'a Owned,
    second: &'a Owned,
    field: usize,
}

impl<'a> Pair<'a> {
    fn item(&self) -> &'a Item {
        self.specimen.fields[self.field]
    }

    fn mutant(&self, mut pages: Vec<OwnedPage>, description: String) -> Mutant<'a> {
        for (number, owned) in (1..).zip(&mut pages) {
            owned.page.number = number;
        }
        Mutant { pages, description, field: self.item(), well_formed: Vec::new() }
    }

    fn with_damaged_keys(&self, damage: Damage) -> Vec<Mutant<'a>> {
        let first = &self.first.keys[self.field].text;
        let second = &self.second.keys[self.field].text;
        let Some(last) = first.chars().last() else { return Vec::new() };
        let stem = &first[..first.len() - last.len_utf8()];
        match damage {
            // Values that differ outside the part that is meant have the same owner.
            Damage::Longer | Damage::Shorter | Damage::Similar if self.reads_a_part() => Vec::new(),
            Damage::Longer => {
                let missing = self.width().saturating_sub(first.chars().count());
                let full = format!("{first}{}", last.to_string().repeat(missing));
                vec![
                    self.with_sound_keys(&full, &format!("{full}{}", another(last))),
                    self.with_sound_keys(first, &format!("{first}X")),
                    self.with_sound_keys(first, &format!("X{first}")),
                ]
            }
            Damage::Shorter if stem.is_empty() => Vec::new(),
            Damage::Shorter => vec![self.with_sound_keys(first, stem.trim_end())],
            Damage::Similar => vec![
                self.with_sound_keys(first, &format!("{stem}{}", another(last))),
                self.with_sound_keys(&format!("A{first}"), &format!("B{first}")),
            ],
            Damage::Blank => vec![self.with_keys(first, ""), self.with_keys("", "")],
            Damage::Starred => {
                let stars = "*".repeat(second.chars().count());
                vec![self.with_keys(first, &stars), self.with_keys(&stars, &stars)]
            }
            Damage::Shifted => self.shifted(),
            Damage::Overstruck => Vec::from_iter(self.overstruck()),
            Damage::LostBreak | Damage::ExtraBreak => Vec::new(),
        }
    }

    /// 0 if the rule states none.
    fn width(&self) -> usize {
        match &self.item().origin {
            Origin::Page { finder, .. } => finder.width.unwrap_or(0),
            _ => 0,
        }
    }

    /// The rule says so, or the sample shows it.
    fn reads_a_part(&self) -> bool {
        let pages = &self.specimen.pages;
        let spans = spans(pages, self.first, &self.first.keys[self.field]);
        self.item().is_partial || spans.iter().any(|&(page, span)| editing::is_piece(&pages[page].page, span))
    }

    /// The neighbours print these keys, and agree in the key's other fields.
    fn with_keys(&self, first: &str, second: &str) -> Mutant<'a> {
        let mut pages = self.specimen.pages.clone();
        // From the right, since a longer value moves what follows it.
        let mut fields: Vec<usize> = (0..self.specimen.fields.len()).collect();
        fields.sort_by_key(|&field| std::cmp::Reverse(self.second.keys[field].column));
        for field in fields {
            let item = self.specimen.fields[field];
            if field == self.field {
                print_key(&mut pages, self.first, item, &self.first.keys[field], first);
                print_key(&mut pages, self.second, item, &self.second.keys[field], second);
            } else {
                print_key(&mut pages, self.second, item, &self.second.keys[field], &self.first.keys[field].text);
            }
        }
        let description = format!(
            "{} were {first:?} on page {} and {second:?} on page {}",
            self.item().name,
            self.first.keys[self.field].page,
            self.second.keys[self.field].page
        );
        self.mutant(pages, description)
    }

    fn with_sound_keys(&self, first: &str, second: &str) -> Mutant<'a> {
        Mutant { well_formed: vec![first.to_owned(), second.to_owned()], ..self.with_keys(first, second) }
    }

    fn shifted(&self) -> Vec<Mutant<'a>> {
        let key = &self.second.keys[self.field];
        let spans = spans(&self.specimen.pages, self.second, key);
        let Some(&(first_page, _)) = spans.first() else { return Vec::new() };
        let moved = |how: &str| format!("{} on page {} stood {how}", key.field, key.page);

        let mut right = self.specimen.pages.clone();
        for &(page, span) in &spans {
            editing::replace(&mut right[page].page, span, &format!(" {}", key.text));
        }
        let mut lower = self.specimen.pages.clone();
        let page = &mut lower[first_page].page;
        let text = editing::split_off(page, 0);
        page.line_mut(1);
        editing::append(page, &text);
        vec![self.mutant(right, moved("one column further right")), self.mutant(lower, moved("one line lower"))]
    }

    /// Only a line printer strikes a column twice.
    fn overstruck(&self) -> Option<Mutant<'a>> {
        let key = &self.second.keys[self.field];
        let over = &self.first.keys[self.field].text;
        let mut pages = self.specimen.pages.clone();
        let spans = spans(&pages, self.second, key);
        if !pages[spans.first()?.0].page.placed.is_empty() {
            return None;
        }
        for (page, span) in spans {
            pages[page].page.line_mut(span.line).print(span.column, over, Style::default());
        }
        Some(self.mutant(pages, format!("{} on page {} were overstruck with {over:?}", key.field, key.page)))
    }

    /// A tag comes with its page, so they are not lost apart.
    fn without_a_break(&self) -> Option<Mutant<'a>> {
        if matches!(self.item().origin, Origin::Tag(_)) {
            return None;
        }
        let start = self.second.pages[0];
        let mut pages = self.specimen.pages.clone();
        let lower = pages.remove(start);
        let upper = &mut pages[start - 1];
        editing::append(&mut upper.page, &lower.page);
        upper.owners.extend(lower.owners);
        Some(self.mutant(pages, format!("the page break before page {} were lost", start + 1)))
    }

    fn with_extra_breaks(&self) -> Vec<Mutant<'a>> {
        let start = self.second.pages[0];
        let lines = self.specimen.pages[start].page.lines().len();
        let broken_after = |line: usize| {
            let mut pages = self.specimen.pages.clone();
            let rest = editing::split_off(&mut pages[start].page, line);
            let owners = pages[start].owners.clone();
            pages.insert(start + 1, OwnedPage { page: rest, owners });
            self.mutant(pages, format!("page {} had a page break after line {line}", start + 1))
        };
        (1..lines).take(MOST_BREAKS).map(broken_after).collect()
    }
}

/// A character of the same kind.
fn another(c: char) -> char {
    match c {
        '7' => '8',
        '0'..='9' => '7',
        'K' => 'L',
        _ => 'K',
    }
}

/// Where the key stands on each of the document's pages that has it, with the page's index.
fn spans(pages: &[OwnedPage], document: &Owned, key: &Provenance) -> Vec<(usize, Span)> {
    let on_page = |&page: &usize| Some((page, editing::locate(&pages[page].page, &key.text, key.line, key.column)?));
    document.pages.iter().filter_map(on_page).collect()
}

fn print_key(pages: &mut [OwnedPage], document: &Owned, field: &Item, key: &Provenance, text: &str) {
    if text == key.text {
        return;
    }
    let Origin::Tag(tag) = &field.origin else {
        for (page, span) in spans(pages, document, key) {
            editing::replace(&mut pages[page].page, span, text);
        }
        return;
    };
    for &page in &document.pages {
        for (_, value) in pages[page].page.tags.iter_mut().filter(|(name, _)| name.eq_ignore_ascii_case(tag)) {
            *value = text.to_owned();
        }
    }
}
