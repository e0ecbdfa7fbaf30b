//! Drawing a page, an overlay or a page segment: their objects, and what they include.

use std::collections::HashMap;
use std::io::{Cursor, Read, Seek};
use std::sync::Arc;

use super::font::{Font, Mapper};
use super::image::{im, ioca};
use super::resources::Library;
use super::text::Typesetter;
use crate::decode::kind::Kind;
use crate::decode::structured_field::{BEGIN, END, Field, Numbers, pieces, triplet};
use crate::decode::undecodable::Undecodable;
use crate::decode::{image, pdf};
use crate::model::codepage::Encoding;
use crate::model::error::{Result, ensure};
use crate::model::page::{Figure, Ink, Matrix, Overlay, Point, Sheet};

const TEXT: u8 = 0x9b;
const IMAGE: u8 = 0xfb;
const IM_IMAGE: u8 = 0x7b;
const CONTAINER: u8 = 0x92;
const GRAPHICS: u8 = 0xbb;
const BAR_CODE: u8 = 0xeb;
/// Types of resource.
const PAGE_SEGMENT: u8 = 0xfb;
pub const OVERLAY: u8 = 0xfc;

const DEEPEST: usize = 6;
/// Characters and figures, counting each time that an overlay is shown.
const HEAVIEST: usize = 1 << 20;
const MOST_KEPT: usize = 256;
/// Of a page that does not say: 240 to the inch, on letter paper.
const USUAL: (f32, Point) = (0.3, (612.0, 792.0));

#[derive(Default)]
pub struct Drawn {
    pub sheet: Sheet,
    /// What is not drawn.
    pub remarks: Vec<String>,
    weight: usize,
}

/// An overlay or a page segment, with its remarks and its weight.
type Kept = (Arc<Overlay>, Vec<String>, usize);

/// Fonts by their local ids, and remarks on them.
type MappedFonts = (Vec<(u8, Font)>, Vec<String>);

pub struct Painter<R> {
    pub library: Library<R>,
    pub encoding: Option<Encoding>,
    /// By the bytes of a map, since every page repeats its own.
    fonts: HashMap<Vec<u8>, MappedFonts>,
    kept: HashMap<(String, u8, u32), Kept>,
    /// Of the library, when those were made.
    edition: u64,
    depth: usize,
}

/// What an object is, and how large, before it is fitted to its area.
type Content = (Ink, Point);

impl<R: Read + Seek> Painter<R> {
    pub fn new(source: R, encoding: Option<Encoding>) -> Self {
        Self {
            library: Library::new(source),
            encoding,
            fonts: HashMap::new(),
            kept: HashMap::new(),
            edition: 0,
            depth: 0,
        }
    }

    /// `unit` is that of whatever includes it, for fields that have no descriptor of their own.
    pub fn draw(&mut self, fields: &[Field], unit: Option<f32>) -> Result<Drawn> {
        if std::mem::replace(&mut self.edition, self.library.edition) != self.edition
            || self.kept.len() + self.fonts.len() > MOST_KEPT
        {
            (self.fonts, self.kept) = Default::default();
        }
        let descriptor = fields.iter().find(|field| field.id() == (0xa6, 0xaf)).map_or(&[][..], Field::data);
        let unit = descriptor.unit(0, 2).or(unit).unwrap_or(USUAL.0);
        let size = Some((descriptor.number(6, 3) as f32 * unit, descriptor.number(9, 3) as f32 * unit));
        let size = size.filter(|size| size.0.min(size.1) >= 3.0 && size.0.max(size.1) <= 14_400.0).unwrap_or(USUAL.1);
        let (mut drawn, mut fonts, mut text_unit) =
            (Drawn { sheet: Sheet::blank(size), ..Drawn::default() }, HashMap::new(), unit);
        let mut rest = fields;
        while let Some((field, after)) = rest.split_first() {
            let data = field.data();
            rest = after;
            match field.id() {
                (0xa6 | 0xb1, TEXT) => text_unit = data.unit(0, 2).unwrap_or(unit),
                (0xab | 0xb1, 0x8a) | (0xab, 0xc3) => self.map_fonts(field, &mut fonts, &mut drawn)?,
                (BEGIN, kind @ (TEXT | IMAGE | IM_IMAGE | CONTAINER | GRAPHICS | BAR_CODE)) => {
                    let object;
                    (object, rest) =
                        after.split_at(after.iter().position(|field| field.id() == (END, kind)).unwrap_or(after.len()));
                    match kind {
                        TEXT => self.text(object, text_unit, &mut fonts, &mut drawn)?,
                        _ => drawn.object(kind, object, unit, &[]),
                    }
                }
                (0xaf, kind @ (0x5f | 0xd8)) => {
                    let place = Matrix::placing(
                        (data.signed(8, 3) * unit, data.signed(11, 3) * unit),
                        data.angle(14) * f32::from(kind == 0xd8),
                    );
                    self.include(
                        &data.name(0),
                        if kind == 0xd8 { OVERLAY } else { PAGE_SEGMENT },
                        place,
                        unit,
                        &mut drawn,
                    )?;
                }
                (0xaf, 0xc3) => self.include_object(field, unit, &mut drawn)?,
                (0xaf, 0xaf) => drawn.remarks.push("an included page is not drawn".into()),
                _ => {}
            }
            ensure!(
                drawn.weight <= HEAVIEST,
                Undecodable(format!("byte {}: a page may show {HEAVIEST} characters and figures", field.offset))
            );
        }
        drawn.remarks.sort();
        drawn.remarks.dedup();
        Ok(drawn)
    }

