//! A side of paper as a list of what is drawn on it. Forms, AFP and images all come to this.
//!
//! Lengths are in points, from the top left, and angles in degrees clockwise. Later ink covers earlier.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Face, Image, SourcePdf};

pub type Colour = [u8; 3];
pub type Point = (f32, f32);

/// As in PDF: `x' = a x + c y + e` and `y' = b x + d y + f`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Matrix(pub [f32; 6]);

impl Matrix {
    pub const NONE: Self = Self([1.0, 0.0, 0.0, 1.0, 0.0, 0.0]);

    /// Turns about the origin, then moves that to `at`.
    pub fn placing((x, y): Point, angle: f32) -> Self {
        // Rounded, so that right angles are exact.
        let [sine, cosine] = <[f32; 2]>::from(angle.to_radians().sin_cos()).map(|value| (value * 1e6).round() / 1e6);
        Self([cosine, sine, -sine, cosine, x, y])
    }

    pub fn scaling(x: f32, y: f32) -> Self {
        Self([x, 0.0, 0.0, y, 0.0, 0.0])
    }

    pub fn then(self, Self([a, b, c, d, e, f]): Self) -> Self {
        let [g, h, i, j, k, l] = self.0;
        Self([g * a + h * c, g * b + h * d, i * a + j * c, i * b + j * d, k * a + l * c + e, k * b + l * d + f])
    }

    pub fn of(self, (x, y): Point) -> Point {
        let [a, b, c, d, e, f] = self.0;
        (a * x + c * y + e, b * x + d * y + f)
    }
}

#[derive(Debug, Default, Clone)]
pub struct Sheet {
    pub size: Point,
    pub inks: Vec<Ink>,
    /// Where a printer takes it from, if not from where the options say.
    pub tray: Option<String>,
}

/// Something, and where its origin is put.
#[derive(Debug, Clone)]
pub struct Ink(pub Matrix, pub Figure);

pub const OFF_THE_PAPER: &str = "some text runs off the paper";

impl Ink {
    fn is_beyond(&self, point: Point, (width, height): Point) -> bool {
        let (x, y) = self.0.of(point);
        !(-1.0..=width + 1.0).contains(&x) || !(-1.0..=height + 1.0).contains(&y)
    }

    pub fn is_text_beyond(&self, size: Point) -> bool {
        let Figure::Text(text) = &self.1 else { return false };
        text.characters()
            .any(|(character, along)| character != ' ' && self.is_beyond((along + text.size / 4.0, 0.0), size))
    }

    /// Only a barcode has several boxes.
    pub fn is_barcode_beyond(&self, size: Point) -> bool {
        let Figure::Shape(Shape { outline: Outline::Boxes(bars), .. }) = &self.1 else { return false };
        bars.len() > 1
            && bars.iter().any(|&[x, y, width, height]| {
                self.is_beyond((x, y), size) || self.is_beyond((x + width, y + height), size)
            })
    }
}

#[derive(Debug, Clone)]
pub enum Figure {
    /// Its baseline starts at the origin.
    Text(Text),
    Shape(Shape),
    /// It fills the unit square.
    Image(Arc<Image>),
    /// A page of a PDF, by its index from 0.
    Pdf(Arc<SourcePdf>, usize),
    Overlay(Arc<Overlay>),
}

/// A sheet that others show, and that an output file holds once.
#[derive(Debug)]
pub struct Overlay {
    pub sheet: Sheet,
    /// No other in this process has it.
    pub id: u64,
}

impl Overlay {
    pub fn new(sheet: Sheet) -> Arc<Self> {
        static MADE: AtomicU64 = AtomicU64::new(0);
        Arc::new(Self { sheet, id: MADE.fetch_add(1, Ordering::Relaxed) })
    }
}

#[derive(Debug, Default, Clone)]
pub struct Text {
    pub text: String,
    pub face: Face,
    pub size: f32,
    /// Added to each character's advance.
    pub spacing: f32,
    /// Without one it is unseen, and only there to be searched.
    pub colour: Option<Colour>,
    /// It darkens what is below, and hides nothing.
    pub is_veil: bool,
}

impl Text {
    pub fn advance(&self, c: char) -> f32 {
        self.face.width(c) * self.size + self.spacing
    }

    pub fn width(&self) -> f32 {
        self.text.chars().map(|c| self.advance(c)).sum()
    }

    /// Each character, with how far along the baseline it starts.
    pub fn characters(&self) -> impl Iterator<Item = (char, f32)> {
        self.text.chars().scan(0.0, |at, c| Some((c, std::mem::replace(at, *at + self.advance(c)))))
    }
}

#[derive(Debug, Clone)]
pub struct Shape {
    pub outline: Outline,
    pub fill: Option<Colour>,
    pub stroke: Option<Stroke>,
}

#[derive(Debug, Clone)]
pub struct Stroke {
    pub colour: Colour,
    pub width: f32,
    /// The lengths of dashes and gaps, in turn.
    pub dashes: Vec<f32>,
}

#[derive(Debug, Clone)]
pub enum Outline {
    /// From the origin.
    Line(Point),
    /// Each left, top, width and height.
    Boxes(Vec<[f32; 4]>),
    /// A box from the origin, and the two radii of its corners. Half its size makes it an ellipse.
    Rounded(Point, Point),
}

impl Figure {
    pub fn bar(area: [f32; 4], colour: Colour) -> Self {
        Self::Shape(Shape { outline: Outline::Boxes(vec![area]), fill: Some(colour), stroke: None })
    }
}

impl Sheet {
    pub fn blank(size: Point) -> Self {
        Self { size, ..Self::default() }
    }

    /// Calls `visit` with each text, those of overlays too, and where it is put.
    pub fn each_text(&self, outer: Matrix, visit: &mut dyn FnMut(&Text, Matrix)) {
        for Ink(matrix, figure) in &self.inks {
            match figure {
                Figure::Text(text) => visit(text, matrix.then(outer)),
                Figure::Overlay(overlay) => overlay.sheet.each_text(matrix.then(outer), visit),
                _ => {}
            }
        }
    }

    /// The sheet with the texts that `change` gives in place of its own; `None` if it gives none.
    pub fn rewritten(&self, outer: Matrix, change: &dyn Fn(&Text, Matrix) -> Option<String>) -> Option<Self> {
        let mut new = None;
        for (index, Ink(matrix, figure)) in self.inks.iter().enumerate() {
            let changed = match figure {
                Figure::Text(old) => {
                    change(old, matrix.then(outer)).map(|text| Figure::Text(Text { text, ..old.clone() }))
                }
                Figure::Overlay(old) => {
                    old.sheet.rewritten(matrix.then(outer), change).map(Overlay::new).map(Figure::Overlay)
                }
                _ => None,
            };
            if let Some(figure) = changed {
                new.get_or_insert_with(|| self.clone()).inks[index].1 = figure;
            }
        }
        new
    }

    /// The bytes of its own images.
    pub fn weight(&self) -> usize {
        self.inks.iter().map(|ink| if let Figure::Image(image) = &ink.1 { image.data.len() } else { 0 }).sum()
    }
}
