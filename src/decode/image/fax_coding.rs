//! Bilevel rows from the fax codings, as TIFF and AFP hold them.

use std::convert::Infallible;

use fax::maps::{EOL, black, white};
use fax::{BitReader, BitWriter, Bits, Color, VecWriter};
use hayro_ccitt::{DecodeSettings, DecoderContext, EncodingMode};

use super::message;
use crate::model::page::Image;

/// Appends the rows of T.4 or T.6 data, with black set.
pub fn unpack_fax(
    data: &[u8],
    (columns, rows): (u32, u32),
    encoding: EncodingMode,
    has_line_ends: bool,
    out: &mut Vec<u8>,
) -> Result<(), String> {
    struct Rows<'a>(&'a mut Vec<u8>, u32);

    impl hayro_ccitt::Decoder for Rows<'_> {
        fn push_row(&mut self, changes: &[u32]) {
            let start = self.0.len();
            self.0.resize(start + self.1.div_ceil(8) as usize, 0);
            for black in changes.chunks(2) {
                (black[0]..black.get(1).map_or(self.1, |&end| end.min(self.1)))
                    .for_each(|x| self.0[start + x as usize / 8] |= 0x80 >> (x % 8));
            }
        }
    }

    let (end, rows_are_byte_aligned) =
        (out.len() + columns.div_ceil(8) as usize * rows as usize, !has_line_ends && encoding != EncodingMode::Group4);
    let settings = DecodeSettings {
        columns,
        rows,
        end_of_block: false,
        end_of_line: has_line_ends,
        rows_are_byte_aligned,
        encoding,
        strict: false,
    };
    let unpacked = hayro_ccitt::decode(data, &mut Rows(out, columns), &mut DecoderContext::new(settings));
    let is_whole = out.len() >= end;
    out.truncate(end);
    if is_whole {
        Ok(())
    } else {
        Err(format!("a fax image is damaged: {}", unpacked.map_or_else(message, |_| "it ends too early".into())))
    }
}

/// The rows of IBM's MMR, with black set. That is T.6 but for its first row, which is runs between two line ends.
pub fn unpack_ibm_mmr(data: &[u8], (width, height): (u32, u32)) -> Result<Vec<u8>, String> {
    /// Keeps the bits without the end of block, which the encoder would add as it gave its writer back.
    struct Lent<'a>(&'a mut VecWriter);

    impl BitWriter for Lent<'_> {
        type Error = Infallible;

        fn write(&mut self, bits: Bits) -> Result<(), Infallible> {
            self.0.write(bits)
        }
    }

    const DAMAGED: &str = "the first row of an IBM MMR image is damaged";
    // A line end is followed by one bit, which says how the next row is coded.
    let pass_line_end = |code: &mut fax::ByteReader<_>| code.expect(EOL).is_ok() && code.consume(EOL.len + 1).is_ok();
    let (mut code, mut first, mut colour) = (fax::slice_reader(data), Vec::new(), Color::White);
    pass_line_end(&mut code);
    while !pass_line_end(&mut code) {
        let run = if colour == Color::White { white::decode(&mut code) } else { black::decode(&mut code) };
        let run = run.filter(|_| first.len() <= usize::from(u16::MAX)).ok_or(DAMAGED)?;
        first.resize(first.len() + usize::from(run), colour);
        // A longer code is only the first part of its run.
        colour = if run < 64 { !colour } else { colour };
    }
    // Rows may be coded with padding beyond the image's width.
    let coded_width = Some(first.len() as u32).filter(|&coded| coded >= width).ok_or(DAMAGED)?;
    Image::check_size(coded_width, height)?;

    let (mut group_4, mut rows) = (VecWriter::new(), Vec::new());
    let Ok(()) = fax::encoder::Encoder::new(Lent(&mut group_4)).encode_line(first.into_iter(), coded_width);
    while let Some(bit) = code.peek(1) {
        let (Ok(()), Ok(())) = (group_4.write(Bits { data: bit, len: 1 }), code.consume(1));
    }
    unpack_fax(&group_4.finish(), (coded_width, height), EncodingMode::Group4, false, &mut rows)?;
    let [coded, wanted] = [coded_width, width].map(|pixels| pixels.div_ceil(8) as usize);
    Ok(rows.chunks(coded).flat_map(|row| &row[..wanted]).copied().collect())
}