    fn map_fonts(&mut self, map: &Field, fonts: &mut HashMap<u8, Font>, drawn: &mut Drawn) -> Result<()> {
        if !self.fonts.contains_key(&map.bytes) {
            let mut remarks = Vec::new();
            let mapped =
                Mapper { library: &mut self.library, usual: self.encoding, remarks: &mut remarks }.fonts(map)?;
            self.fonts.insert(map.bytes.clone(), (mapped, remarks));
        }
        let (mapped, remarks) = &self.fonts[&map.bytes];
        fonts.extend(mapped.iter().cloned());
        drawn.remarks.extend(remarks.iter().cloned());
        Ok(())
    }

    fn text(
        &mut self,
        object: &[Field],
        mut unit: f32,
        fonts: &mut HashMap<u8, Font>,
        drawn: &mut Drawn,
    ) -> Result<()> {
        let (mut data, mut place) = (Vec::new(), Matrix::NONE);
        for field in object {
            match field.id() {
                (0xee, TEXT) => data.extend(field.data()),
                (0xb1, TEXT) => unit = field.data().unit(0, 2).unwrap_or(unit),
                (0xab, 0x8a | 0xc3) => self.map_fonts(field, fonts, drawn)?,
                (0xac, 0x6b) => {
                    place = Matrix::placing(
                        (field.data().signed(2, 3) * unit, field.data().signed(5, 3) * unit),
                        field.data().angle(8),
                    )
                }
                _ => {}
            }
        }
        let usual = Font::usual(self.encoding);
        let mut typesetter = Typesetter::new(fonts, &usual, unit, drawn.sheet.size);
        typesetter.set(&data, HEAVIEST);
        drawn.weight += typesetter.weight;
        drawn.sheet.inks.extend(typesetter.inks.into_iter().map(|Ink(matrix, figure)| Ink(matrix.then(place), figure)));
        drawn.remarks.extend(typesetter.remarks);
        Ok(())
    }

    pub fn include(&mut self, name: &str, kind: u8, place: Matrix, unit: f32, drawn: &mut Drawn) -> Result<()> {
        let key = (name.to_owned(), kind, unit.to_bits());
        let (overlay, remarks, weight) = match (self.kept.get(&key).cloned(), self.library.find(name, &[kind])?) {
            (Some(kept), _) => kept,
            (None, None) => {
                drawn.remarks.push(format!(
                    "the {} {name} is not in the job, and is not drawn",
                    if kind == OVERLAY { "overlay" } else { "page segment" }
                ));
                return Ok(());
            }
            (None, Some(resource)) => {
                ensure!(
                    self.depth < DEEPEST,
                    Undecodable(format!("{name} includes itself, or lies more than {DEEPEST} deep"))
                );
                self.depth += 1;
                let own = self.draw(&resource.fields, Some(unit));
                self.depth -= 1;
                let Drawn { sheet, remarks, weight } = own?;
                self.kept.entry(key).or_insert((Overlay::new(sheet), remarks, weight)).clone()
            }
        };
        drawn.sheet.inks.push(Ink(place, Figure::Overlay(overlay)));
        drawn.remarks.extend(remarks);
        drawn.weight += weight + 1;
        Ok(())
    }

