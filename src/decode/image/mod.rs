//! TIFF, JPEG, PNG and GIF files as pages. Only a TIFF has more than one.

pub(super) mod fax_coding;
mod read_failure;
mod tiff_page;

use std::io::{BufReader, Cursor, Read, Seek};
use std::sync::Arc;

use image::{DynamicImage, ImageDecoder, ImageReader};
use tiff::decoder::Decoder;

use super::detail::Detail;
use super::kind::Kind;
use super::undecodable::{Undecodable, guarded};
use crate::model::error::{Result, ensure};
use crate::model::page::{Drawing, Figure, Image, Ink, Matrix, Page, Pixels, Point, Sheet};
use read_failure::{ReadFailure, Watched};
use tiff_page::tiff_page;

const MOST_BYTES: u64 = 256 << 20;
const A4: Point = (595.276, 841.89);
/// Fewer dots to the inch are a screen's or a camera's default, and say nothing of paper.
const LEAST_RESOLUTION: f32 = 97.0;
const NO_TEXT: &str = "no text; a scanned page needs text recognition first";

/// An image, and what its file says of showing it.
pub struct Scan {
    pub image: Arc<Image>,
    /// Dots to the inch, across and down.
    resolution: Option<Point>,
    /// As in TIFF and Exif, from 1 to 8.
    orientation: u8,
}

impl Scan {
    /// In points and upright, taking a screen's 96 dots to the inch if the file says nothing.
    pub fn size(&self) -> Point {
        let (across, down) = self.resolution.unwrap_or((96.0, 96.0));
        let size = (self.image.width as f32 * 72.0 / across, self.image.height as f32 * 72.0 / down);
        if self.orientation > 4 { (size.1, size.0) } else { size }
    }

    /// Upright, in a box of `size` from the origin.
    pub fn ink(&self, size: Point) -> Ink {
        let upright = Matrix(match self.orientation {
            2 => [-1.0, 0.0, 0.0, 1.0, 1.0, 0.0],
            3 => [-1.0, 0.0, 0.0, -1.0, 1.0, 1.0],
            4 => [1.0, 0.0, 0.0, -1.0, 0.0, 1.0],
            5 => [0.0, 1.0, 1.0, 0.0, 0.0, 0.0],
            6 => [0.0, 1.0, -1.0, 0.0, 1.0, 0.0],
            7 => [0.0, -1.0, -1.0, 0.0, 1.0, 1.0],
            8 => [0.0, -1.0, 1.0, 0.0, 0.0, 1.0],
            _ => Matrix::NONE.0,
        });
        Ink(upright.then(Matrix::scaling(size.0, size.1)), Figure::Image(self.image.clone()))
    }

    /// A scan keeps the size of its paper. Any other picture is put on A4, and shrunk if need be.
    fn sheet(&self) -> Sheet {
        let size = self.size();
        let is_paper = (72.0..2400.0).contains(&size.0.max(size.1));
        if is_paper && self.resolution.is_some_and(|(across, down)| across.max(down) >= LEAST_RESOLUTION) {
            return Sheet { inks: vec![self.ink(size)], ..Sheet::blank(size) };
        }
        let paper = if size.0 > size.1 { (A4.1, A4.0) } else { A4 };
        let scale = (paper.0 / size.0).min(paper.1 / size.1).min(1.0);
        let Ink(matrix, figure) = self.ink((size.0 * scale, size.1 * scale));
        let centring = Matrix::placing(((paper.0 - size.0 * scale) / 2.0, (paper.1 - size.1 * scale) / 2.0), 0.0);
        Sheet { inks: vec![Ink(matrix.then(centring), figure)], ..Sheet::blank(paper) }
    }
}

fn message(error: impl ToString) -> String {
    error.to_string()
}

/// Whether `source` has a sound header, and not only the signature of one.
pub(super) fn opens(source: impl Read + Seek, kind: Kind) -> Result<bool> {
    let failure = ReadFailure::default();
    let source = failure.watch(source);
    let open = || match kind {
        Kind::Tiff => Decoder::new(source).map(drop).map_err(message),
        _ => ImageReader::new(BufReader::new(source))
            .with_guessed_format()
            .map_err(message)?
            .into_dimensions()
            .map(drop)
            .map_err(message),
    };
    let opened = guarded(open);
    failure.check()?;
    Ok(opened.is_ok())
}

/// The first image of a file.
pub fn read(bytes: &[u8]) -> Result<Scan, String> {
    guarded(|| match Kind::of(bytes) {
        Kind::Tiff => tiff_page(&mut Decoder::new(Cursor::new(bytes)).map_err(message)?),
        Kind::Jpeg => jpeg(bytes),
        kind @ (Kind::Png | Kind::Gif) => {
            let decoded = decoder_of(bytes).and_then(|decoder| DynamicImage::from_decoder(decoder).map_err(message))?;
            let resolution =
                memchr::memmem::find(&bytes[..bytes.len().min(4096)], b"pHYs").filter(|_| kind == Kind::Png);
            let resolution = resolution.and_then(|at| match bytes.get(at + 4..at + 13)? {
                &[a, b, c, d, e, f, g, h, 1] => {
                    per_inch([[a, b, c, d], [e, f, g, h]].map(|dots| u32::from_be_bytes(dots) as f32 * 0.0254))
                }
                _ => None,
            });
            Ok(Scan { image: plain(&decoded)?.into(), resolution, orientation: 1 })
        }
        _ => Err("it is no TIFF, JPEG, PNG or GIF".into()),
    })
}

