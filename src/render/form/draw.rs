//! A form's items as ink.

use std::collections::HashMap;

use super::Form;
use super::barcode::Symbology;
use super::definition::{Align, Font, Item, Paint, Placement, Portion};
use crate::model::codepage::WIDE_TAIL;
use crate::model::page::{
    COLUMN, Colour, Face, Family, Figure, Ink, Line, MASK, Matrix, Outline, Shape, Stroke, Style, Text,
};

pub const BUILT_IN_FONTS: [(&str, Family); 3] =
    [("mono", Family::Mono), ("sans", Family::Sans), ("serif", Family::Serif)];
const BLACK: Colour = [0; 3];
const MILLIMETRE: f32 = 72.0 / 25.4;

/// Ink, with the name by which a part suppresses it.
pub type Named = (Option<String>, Ink);

/// The names between braces in constant text.
pub fn names_in(text: &str) -> impl Iterator<Item = &str> {
    text.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0))
}

/// A line of data, from a column on.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub line: &'a Line,
    /// The columns of its id.
    pub skip: usize,
    pub delimiter: Option<&'a str>,
}

impl Record<'_> {
    /// The indexes of a portion's columns.
    fn columns(&self, Portion { field, column, width }: Portion) -> std::ops::Range<usize> {
        let all = self.line.columns();
        let (mut start, mut end) = (self.skip.min(all.len()), all.len());
        if let Some((field, delimiter)) = field.zip(self.delimiter) {
            let delimiter: Vec<char> = delimiter.chars().collect();
            let next = |from: usize| {
                all[from..]
                    .windows(delimiter.len())
                    .position(|window| window == delimiter)
                    .map_or(all.len(), |at| from + at)
            };
            (1..field.get()).for_each(|_| start = (next(start) + delimiter.len()).min(all.len()));
            end = next(start);
        }
        start = (start + column.map_or(0, |column| usize::from(column.get()) - 1)).min(end);
        start..width.map_or(end, |width| end.min(start + usize::from(width.get())))
    }

    pub fn text(&self, portion: Portion) -> String {
        let columns = self.columns(portion);
        self.line.field(columns.start + 1, columns.len())
    }

    /// The text of a portion, in pieces of one style each. Only what is aligned left keeps the blanks before it.
    fn runs(&self, portion: Portion, align: Align) -> Vec<(String, Style)> {
        let (all, mut columns) = (self.line.columns(), self.columns(portion).collect::<Vec<_>>());
        let is_inked = |&at: &usize| all[at] != ' ' || self.line.style(at).underline;
        columns.truncate(columns.iter().rposition(is_inked).map_or(0, |last| last + 1));
        let first = if matches!(align, Align::Left) { 0 } else { columns.iter().position(is_inked).unwrap_or(0) };
        let marks = |at: usize| {
            self.line
                .extras()
                .iter()
                .filter(move |extra| extra.0 == at && crate::model::codepage::is_mark(extra.1))
                .map(|extra| extra.1)
        };
        let text = |run: &[usize]| {
            run.iter().flat_map(|&at| [all[at]].into_iter().chain(marks(at))).filter(|&c| c != WIDE_TAIL).collect()
        };
        columns[first..]
            .chunk_by(|&a, &b| self.line.style(a) == self.line.style(b))
            .map(|run| (text(run), self.line.style(run[0])))
            .collect()
    }
}

/// What items are drawn with.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub form: &'a Form,
    /// The form's fields and `page`, in lower case.
    pub values: Option<&'a HashMap<String, String>>,
    pub record: Option<Record<'a>>,
    pub font: Option<&'a str>,
    pub colour: Option<Paint>,
}

impl<'a> Scene<'a> {
    pub fn bare(form: &'a Form) -> Self {
        Self { form, values: None, record: None, font: None, colour: None }
    }

    /// Draws a line as its placement says. A table reference character's font comes before the layout's.
    pub fn place(self, placement: &'a Placement, record: Record<'a>, origin: Matrix) -> Result<Vec<Named>, String> {
        let by_reference = self.form.definition.trc.get(usize::from(record.line.font));
        let font = placement.font.as_ref().or(by_reference).map(String::as_str).or(self.font);
        let whole = [Item { column: 1.try_into().ok(), ..Item::default() }];
        Self { record: Some(record), font, colour: placement.colour, ..self }
            .draw(placement.draw.as_deref().unwrap_or(&whole), origin)
    }

    pub fn draw(&self, items: &[Item], origin: Matrix) -> Result<Vec<Named>, String> {
        let mut inks = Vec::new();
        for item in items {
            let place = Matrix::placing(self.form.point(item.at), item.rotate).then(origin);
            inks.extend(
                self.item(item)?
                    .into_iter()
                    .map(|Ink(matrix, figure)| (item.name.clone(), Ink(matrix.then(place), figure))),
            );
        }
        Ok(inks)
    }