    fn include_object(&mut self, field: &Field, unit: f32, drawn: &mut Drawn) -> Result<()> {
        let (data, name) = (field.data(), field.long_name(27));
        let (kind, resource) = match data.number(9, 1) as u8 {
            0x5f => {
                return self.include(
                    &name,
                    PAGE_SEGMENT,
                    Matrix::placing((data.signed(10, 3) * unit, data.signed(13, 3) * unit), 0.0),
                    unit,
                    drawn,
                );
            }
            kind => (kind, self.library.find(&name, &[0x03, 0x05, 0x06, CONTAINER])?),
        };
        match resource {
            Some(resource) => drawn.object(kind, &resource.fields, unit, data),
            None => drawn.remarks.push(format!("the object {name} is not in the job, and is not drawn")),
        }
        Ok(())
    }
}

fn joined(object: &[Field], kind: u8) -> Vec<u8> {
    object.iter().filter(|field| field.id() == (0xee, kind)).flat_map(Field::data).copied().collect()
}

fn contained(bytes: &[u8]) -> Result<Content, String> {
    if Kind::of(bytes) != Kind::Pdf {
        return image::read(bytes).map(|scan| (scan.ink(scan.size()), scan.size()));
    }
    let source = pdf::open(Cursor::new(bytes)).map_err(|error| error.to_string())?;
    let size = source.pdf.pages().first().ok_or("it has no page")?.render_dimensions();
    Ok((Ink(Matrix::NONE, Figure::Pdf(source, 0)), size))
}

impl Drawn {
    /// `include` is the data of the field that includes it, which overrides its own place.
    fn object(&mut self, kind: u8, object: &[Field], unit: f32, include: &[u8]) {
        let data_of = |id| object.iter().find(|field| field.id() == id).map_or(&[][..], Field::data);
        self.weight += 1;
        let content = match kind {
            IM_IMAGE => im(object).map(|inks| self.sheet.inks.extend(inks)).map(|()| None),
            IMAGE => ioca(&joined(object, kind), data_of((0xa6, IMAGE)))
                .map(|(image, size)| Some((Ink(Matrix::scaling(size.0, size.1), Figure::Image(image)), size))),
            CONTAINER => contained(&joined(object, kind)).map(Some),
            GRAPHICS => return self.remarks.push("a graphics object (GOCA) is not drawn".into()),
            BAR_CODE => return self.remarks.push("a bar code object (BCOCA) is not drawn".into()),
            _ => Err(format!("its type is X'{kind:02X}'")),
        };
        let (Ink(matrix, figure), size) = match content {
            Ok(Some(content)) => content,
            Ok(None) => return,
            Err(cause) => return self.remarks.push(format!("an object is not drawn: {cause}")),
        };
        let (overrides, position) = (include.from(27), data_of((0xac, 0x6b)));
        let area = [overrides, data_of((0xa6, 0x6b))].into_iter().find_map(|triplets| {
            let (size, unit) =
                (triplet(triplets, 0x4c)?, triplet(triplets, 0x4b).and_then(|units| units.unit(0, 2)).unwrap_or(unit));
            Some((size.number(1, 3) as f32 * unit, size.number(4, 3) as f32 * unit))
        });
        let (area, map) = (area.unwrap_or(size), pieces(data_of((0xab, kind)), 2).next().unwrap_or_default());
        let fit = (area.0 / size.0).min(area.1 / size.1);
        let centred = |scale: f32| {
            Matrix([scale, 0.0, 0.0, scale, (area.0 - size.0 * scale) / 2.0, (area.1 - size.1 * scale) / 2.0])
        };
        let mapping = match triplet(overrides, 0x04).or(triplet(map, 0x04)).map(|option| option.number(0, 1)) {
            Some(0x60) => Matrix::scaling(area.0 / size.0, area.1 / size.1),
            Some(0x20) | None => centred(fit),
            Some(0x30) => centred(1.0),
            Some(_) => Matrix::NONE,
        };
        let offset = |given, own| {
            if include.is_empty() || include.signed(given, 3) == -1.0 {
                position.signed(own, 3)
            } else {
                include.signed(given, 3)
            }
        };
        let angle =
            if include.is_empty() || include.number(16, 2) == 0xffff { position.angle(8) } else { include.angle(16) };
        let place = Matrix::placing((offset(10, 2) * unit, offset(13, 5) * unit), angle);
        self.sheet.inks.push(Ink(matrix.then(mapping).then(place), figure));
    }
}
