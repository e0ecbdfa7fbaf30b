//! Putting logical pages on sheets, once for each part of a copy group.

use super::Form;
use super::definition::{Group, Part};
use super::draw::Named;
use crate::model::page::{Face, Family, Figure, Ink, Matrix, Point, Sheet, Text};
use crate::render::options::Sides;

const WATERMARK_COLOUR: [u8; 3] = [218; 3];

/// A page as a layout made it.
#[derive(Clone)]
pub struct Logical {
    pub size: Point,
    pub inks: Vec<Named>,
}

impl Group {
    pub fn has_backs(&self) -> bool {
        self.constant_back
            || self.part.iter().any(|part| !part.back.is_empty())
            || self.sides.is_some_and(|sides| sides != Sides::Simplex)
    }

    fn pages_of_a_side(&self) -> usize {
        self.n_up.map_or(1, |count| count.get().into())
    }

    pub fn pages_of_a_sheet(&self) -> usize {
        self.pages_of_a_side() * if self.has_backs() && !self.constant_back { 2 } else { 1 }
    }
}

/// Along the diagonal, as large as fits.
fn watermark(caption: &str, (width, height): Point) -> Ink {
    let face = Face { family: Family::Sans, bold: true, italic: false };
    let mut text =
        Text { text: caption.into(), face, size: 1.0, spacing: 0.0, colour: Some(WATERMARK_COLOUR), is_veil: true };
    text.size = (width.hypot(height) * 0.65 / text.width()).min(width.min(height) / 4.0);
    let centring = Matrix::placing((-text.width() / 2.0, text.size * 0.35), 0.0);
    Ink(
        centring.then(Matrix::placing((width / 2.0, height / 2.0), -height.atan2(width).to_degrees())),
        Figure::Text(text),
    )
}

impl Form {
    /// The sides that one sheet's pages come to.
    pub(super) fn sheet(&self, group: &Group, pages: &[Logical]) -> Vec<Sheet> {
        let (usual, mut sides) = ([Part::default()], Vec::new());
        let (fronts, backs) = pages.split_at(pages.len().min(group.pages_of_a_side()));
        let blank = fronts.iter().map(|front| Logical { size: front.size, inks: Vec::new() });
        let constant: Vec<Logical> = blank.collect();
        for part in if group.part.is_empty() { &usual[..] } else { &group.part } {
            let front = self.side(group, part, &part.front, fronts);
            let back = match backs {
                [] => self.side(group, &Part { watermark: None, ..part.clone() }, &part.back, &constant),
                _ => self.side(group, part, &part.back, backs),
            };
            for _ in 0..part.copies.map_or(1, |copies| copies.get()) {
                sides.push(front.clone());
                sides.extend(self.sides().filter(|&sides| sides != Sides::Simplex).map(|_| back.clone()));
            }
        }
        sides
    }

    fn side(&self, group: &Group, part: &Part, overlays: &[String], pages: &[Logical]) -> Sheet {
        let (width, height) = pages[0].size;
        let (size, across, down) = match group.pages_of_a_side() {
            1 => ((width, height), 1, 1),
            4 => ((width, height), 2, 2),
            count if width <= height => ((height, width), count, 1),
            count => ((height, width), 1, count),
        };
        let mut sheet =
            Sheet { tray: part.tray.as_ref().or(group.tray.as_ref()).map(ToString::to_string), ..Sheet::blank(size) };
        let cell = (size.0 / across as f32, size.1 / down as f32);
        for (index, page) in pages.iter().enumerate() {
            let scale = (cell.0 / page.size.0).min(cell.1 / page.size.1);
            let start = |cell: f32, place: usize, length: f32| cell * place as f32 + (cell - length * scale) / 2.0;
            let place = Matrix([
                scale,
                0.0,
                0.0,
                scale,
                start(cell.0, index % across, page.size.0),
                start(cell.1, index / across, page.size.1),
            ]);
            let is_shown = |(name, _): &&Named| {
                !part
                    .suppress
                    .iter()
                    .any(|suppressed| name.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(suppressed)))
            };
            let offset = Matrix::placing(self.point(group.offset), 0.0);
            let data: Vec<Ink> = page
                .inks
                .iter()
                .filter(is_shown)
                .map(|(_, Ink(matrix, figure))| Ink(matrix.then(offset), figure.clone()))
                .collect();
            let shown = overlays
                .iter()
                .map(|name| Ink(Matrix::NONE, Figure::Overlay(self.overlays[&name.to_lowercase()].clone())));
            let mark = Vec::from_iter(part.watermark.as_ref().map(|caption| watermark(caption, page.size)));
            let layers = [shown.collect(), data, mark];
            sheet.inks.extend(layers.into_iter().flatten().map(|Ink(matrix, figure)| Ink(matrix.then(place), figure)));
        }
        sheet
    }
}
