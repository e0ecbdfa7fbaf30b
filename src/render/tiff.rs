//! TIFF class F (RFC 2306), which fax servers send as it is. Each page's directory comes before its dots.

use std::io::{self, Write};

use fax::maps::{EOL, black, white};
use fax::{BitWriter, Bits, Color, VecWriter};

use super::options::{Compression, FaxOptions};
use super::raster::{Bitmap, Device, Grid};
use crate::model::error::failure;

const HEADER: [u8; 8] = *b"II*\0\x08\0\0\0";
const WIDTH: usize = 1728;
const DOTS_PER_INCH: u16 = 204;
/// Legal paper.
const MOST_INCHES: usize = 14;
const ENTRIES: usize = 16;
/// The count, the entries, the next directory's place, and the two resolutions.
const DIRECTORY: usize = 2 + 12 * ENTRIES + 4 + 16;
const SHORT: u16 = 3;
const LONG: u16 = 4;
const RATIONAL: u16 = 5;
const IMAGE_LENGTH: u16 = 257;
const STRIP_BYTE_COUNTS: u16 = 279;

pub struct Tiff<'a> {
    out: &'a mut dyn Write,
    lines_per_inch: u16,
    compression: Compression,
    /// A page's rows and their code. It waits until it is known whether another follows.
    last: Option<(u32, Vec<u8>)>,
    pages: u16,
    written: u32,
}

impl<'a> Tiff<'a> {
    pub fn new(options: &FaxOptions, out: &'a mut dyn Write) -> io::Result<Self> {
        out.write_all(&HEADER)?;
        let (lines_per_inch, compression) = (options.resolution.lines_per_inch(), options.compression);
        Ok(Self { out, lines_per_inch, compression, last: None, pages: 0, written: HEADER.len() as u32 })
    }

    fn write_last(&mut self, more: bool) -> io::Result<()> {
        let Some((rows, mut code)) = self.last.take() else { return Ok(()) };
        let length = code.len() as u32;
        // A directory starts on an even byte.
        code.resize(code.len().next_multiple_of(2), 0);
        let too_large = || failure!(Undecodable, "a TIFF holds 65,535 pages, in 4 GB");
        let end = self.written.checked_add((DIRECTORY + code.len()) as u32).ok_or_else(too_large)?;
        let pages = self.pages.checked_add(1).ok_or_else(too_large)?;
        let strip = self.written + DIRECTORY as u32;
        let (scheme, coding) = match self.compression {
            Compression::G3 => (3, (292, LONG, 1, 4)), // One-dimensional, each row starting on a byte.
            Compression::G4 => (4, (293, LONG, 1, 0)),
        };
        let entries: [(u16, u16, u32, u32); ENTRIES] = [
            (254, LONG, 1, 2), // One page of several.
            (256, LONG, 1, WIDTH as u32),
            (IMAGE_LENGTH, LONG, 1, rows),
            (258, SHORT, 1, 1), // Bits of a sample.
            (259, SHORT, 1, scheme),
            (262, SHORT, 1, 0), // Zero is white.
            (266, SHORT, 1, 2), // The lowest bit comes first, as on the line.
            (273, LONG, 1, strip),
            (277, SHORT, 1, 1),   // Samples of a dot.
            (278, LONG, 1, rows), // Rows of a strip.
            (STRIP_BYTE_COUNTS, LONG, 1, length),
            (282, RATIONAL, 1, strip - 16),
            (283, RATIONAL, 1, strip - 8),
            coding,
            (296, SHORT, 1, 2),                 // Resolutions are by the inch.
            (297, SHORT, 2, self.pages.into()), // The page's number, of an unknown total.
        ];
        let mut directory = (ENTRIES as u16).to_le_bytes().to_vec();
        for (tag, kind, count, value) in entries {
            directory.extend([tag, kind].into_iter().flat_map(u16::to_le_bytes));
            directory.extend([count, value].into_iter().flat_map(u32::to_le_bytes));
        }
        let rest = [if more { end } else { 0 }, DOTS_PER_INCH.into(), 1, self.lines_per_inch.into(), 1];
        directory.extend(rest.into_iter().flat_map(u32::to_le_bytes));
        (self.written, self.pages) = (end, pages);
        self.out.write_all(&directory)?;
        self.out.write_all(&code)
    }
}

impl Device for Tiff<'_> {
    fn grid(&self) -> Grid {
        let most_rows = MOST_INCHES * usize::from(self.lines_per_inch);
        Grid { dpi: (DOTS_PER_INCH, self.lines_per_inch), frame: (WIDTH, most_rows) }
    }

    fn page(&mut self, bitmap: &Bitmap) -> io::Result<()> {
        self.write_last(true)?;
        let mut code = match self.compression {
            Compression::G3 => group_3(bitmap),
            Compression::G4 => group_4(bitmap),
        };
        code.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        self.last = Some((bitmap.height as u32, code));
        Ok(())
    }

    fn is_empty(&self) -> bool {
        self.last.is_none()
    }

    fn finish(mut self) -> io::Result<()> {
        self.write_last(false)
    }
}

/// The lengths of a row's runs: white first, perhaps of no length, then black and white in turn.
fn runs(row: &[u8]) -> Vec<usize> {
    let (mut runs, mut length, mut colour) = (Vec::new(), 0, 0_u8);
    for &byte in row {
        if byte == colour {
            length += 8;
            continue;
        }
        for bit in (0..8).rev() {
            if (byte ^ colour) >> bit & 1 == 1 {
                runs.push(std::mem::take(&mut length));
                colour = !colour;
            }
            length += 1;
        }
    }
    runs.push(length);
    runs
}

/// T.4's modified Huffman code.
fn group_3(bitmap: &Bitmap) -> Vec<u8> {
    let (mut code, mut bits) = (VecWriter::new(), 0_usize);
    for row in bitmap.rows() {
        let Ok(()) = code.write(Bits { data: EOL.data, len: EOL.len + ((12 - bits % 8) % 8) as u8 });
        bits = 0;
        for (run, table) in runs(row).into_iter().zip([&white::ENTRIES, &black::ENTRIES].into_iter().cycle()) {
            // The tables hold the lengths up to 63, then the multiples of 64.
            for index in (run >= 64).then_some(63 + run / 64).into_iter().chain([run % 64]) {
                let Ok(()) = code.write(table[index].1);
                bits += usize::from(table[index].1.len);
            }
        }
    }
    code.finish()
}

/// T.6.
fn group_4(bitmap: &Bitmap) -> Vec<u8> {
    let mut encoder = fax::encoder::Encoder::new(VecWriter::new());
    for row in bitmap.rows() {
        let runs = runs(row).into_iter().zip([Color::White, Color::Black].into_iter().cycle());
        let Ok(()) = encoder.encode_line(runs.flat_map(|(run, colour)| std::iter::repeat_n(colour, run)), WIDTH as u32);
    }
    let Ok(code) = encoder.finish();
    code.finish()
}