fn per_inch([across, down]: [f32; 2]) -> Option<Point> {
    (across >= 1.0 && down >= 1.0 && (across * down).is_finite()).then_some((across, down))
}

fn decoder_of(bytes: &[u8]) -> Result<impl ImageDecoder, String> {
    let decoder =
        ImageReader::new(Cursor::new(bytes)).with_guessed_format().map_err(message)?.into_decoder().map_err(message)?;
    Image::check_size(decoder.dimensions().0, decoder.dimensions().1).map(|()| decoder)
}

fn plain(decoded: &DynamicImage) -> Result<Image, String> {
    let width = decoded.width();
    let height = decoded.height();
    let alpha: Option<Vec<u8>> =
        decoded.has_alpha().then(|| decoded.to_luma_alpha8().into_raw().into_iter().skip(1).step_by(2).collect());
    let alpha = alpha.filter(|levels| levels.iter().any(|&level| level < u8::MAX));
    let alpha = alpha.map(|levels| Image::new(width, height, Pixels::Grey(8), &levels, None)).transpose()?;
    match decoded.color().has_color() {
        true => Image::new(width, height, Pixels::Rgb, &decoded.to_rgb8(), alpha),
        false => Image::new(width, height, Pixels::Grey(8), &decoded.to_luma8(), alpha),
    }
}

/// It goes into a PDF as it is.
fn jpeg(bytes: &[u8]) -> Result<Scan, String> {
    let mut decoder = decoder_of(bytes)?;
    let (width, height) = decoder.dimensions();
    let orientation = decoder.orientation().map_or(1, |turn| turn.to_exif());
    let mut rest = &bytes[2..];
    let mut channels = 3;
    let mut is_adobe = false;
    let mut resolution = None;
    while let &[0xff, marker @ (..=0xd9 | 0xdb..=0xfe), high, low, ref after @ ..] = rest
        && let Some((body, next)) =
            after.split_at_checked(usize::from(u16::from_be_bytes([high, low])).saturating_sub(2))
    {
        match (marker, body) {
            (0xc0..=0xc2, &[_, _, _, _, _, count, ..]) => channels = count,
            (0xe0, &[b'J', b'F', b'I', b'F', 0, _, _, unit @ (1 | 2), a, b, c, d, ..]) => {
                let scale = if unit == 1 { 1.0 } else { 2.54 };
                resolution = per_inch([[a, b], [c, d]].map(|dots| f32::from(u16::from_be_bytes(dots)) * scale));
            }
            (0xee, _) => is_adobe = true,
            _ => {}
        }
        rest = next;
    }
    if memchr::memmem::find(rest, b"\xff\xd9").is_none() {
        return Err("the JPEG is cut short".into());
    }
    let image = Image::new(width, height, Pixels::Jpeg(channels, is_adobe && channels == 4), bytes, None)?;
    Ok(Scan { image: image.into(), resolution, orientation })
}

pub(super) fn rgb_of_cmyk(cmyk: &[u8]) -> [u8; 3] {
    [0, 1, 2].map(|ink| (u16::from(!cmyk[ink]) * u16::from(!cmyk[3]) / 255) as u8)
}

enum File<R: Read + Seek> {
    Tiff(Box<Decoder<BufReader<Watched<R>>>>),
    Single(Vec<u8>),
}

pub(super) struct ImagePages<R: Read + Seek> {
    file: File<R>,
    failure: ReadFailure,
    is_drawn: bool,
    /// The pages before this one are passed without being unpacked.
    pub wanted: u64,
    page: Page,
}

impl<R: Read + Seek> ImagePages<R> {
    pub fn new(mut source: R, detail: Detail) -> Result<Self> {
        let mut bytes = Vec::new();
        source.by_ref().take(8).read_to_end(&mut bytes)?;
        let failure = ReadFailure::default();
        let file = if Kind::of(&bytes) == Kind::Tiff {
            source.rewind()?;
            let opened = guarded(|| Decoder::new(BufReader::new(failure.watch(source))).map_err(message));
            failure.check()?;
            File::Tiff(Box::new(opened.map_err(Undecodable)?))
        } else {
            source.take(MOST_BYTES).read_to_end(&mut bytes)?;
            ensure!(
                bytes.len() as u64 <= MOST_BYTES,
                Undecodable(format!("an image may have {} MB", MOST_BYTES >> 20))
            );
            File::Single(bytes)
        };
        Ok(Self { file, failure, is_drawn: detail == Detail::Drawing, wanted: 1, page: Page::default() })
    }

    pub fn next(&mut self) -> Result<Option<&Page>> {
        let number = self.page.number + 1;
        let is_drawn = self.is_drawn && number >= self.wanted;
        let read = guarded(|| match &mut self.file {
            File::Single(_) if number > 1 => Ok(None),
            File::Single(bytes) => is_drawn.then(|| read(bytes)).transpose().map(Some),
            File::Tiff(file) if number > 1 && !file.more_images() => Ok(None),
            File::Tiff(file) => {
                if number > 1 {
                    file.next_image().map_err(message)?;
                }
                is_drawn.then(|| tiff_page(file)).transpose().map(Some)
            }
        });
        self.failure.check()?;
        let Some(scan) = read.map_err(|cause| Undecodable(format!("page {number}: {cause}")))? else { return Ok(None) };
        self.page = Page::blank(number);
        match scan {
            Some(scan) => self.page.drawing = Drawing::Sheet(scan.sheet().into()),
            None => {
                self.page.drawing = Drawing::Sheet(Sheet::blank(A4).into());
                self.page.remarks = vec![NO_TEXT.into()];
            }
        }
        Ok(Some(&self.page))
    }
}
