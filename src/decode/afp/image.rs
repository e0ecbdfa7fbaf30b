//! Image objects (IOCA), and the older IM images.

use std::sync::Arc;

use hayro_ccitt::EncodingMode;

use super::text::{colour_named, extended_colour};
use crate::decode::image::fax_coding::{unpack_fax, unpack_ibm_mmr};
use crate::decode::image::{self, rgb_of_cmyk};
use crate::decode::structured_field::{Field, Numbers};
use crate::model::page::{Colour, Figure, Image, Ink, Matrix, Pixels, Point};

/// What a descriptor says that the set pixels of a bilevel image are painted with.
fn bilevel_colour(descriptor: &[u8]) -> Colour {
    let (mut rest, mut colour) = (descriptor.from(9), [0; 3]);
    while let [code, length, after @ ..] = rest
        && let Some((body, next)) = after.split_at_checked(usize::from(*length))
    {
        match code {
            0xf6 => colour = colour_named(body.number(2, 2)),
            0xf4 => colour = extended_colour(body),
            _ => {}
        }
        rest = next;
    }
    colour
}

/// The image of an object's picture data, and its size in points.
pub fn ioca(mut data: &[u8], descriptor: &[u8]) -> Result<(Arc<Image>, Point), String> {
    let (mut size, mut coding, mut structure, mut bits, mut bytes) =
        (&[][..], &[3_u8][..], &[][..], 1, Vec::<u8>::new());
    while data.len() >= 2 {
        let half = if data[0] == 0xfe { 2 } else { 1 };
        let end = (2 * half + data.number(half, half) as usize).min(data.len());
        let body = data[..end].from(2 * half);
        match data.number(0, half) {
            0x94 => size = body,
            0x95 => coding = body,
            0x96 => bits = body.number(0, 1),
            0x9b => structure = body,
            0xfe92 => bytes.extend(body),
            0x8c | 0x8e | 0xfe9c => return Err("it has tiles, bands or a mask".into()),
            _ => {}
        }
        data = &data[end..];
    }
    let known =
        |at| [size, descriptor].map(|source| source.number(at, 2)).into_iter().find(|&number| number > 0).unwrap_or(0);
    let (width, height) = (known(5), known(7));
    Image::check_size(width, height)?;
    bytes.iter_mut().filter(|_| coding.number(2, 1) == 1).for_each(|byte| *byte = byte.reverse_bits());
    // Rows from the bottom, or rows that do not end on a byte, would give another picture.
    let recording = coding.number(1, 1);
    if recording == 3 || recording == 4 && coding.number(0, 1) == 0x03 && !(width * bits).is_multiple_of(8) {
        return Err(format!("it has recording X'{recording:02X}'"));
    }
    let stencil = |rows: &[u8]| Image::new(width, height, Pixels::Stencil(bilevel_colour(descriptor)), rows, None);
    let fax = |mode, has_line_ends| {
        let mut rows = Vec::new();
        unpack_fax(&bytes, (width, height), mode, has_line_ends, &mut rows)?;
        stencil(&rows)
    };
    let image = match (coding.number(0, 1), bits) {
        (0x01, 1) => stencil(&unpack_ibm_mmr(&bytes, (width, height))?)?.into(),
        (0x03, 1) => stencil(&bytes)?.into(),
        (0x03, 2 | 4 | 8) => {
            bytes.iter_mut().filter(|_| structure.number(0, 1) & 0x80 != 0).for_each(|byte| *byte = !*byte);
            Image::new(width, height, Pixels::Grey(bits as u8), &bytes, None)?.into()
        }
        (0x03, 24) if structure.number(1, 1) <= 1 => Image::new(width, height, Pixels::Rgb, &bytes, None)?.into(),
        (0x03, 32) => Image::new(
            width,
            height,
            Pixels::Rgb,
            &bytes.chunks_exact(4).flat_map(rgb_of_cmyk).collect::<Vec<_>>(),
            None,
        )?
        .into(),
        (0x09, 1) => fax(EncodingMode::Group3_1D, false)?.into(),
        (0x80, 1) => fax(EncodingMode::Group3_1D, true)?.into(),
        (0x81, 1) => fax(EncodingMode::Group3_2D, true)?.into(),
        (0x82, 1) => fax(EncodingMode::Group4, false)?.into(),
        (0x83, _) => image::read(&bytes)?.image,
        (compression, _) => return Err(format!("it has compression X'{compression:02X}' and {bits} bits to a pixel")),
    };
    let unit = |at| descriptor.unit(0, at).or(size.unit(0, at)).unwrap_or(0.3);
    Ok((image, (width as f32 * unit(1), height as f32 * unit(3))))
}

