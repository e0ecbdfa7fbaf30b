//! Taking fields out of a document's pages.
//!
//! All the pages are read first, to learn every value that the fields have there. Then each page loses the places
//! where the report finds the fields, and every other place where one of those values stands.

use std::collections::BTreeSet;

use super::reading::Reading;
use super::{Document, Layout, Origin, Secrets};
use crate::decode::{Undecodable, grid, pdf};
use crate::model::attributes::Attributes;
use crate::model::codepage::{Encoding, WIDE_TAIL, is_mark};
use crate::model::page::{Drawing, Line, MASK, Matrix, Page, Placed, Sheet};

const MAX_SECRETS: usize = 500_000;

/// Each a line and a column.
type Cells = BTreeSet<(usize, usize)>;

pub struct Mask<'a> {
    layout: Layout,
    job: &'a Attributes,
    /// The masked items, and those that they are made of.
    items: BTreeSet<usize>,
    secrets: Secrets,
    /// The fields whose values came from the pages and have not been met there yet, each with its item and values.
    unseen: Vec<(&'a String, Option<usize>, Secrets)>,
}

/// The text of some numbered lines, and the cell of each character.
fn running<'a>(lines: impl Iterator<Item = (usize, &'a Line)>) -> (Vec<char>, Vec<(usize, usize)>) {
    let cells = |(number, line): (usize, &'a Line)| {
        let all = line.columns().iter().copied().chain([' ']).zip(1..);
        all.filter(|&(c, _)| c != WIDE_TAIL).map(move |(c, column)| (c, (number, column)))
    };
    lines.flat_map(cells).unzip()
}

/// The same of the lines that are struck over, with the characters that were there first.
fn covered(page: &Page) -> (Vec<char>, Vec<(usize, usize)>) {
    let (mut text, cells) = running((1..).zip(page.lines()).filter(|(_, line)| !line.extras().is_empty()));
    for (c, &(line, column)) in text.iter_mut().zip(&cells) {
        let extras = page.lines()[line - 1].extras();
        if let Some(&(_, first)) = extras.iter().find(|&&(index, extra)| index + 1 == column && !is_mark(extra)) {
            *c = first;
        }
    }
    (text, cells)
}

/// Where `secrets` stand, also across the end of a line or under what was printed over them.
fn places(secrets: &Secrets, page: &Page) -> Cells {
    let alone =
        page.overprints.iter().filter_map(|(record, line)| Some((page.records.get(*record)?.line.into(), line)));
    let mut found = Cells::new();
    for (text, cells) in [running((1..).zip(page.lines())), running(alone), covered(page)] {
        found.extend(secrets.find(&text).into_iter().flatten().filter(|&at| text[at] != ' ').map(|at| cells[at]));
    }
    found
}

impl Layout {
    /// An item, and those whose text is part of its own.
    fn sources(&self, item: usize) -> Vec<usize> {
        let parts = match &self.items[item].origin {
            Origin::Join(parts, _) | Origin::Merge { parts, .. } => &parts[..],
            _ => &[],
        };
        let parts = parts.iter().filter(|&&part| !matches!(self.items[part].origin, Origin::Constant(_)));
        parts.flat_map(|&part| self.sources(part)).chain([item]).collect()
    }
}

impl<'a> Mask<'a> {
    /// `names` are in lower case.
    pub fn new(
        layout: &Layout,
        encoding: Encoding,
        names: &'a [String],
        document: &Document,
        job: &'a Attributes,
    ) -> Result<Self, Undecodable> {
        let (mut layout, mut items, mut unseen) = (layout.in_encoding(encoding), BTreeSet::new(), Vec::new());
        layout.items.iter_mut().for_each(|item| item.wants_all = true);
        for name in names {
            let index = layout.items.iter().position(|item| item.name.to_lowercase() == *name);
            let values = Secrets::among(&document.fields, std::slice::from_ref(name));
            if index.is_none() && values.count() == 0 {
                return Err(Undecodable(format!("its report has no field \"{name}\"")));
            }
            items.extend(index.into_iter().flat_map(|index| layout.sources(index)));
            let is_printed = index.map(|index| &layout.items[index]).map_or(name != super::PART, |item| {
                let is_default = |fact: &super::Fact| fact.values() == Vec::from_iter(&item.default);
                matches!(item.origin, Origin::Page { .. } | Origin::Area(_) | Origin::Tag(_))
                    && !document.fields.get(&item.name).is_some_and(is_default)
            });
            if is_printed && values.count() > 0 {
                unseen.push((name, index, values));
            }
        }
        Ok(Self { layout, job, items, secrets: Secrets::among(&document.fields, names), unseen })
    }