    fn item(&self, item: &Item) -> Result<Vec<Ink>, String> {
        let (form, colour) = (self.form, item.colour.or(self.colour).map(|paint| paint.0));
        let shape = |outline| {
            let width = item.thickness.map_or(0.5, |thickness| form.length(thickness));
            let stroke = Stroke {
                colour: colour.unwrap_or(BLACK),
                width,
                dashes: item.dashes.iter().map(|&dash| form.length(dash)).collect(),
            };
            let is_stroked = width > 0.0 && (item.fill.is_none() || item.thickness.is_some() || item.colour.is_some());
            Figure::Shape(Shape { outline, fill: item.fill.map(|paint| paint.0), stroke: is_stroked.then_some(stroke) })
        };
        let figure = match *item {
            Item { rule: Some(end), .. } => shape(Outline::Line(form.point(end))),
            Item { frame: Some(size), radius, .. } => shape(Outline::Rounded(
                form.point(size),
                form.point([radius.min(size[0] / 2.0), radius.min(size[1] / 2.0)]),
            )),
            Item { ellipse: Some(size), .. } => {
                shape(Outline::Rounded(form.point(size), form.point(size.map(|side| side / 2.0))))
            }
            Item { overlay: Some(ref name), .. } => Figure::Overlay(form.overlays[&name.to_lowercase()].clone()),
            _ => {
                let runs = match (&item.text, item.portion().zip(self.record)) {
                    (Some(text), _) => vec![(self.filled(text), Style::default())],
                    (None, data) => data.map(|(portion, record)| record.runs(portion, item.align)).unwrap_or_default(),
                };
                return match item.barcode {
                    Some(symbology) => {
                        self.barcode(item, symbology, runs.iter().map(|run| &*run.0).collect::<String>().trim(), colour)
                    }
                    None => Ok(self.typeset(item, runs, colour, item.align)),
                };
            }
        };
        Ok(vec![Ink(Matrix::NONE, figure)])
    }

    fn filled(&self, text: &str) -> String {
        let value =
            |name: &str| self.values.and_then(|values| values.get(&name.to_lowercase())).map_or("", String::as_str);
        let mut pieces = text.split('{');
        let start = pieces.next().unwrap_or_default().to_owned();
        pieces.fold(start, |all, piece| {
            piece
                .split_once('}')
                .map_or_else(|| format!("{all}{{{piece}"), |(name, rest)| format!("{all}{}{rest}", value(name)))
        })
    }

    fn font(&self, item: &Item) -> Font {
        let name = item.font.as_deref().or(self.font).unwrap_or("mono");
        let own = self
            .form
            .definition
            .font
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|(_, font)| font.clone());
        let family =
            BUILT_IN_FONTS.iter().find(|font| font.0.eq_ignore_ascii_case(name)).map_or(Family::Mono, |font| font.1);
        own.unwrap_or(Font { family, ..Font::default() })
    }

    fn typeset(&self, item: &Item, runs: Vec<(String, Style)>, colour: Option<Colour>, align: Align) -> Vec<Ink> {
        let font = self.font(item);
        let pitched = font.pitch.map(|pitch| 72.0 / pitch / COLUMN);
        let size = item.size.or(font.size).or(pitched).unwrap_or(10.0);
        let (stretch, colour) = (
            pitched.map_or(1.0, |pitched| pitched / size),
            colour.or(font.colour.map(|paint| paint.0)).unwrap_or(BLACK),
        );
        let (mut inks, mut width) = (Vec::new(), 0.0);
        for (text, style) in runs {
            let face = Face { family: font.family, bold: font.bold || style.bold, italic: font.italic };
            let text = Text { text, face, size, spacing: 0.0, colour: Some(colour), is_veil: false };
            let (at, own) = (Matrix::placing((width, 0.0), 0.0), text.width());
            inks.extend(style.underline.then(|| Ink(at, Figure::bar([0.0, size * 0.12, own, size * 0.05], colour))));
            inks.extend((!text.text.trim().is_empty()).then(|| Ink(at, Figure::Text(text))));
            width += own;
        }
        let aligned = align.shift(width).then(Matrix::scaling(stretch, 1.0));
        inks.into_iter().map(|Ink(matrix, figure)| Ink(matrix.then(aligned), figure)).collect()
    }

    /// Nothing is drawn for a value that is blank, or masked.
    fn barcode(
        &self,
        item: &Item,
        symbology: Symbology,
        value: &str,
        colour: Option<Colour>,
    ) -> Result<Vec<Ink>, String> {
        if value.chars().all(|c| c == MASK || c == ' ') {
            return Ok(Vec::new());
        }
        let symbol = symbology
            .encode(value)
            .map_err(|takes| format!("a barcode's value does not fit {symbology}, which takes {takes}"))?;
        let module = item
            .module
            .map_or(MILLIMETRE * if symbology.is_linear() { 0.38 } else { 0.6 }, |module| self.form.length(module));
        let row = if symbology.is_linear() {
            item.height.map_or(12.0 * MILLIMETRE, |height| self.form.length(height))
        } else {
            module
        };
        let (width, height) = (symbol.width as f32 * module, (symbol.dark.len() / symbol.width) as f32 * row);
        let bars =
            Shape { outline: Outline::Boxes(symbol.bars(module, row)), fill: colour.or(Some(BLACK)), stroke: None };
        let mut inks = vec![Ink(item.align.shift(width), Figure::Shape(bars))];
        if item.caption {
            let below =
                Matrix::placing((width / 2.0, height + 1.2 * item.size.or(self.font(item).size).unwrap_or(10.0)), 0.0)
                    .then(item.align.shift(width));
            let caption = self.typeset(item, vec![(value.into(), Style::default())], colour, Align::Centre);
            inks.extend(caption.into_iter().map(|Ink(matrix, figure)| Ink(matrix.then(below), figure)));
        }
        Ok(inks)
    }
}

impl Align {
    fn shift(self, width: f32) -> Matrix {
        let share = match self {
            Self::Left => 0.0,
            Self::Centre => 0.5,
            Self::Right => 1.0,
        };
        Matrix::placing((-width * share, 0.0), 0.0)
    }
}