/// An IM image is one raster, or cells that are each repeated to fill a rectangle.
pub fn im(fields: &[Field]) -> Result<Vec<Ink>, String> {
    let data_of = |kind| fields.iter().find(|field| field.id() == (kind, 0x7b)).map_or(&[][..], Field::data);
    let (control, descriptor) = (data_of(0xa7), data_of(0xa6));
    let pel = descriptor.unit(12, 14).unwrap_or(0.3);
    let dot = if control.number(18, 2) == 2000 { 2.0 * pel } else { pel };
    let origin = Matrix::placing((control.signed(0, 3) * pel, control.signed(3, 3) * pel), control.angle(6));
    let (mut inks, mut pixels) = (Vec::new(), 0);
    for cell in fields.chunk_by(|_, next| next.id() != (0xac, 0x7b)) {
        let raster: Vec<u8> =
            cell.iter().filter(|field| field.id() == (0xee, 0x7b)).flat_map(Field::data).copied().collect();
        let number = |at| cell[0].data().number(at, 2) as usize;
        let whole = [18, 20].map(|at| descriptor.number(at, 2) as usize);
        let [x, y, width, height, across, down] = match cell[0].id().0 {
            0xac => {
                let or = |at, usual| Some(number(at)).filter(|&given| given != 0xffff).unwrap_or(usual);
                let [width, height] =
                    [(4, 28), (6, 30)].map(|(at, usual)| or(at, descriptor.number(usual, 2) as usize));
                [number(0), number(2), width, height, or(8, width), or(10, height)]
            }
            _ => [0, 0, whole[0], whole[1], whole[0], whole[1]],
        };
        if raster.is_empty() || width * height == 0 {
            continue;
        }
        pixels += across * down;
        Image::check_size(pixels.try_into().unwrap_or(u32::MAX), 1)?;
        let rows = raster.chunks(width.div_ceil(8)).take(height).cycle().take(down);
        let filled: Vec<u8> = rows.flat_map(|row| row.iter().cycle().take(across.div_ceil(8))).copied().collect();
        let image = Image::new(
            across as u32,
            down as u32,
            Pixels::Stencil(colour_named(descriptor.number(34, 2))),
            &filled,
            None,
        )?;
        let place = Matrix([across as f32 * dot, 0.0, 0.0, down as f32 * dot, x as f32 * dot, y as f32 * dot]);
        inks.push(Ink(place.then(origin), Figure::Image(image.into())));
    }
    Ok(inks)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const EOL: &str = "000000000001";
    /// Eight pixels by three, with the fifth to the last set in the first two rows and the fourth too in the last.
    const ROWS: [u8; 3] = [0x0f, 0x0f, 0x1f];

    fn packed(bits: &str) -> Vec<u8> {
        let bits = bits.replace(' ', "").into_bytes();
        bits.chunks(8).map(|byte| byte.iter().zip((0..8).rev()).map(|(bit, place)| (bit & 1) << place).sum()).collect()
    }

    fn read(width: u8, coding: [u8; 2], data: &[u8], colour: &[u8]) -> Result<Arc<Image>, String> {
        let size = [0, 9, 96, 9, 96, 0, width, 0, 3];
        let content = [&[0x94, 9][..], &size, &[0x95, 2], &coding, &[0xfe, 0x92, 0, data.len() as u8], data].concat();
        ioca(&content, &[&size, colour].concat()).map(|(image, _)| image)
    }

    /// The codes are T.4's: runs of 4 white and 4 black, of 3 and 5, and the vertical modes 0 and left by 1.
    #[test]
    fn each_coding_of_a_bilevel_image_gives_the_same_pixels() {
        let plain = |width| read(width, [0x03, 1], &ROWS, &[]).unwrap().id;
        let ibm_mmr = format!("{EOL} 1 1011 011 {EOL} 0 1 1 010 1 {}", format!("{EOL} 1").repeat(6));
        for (compression, bits) in [
            (0x01, ibm_mmr.clone()),
            (0x09, "1011 011 0 1011 011 0 1000 0011".into()),
            (0x80, format!("{EOL} 1011 011 {EOL} 1011 011 {EOL} 1000 0011")),
            (0x81, format!("{EOL} 1 1011 011 {EOL} 0 1 1 {EOL} 0 010 1")),
            (0x82, format!("001 1011 011 1 1 010 1 {EOL} {EOL}")),
        ] {
            assert_eq!(read(8, [compression, 1], &packed(&bits), &[]).unwrap().id, plain(8), "{compression:X}");
        }
        assert_eq!(read(6, [0x01, 1], &packed(&ibm_mmr), &[]).unwrap().id, plain(6));
    }

    #[test]
    fn a_bilevel_image_has_the_colour_of_its_descriptor() {
        let pixels = |colour: &[u8]| read(8, [0x03, 1], &ROWS, colour).unwrap().pixels;
        assert_eq!(pixels(&[0xf7, 2, 1, 10, 0xf6, 4, 0, 0, 0, 2]), Pixels::Stencil([255, 0, 0]));
        assert_eq!(pixels(&[0xf4, 13, 0, 1, 0, 0, 0, 0, 8, 8, 8, 0, 10, 20, 30]), Pixels::Stencil([10, 20, 30]));
    }

    #[test]
    fn an_image_that_would_be_drawn_wrongly_is_refused() {
        for (coding, cause) in [([0x06, 1], "compression X'06'"), ([0x03, 3], "X'03'"), ([0x03, 4], "X'04'")] {
            assert!(read(6, coding, &ROWS, &[]).unwrap_err().contains(cause));
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        #[test]
        fn no_ibm_mmr_panics(bits in "(0{11}1[01]|1011|011|11011|00110101|0000110111|[01]){0,40}", width in 1..80_u8) {
            drop(read(width, [0x01, 1], &packed(&bits), &[]));
        }
    }
}
