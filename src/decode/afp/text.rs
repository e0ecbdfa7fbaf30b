//! Presentation text (PTOCA): characters and rules, placed along an inline and a baseline direction.

use std::collections::HashMap;

use super::font::Font;
use crate::decode::image::rgb_of_cmyk;
use crate::decode::structured_field::Numbers;
use crate::model::page::{Colour, Figure, Ink, Matrix, Point, Text};

const ESCAPE: [u8; 2] = [0x2b, 0xd3];
const BLACK: Colour = [0; 3];
/// The named colours, from 1.
#[rustfmt::skip]
const COLOURS: [Colour; 16] = [
    [0, 0, 255], [255, 0, 0], [255, 0, 255], [0, 255, 0], [0, 255, 255], [255, 255, 0], [255, 255, 255], BLACK,
    [0, 0, 170], [255, 128, 0], [170, 0, 170], [0, 146, 0], [0, 146, 170], [196, 160, 32], [131, 131, 131], [144, 48, 0],
];

pub fn colour_named(value: u32) -> Colour {
    match value {
        0xff08 => [255; 3],
        1..=16 | 0xff01..=0xff06 => COLOURS[(value & 0xff) as usize - 1],
        _ => BLACK,
    }
}

pub fn extended_colour(data: &[u8]) -> Colour {
    match (data.number(1, 1), data.from(10)) {
        (0x01, &[red, green, blue, ..]) => [red, green, blue],
        (0x04, cmyk @ [_, _, _, _, ..]) => rgb_of_cmyk(cmyk),
        (0x08, &[light, ..]) => [light; 3],
        (0x40, value) => colour_named(value.number(0, 2)),
        _ => BLACK,
    }
}

/// Lengths are in points.
pub struct Typesetter<'a> {
    fonts: &'a HashMap<u8, Font>,
    usual: &'a Font,
    font: &'a Font,
    unit: f32,
    page: Point,
    /// From inline and baseline positions to the page.
    axes: Matrix,
    angle: f32,
    at: Point,
    margin: f32,
    leading: f32,
    /// A temporary move of the baseline.
    shift: f32,
    blank: Option<f32>,
    spacing: f32,
    colour: Colour,
    is_underscored: bool,
    pub inks: Vec<Ink>,
    /// Its characters and rules so far.
    pub weight: usize,
    pub remarks: Vec<String>,
}

impl<'a> Typesetter<'a> {
    pub fn new(fonts: &'a HashMap<u8, Font>, usual: &'a Font, unit: f32, page: Point) -> Self {
        let (angle, at, margin, shift, blank, spacing, colour, is_underscored, inks, weight, remarks) =
            Default::default();
        let (font, axes, leading) = (usual, Matrix::NONE, 12.0);
        Self {
            fonts,
            usual,
            font,
            unit,
            page,
            axes,
            angle,
            at,
            margin,
            leading,
            shift,
            blank,
            spacing,
            colour,
            is_underscored,
            inks,
            weight,
            remarks,
        }
    }

    /// It stops once the weight is above `most`.
    pub fn set(&mut self, mut data: &[u8], most: usize) {
        while !data.is_empty() && self.weight <= most {
            let plain = memchr::memmem::find(data, &ESCAPE).unwrap_or(data.len());
            self.print(&data[..plain]);
            data = data.from(plain + ESCAPE.len());
            while let &[length, kind, ..] = data
                && self.weight <= most
            {
                let Some((operands, rest)) =
                    data.split_at_checked(length.into()).and_then(|(own, rest)| Some((own.get(2..)?, rest)))
                else {
                    return self.remarks.push("the rest of a damaged text object is not drawn".into());
                };
                data = rest;
                if kind & !1 == 0x6a {
                    // Unicode Complex Text: the characters follow the control.
                    let length = (operands.number(2, 2) as usize).min(data.len());
                    self.print(&data[..length]);
                    data = &data[length..];
                    break;
                }
                self.control(kind & !1, operands);
                if kind & 1 == 0 {
                    break;
                }
            }
        }
    }