    /// Takes each of the document's pages, before any is masked.
    pub fn learn(&mut self, page: &Page) -> Result<(), Undecodable> {
        let reading = Reading::new(&self.layout, page, self.job);
        for found in self.items.iter().flat_map(|&item| &reading.found[item]) {
            self.secrets.add(&found.hit.text);
            found.value.iter().for_each(|value| self.secrets.add_value(value));
        }
        self.unseen.retain(|(_, item, values)| {
            item.is_none_or(|item| reading.found[item].is_empty()) && places(values, page).is_empty()
        });
        if self.secrets.count() > MAX_SECRETS {
            return Err(Undecodable(format!("it has more than {MAX_SECRETS} values to mask; set max_pages")));
        }
        Ok(())
    }

    /// Also takes out what is drawn twice for bold, which the grid has once.
    fn rewritten(&self, sheet: &Sheet, masked: &[Placed]) -> Option<Sheet> {
        sheet.rewritten(Matrix::NONE, &|text, matrix| {
            let is_masked = |glyph: &grid::Glyph| {
                masked.iter().any(|placed| {
                    placed.character == glyph.character
                        && (placed.centre.0 - glyph.centre.0).hypot(placed.centre.1 - glyph.centre.1) < glyph.size * 0.3
                })
            };
            let new: String = grid::glyphs(text, matrix)
                .map(|glyph| if is_masked(&glyph) { MASK } else { glyph.character })
                .collect();
            self.secrets.masked(&new).or((new != text.text).then_some(new))
        })
    }

    /// A copy of `page` without the fields. Unless it `is_drawn`, it has only its text.
    pub fn apply(&self, page: &Page, is_drawn: bool) -> Result<Page, Undecodable> {
        if let Some((name, ..)) = self.unseen.first() {
            return Err(Undecodable(format!("the report's rules no longer find \"{name}\" on its pages")));
        }
        let (mut cells, reading) = (places(&self.secrets, page), Reading::new(&self.layout, page, self.job));
        for &item in &self.items {
            for hit in reading.found[item].iter().map(|found| &found.hit) {
                match self.layout.items[item].origin {
                    Origin::Page { .. } => cells.extend((hit.column..hit.end).map(|column| (hit.line, column))),
                    Origin::Area(area) => cells.extend(page.cells_in(area)),
                    _ => {}
                }
            }
        }
        // Glyphs that cannot be read may spell a value, as those of a bar code do.
        let is_masked = |placed: &Placed| {
            cells.contains(&(placed.line.into(), placed.column.into())) || pdf::is_unknown(placed.character)
        };
        let (masked, placed): (Vec<_>, Vec<_>) = page.placed.iter().copied().partition(is_masked);
        let drawing = match &page.drawing {
            _ if page.is_blank() && !page.remarks.is_empty() => {
                return Err(Undecodable(format!("page {} has no text, so what it shows cannot be told", page.number)));
            }
            Drawing::Pdf(source, index) if is_drawn => {
                Drawing::Sheet(pdf::picture(source, *index, &masked, &placed)?.into())
            }
            Drawing::Sheet(sheet) if is_drawn => {
                Drawing::Sheet(self.rewritten(sheet, &masked).map_or_else(|| sheet.clone(), Into::into))
            }
            Drawing::Pdf(..) | Drawing::Sheet(_) | Drawing::Grid => Drawing::Grid,
        };
        let mut page = page.masked(&cells);
        (page.placed, page.drawing) = (placed, drawing);
        Ok(page)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::testing::{decode, shown};

    #[test]
    fn a_value_is_found_across_a_line_end_and_under_an_overstrike() {
        let mut secrets = Secrets::default();
        secrets.add("123-45-6789");
        for (data, expected) in [
            ("ID123-45-\n   6789 END\n", "ID*******/   **** END"),
            ("ID 123456789\r   XXXXX\n", "ID *********"),
            ("ID １２３４５６７８９\n", "ID ******************"),
        ] {
            let page = &decode(data.as_bytes(), "encoding = 'utf-8'").unwrap().0[0];
            let masked = page.masked(&places(&secrets, page));
            assert!(masked.lines().iter().all(|line| line.extras().is_empty()));
            assert_eq!(shown(&[masked]), expected);
        }
    }
}
