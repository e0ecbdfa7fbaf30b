//! Pixels, kept compressed as a PDF holds them.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::Colour;

/// An A3 page at 600 dots to the inch.
const MOST_PIXELS: u64 = 72_000_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pixels {
    /// One bit each. A set bit is painted, and the others let through what is below.
    Stencil(Colour),
    /// So many bits each; 0 is black.
    Grey(u8),
    Rgb,
    /// A JPEG file with so many channels, and whether Adobe's marker says that they are inverted.
    Jpeg(u8, bool),
}

#[derive(Debug)]
pub struct Image {
    pub width: u32,
    pub height: u32,
    pub pixels: Pixels,
    /// Rows from the top, each filled to whole bytes, and deflated or in T.6; or the JPEG file.
    pub data: Vec<u8>,
    /// It is in T.6, with what is painted or dark as black.
    pub is_fax: bool,
    /// How opaque each pixel is.
    pub alpha: Option<Box<Image>>,
    /// Equal only for equal images.
    pub id: blake3::Hash,
}

/// Far smaller than deflating, for a scan of text.
fn group_4(rows: &[u8], width: u32, height: u32, black: bool) -> Vec<u8> {
    let mut encoder = fax::encoder::Encoder::new(fax::VecWriter::new());
    for row in rows.chunks((width as usize).div_ceil(8)).take(height as usize) {
        let colour =
            |x: usize| if (row[x / 8] << (x % 8) >= 0x80) == black { fax::Color::Black } else { fax::Color::White };
        let Ok(()) = encoder.encode_line((0..width as usize).map(colour), width);
    }
    let Ok(code) = encoder.finish();
    code.finish()
}

impl Image {
    /// Comes before anything is unpacked.
    pub fn check_size(width: u32, height: u32) -> Result<(), String> {
        match u64::from(width) * u64::from(height) {
            1..=MOST_PIXELS => Ok(()),
            _ => Err(format!("an image has {width} by {height} pixels, and must have from 1 to {MOST_PIXELS}")),
        }
    }

    pub fn new(width: u32, height: u32, pixels: Pixels, bytes: &[u8], alpha: Option<Self>) -> Result<Self, String> {
        Self::check_size(width, height)?;
        let bits = match pixels {
            Pixels::Stencil(_) => 1,
            Pixels::Grey(bits) => usize::from(bits),
            Pixels::Rgb => 24,
            Pixels::Jpeg(..) => 0,
        };
        let data = match (width as usize * bits).div_ceil(8) * height as usize {
            0 => bytes.to_vec(),
            length => {
                let rows = bytes.get(..length).ok_or("an image has fewer pixels than it says")?;
                let mut packed = ZlibEncoder::new(Vec::new(), Compression::new(3));
                packed.write_all(rows).and_then(|()| packed.finish()).map_err(|error| error.to_string())?
            }
        };
        let fax = (bits == 1)
            .then(|| group_4(bytes, width, height, matches!(pixels, Pixels::Stencil(_))))
            .filter(|fax| fax.len() < data.len());
        let (is_fax, data) = (fax.is_some(), fax.unwrap_or(data));
        let kind = format!("{width} {height} {pixels:?} {:?}", alpha.as_ref().map(|alpha| alpha.id));
        let id = blake3::Hasher::new().update(kind.as_bytes()).update(&data).finalize();
        Ok(Self { width, height, pixels, data, is_fax, alpha: alpha.map(Box::new), id })
    }
}