    fn control(&mut self, kind: u8, data: &[u8]) {
        let length = data.signed(0, 2) * self.unit;
        match kind {
            0xc6 => self.at.0 = length,
            0xd2 => self.at.1 = length,
            0xc8 => self.at.0 += length,
            0xd4 => self.at.1 += length,
            0xc0 => self.margin = length,
            0xd0 => self.leading = length,
            0xd8 => self.at = (self.margin, self.at.1 + self.leading),
            0xc4 => self.blank = Some(length).filter(|&length| length >= 0.0),
            0xc2 => self.spacing = length.max(0.0) * if data.number(2, 1) == 1 { -1.0 } else { 1.0 },
            0xf0 => self.font = data.first().and_then(|number| self.fonts.get(number)).unwrap_or(self.usual),
            0x74 => self.colour = colour_named(data.number(0, 2)),
            0x80 => self.colour = extended_colour(data),
            0x76 => self.is_underscored = data.number(0, 1) != 0,
            0x78 => {
                let step = if data.len() >= 4 { data.signed(2, 2) * self.unit } else { self.leading / 2.0 };
                self.shift = [self.shift, 0.0, self.shift + step, self.shift - step][data.number(0, 1) as usize % 4];
            }
            0xf6 => self.turn(data.angle(0) % 360.0, data.angle(2) % 360.0),
            0xda => self.print(data),
            0xee => {
                self.print(&data.from(2).iter().copied().cycle().take(data.number(0, 2) as usize).collect::<Vec<_>>())
            }
            0xe4 | 0xe6 => {
                let width = if data.len() >= 4 {
                    (data.signed(2, 2) + data.number(4, 1) as f32 / 256.0) * self.unit
                } else {
                    1.2
                };
                let (along, across) = if kind == 0xe4 { (length, width) } else { (width, length) };
                self.weight += 1;
                self.inks.push(Ink(self.axes, Figure::bar([self.at.0, self.at.1, along, across], self.colour)));
            }
            // No operation, and the suppressions that only a form definition turns on.
            0xf8 | 0xf2 | 0xf4 => {}
            0x72 if data.number(0, 1) == 0 => {}
            _ => self.remarks.push(format!("the text control X'{kind:02X}' is not followed")),
        }
    }

    /// The origin is the corner from which both directions lead into the page.
    fn turn(&mut self, inline: f32, baseline: f32) {
        let ([a, b, ..], [c, d, ..]) = (Matrix::placing((0.0, 0.0), inline).0, Matrix::placing((0.0, 0.0), baseline).0);
        let corner = |backwards: f32, length| if backwards < 0.0 { length } else { 0.0 };
        (self.axes, self.angle) =
            (Matrix([a, b, c, d, corner(a + c, self.page.0), corner(b + d, self.page.1)]), inline);
    }

    fn print(&mut self, bytes: &[u8]) {
        let (text, start) = (self.font.text(bytes), self.at.0);
        self.weight += bytes.len();
        // A blank of its own width is a move between words.
        for (index, word) in text.split(|c| c == ' ' && self.blank.is_some()).enumerate() {
            self.at.0 += self.blank.filter(|_| index > 0).unwrap_or(0.0);
            let Font { face, size, .. } = *self.font;
            let word = Text {
                text: word.into(),
                face,
                size,
                spacing: self.spacing,
                colour: Some(self.colour),
                is_veil: false,
            };
            let place = Matrix::placing(self.axes.of((self.at.0, self.at.1 + self.shift)), self.angle);
            self.at.0 += word.width();
            self.inks.extend((!word.text.trim().is_empty()).then(|| Ink(place, Figure::Text(word))));
        }
        if self.is_underscored && self.at.0 > start {
            let area = [start, self.at.1 + self.font.size * 0.1, self.at.0 - start, self.font.size * 0.05];
            self.inks.push(Ink(self.axes, Figure::bar(area, self.colour)));
        }
    }
}
