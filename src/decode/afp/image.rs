//! Image objects (IOCA), and the older IM images.

use std::sync::Arc;

use hayro_ccitt::EncodingMode;

use super::field::{Field, Numbers};
use super::text::colour_named;
use crate::decode::image::{self, rgb_of_cmyk, unpack_fax};
use crate::page::{Figure, Image, Ink, Matrix, Pixels, Point};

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
    let fax = |mode, has_line_ends| {
        let mut rows = Vec::new();
        unpack_fax(&bytes, (width, height), mode, has_line_ends, &mut rows)?;
        Image::new(width, height, Pixels::Stencil([0; 3]), &rows, None)
    };
    let image = match (coding.number(0, 1), bits) {
        (0x03, 1) => Image::new(width, height, Pixels::Stencil([0; 3]), &bytes, None)?.into(),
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
        (0x06, 1) => fax(EncodingMode::Group3_1D, false)?.into(),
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
