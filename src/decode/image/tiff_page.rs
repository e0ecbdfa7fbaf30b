//! One page of a TIFF file.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom};

use hayro_ccitt::EncodingMode;
use tiff::ColorType;
use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::{ByteOrder, Tag};

use super::fax_coding::unpack_fax;
use super::{MOST_BYTES, Scan, message, per_inch, plain, rgb_of_cmyk};
use crate::model::page::{Image, Pixels};

pub fn tiff_page<R: Read + Seek>(file: &mut Decoder<R>) -> Result<Scan, String> {
    let (width, height) = file.dimensions().map_err(message)?;
    Image::check_size(width, height)?;
    let mut number = |tag| file.find_tag_unsigned::<u32>(tag).ok().flatten();
    let (compression, orientation, unit) =
        (number(Tag::Compression), number(Tag::Orientation), number(Tag::ResolutionUnit));
    let has_palette = number(Tag::PhotometricInterpretation) == Some(3);
    let resolution = [Tag::XResolution, Tag::YResolution].map(|tag| match file.find_tag(tag) {
        Ok(Some(tiff::decoder::ifd::Value::Rational(dots, length))) => {
            dots as f32 / length as f32 * if unit == Some(3) { 2.54 } else { 1.0 }
        }
        _ => 0.0,
    });
    let image = match compression {
        Some(compression @ 2..=4) => {
            Image::new(width, height, Pixels::Grey(1), &tiff_fax(file, compression, (width, height))?, None)
        }
        _ if has_palette => with_palette(file, (width, height)),
        _ => tiff_pixels(file, (width, height)),
    };
    Ok(Scan { image: image?.into(), resolution: per_inch(resolution), orientation: orientation.unwrap_or(1) as u8 })
}

/// The `tiff` crate reads only some of the fax codings. Gives rows with white set.
fn tiff_fax<R: Read + Seek>(
    file: &mut Decoder<R>,
    compression: u32,
    (width, height): (u32, u32),
) -> Result<Vec<u8>, String> {
    const T4_OPTIONS: Tag = Tag::Unknown(292);
    let mut number = |tag| file.find_tag_unsigned::<u32>(tag).ok().flatten();
    let (is_reversed, is_negative) =
        (number(Tag::FillOrder) == Some(2), number(Tag::PhotometricInterpretation) == Some(1));
    let encoding = match (compression, number(T4_OPTIONS).unwrap_or(0) & 1) {
        (4, _) => EncodingMode::Group4,
        (3, 1) => EncodingMode::Group3_2D,
        _ => EncodingMode::Group3_1D,
    };
    let (rows_of_a_strip, mut rows) = (number(Tag::RowsPerStrip).unwrap_or(height).clamp(1, height), Vec::new());
    let [starts, lengths] =
        [Tag::StripOffsets, Tag::StripByteCounts].map(|tag| file.get_tag_u64_vec(tag).map_err(message));
    for ((start, length), first) in starts?.into_iter().zip(lengths?).zip((0..height).step_by(rows_of_a_strip as usize))
    {
        let mut strip = Vec::new();
        file.goto_offset_u64(start)
            .and_then(|()| file.inner().take(length.min(MOST_BYTES)).read_to_end(&mut strip))
            .map_err(message)?;
        strip.iter_mut().filter(|_| is_reversed).for_each(|byte| *byte = byte.reverse_bits());
        unpack_fax(&strip, (width, rows_of_a_strip.min(height - first)), encoding, compression == 3, &mut rows)?;
    }
    rows.iter_mut().filter(|_| !is_negative).for_each(|byte| *byte = !*byte);
    Ok(rows)
}

/// Each pixel's samples in turn, of eight bits at most.
fn samples<R: Read + Seek>(file: &mut Decoder<R>) -> Result<Vec<u8>, String> {
    let mut read = DecodingResult::U8(Vec::new());
    let planes = file.read_image_to_buffer(&mut read).map_err(message)?;
    if read.as_buffer(0).as_bytes().len() < planes.complete_len {
        return Err("its separate planes are too large".into());
    }
    let bytes: Vec<u8> = match read {
        DecodingResult::U8(bytes) => bytes,
        DecodingResult::U16(levels) => levels.into_iter().map(|level| (level >> 8) as u8).collect(),
        _ => return Err("a TIFF with samples of this kind is not read".into()),
    };
    let (count, length) = (planes.planes, bytes.len() / planes.planes.max(1));
    Ok(if count > 1 { (0..count * length).map(|at| bytes[at % count * length + at / count]).collect() } else { bytes })
}

/// A file in which some bytes read as others.
struct Amended<R> {
    file: R,
    bytes: BTreeMap<u64, u8>,
}

impl<R: Read + Seek> Read for Amended<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (start, length) = (self.file.stream_position()?, self.file.read(buffer)?);
        self.bytes.range(start..start + length as u64).for_each(|(at, byte)| buffer[(at - start) as usize] = *byte);
        Ok(length)
    }
}

impl<R: Seek> Seek for Amended<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

/// The file as if this page were its first, and grey.
fn as_grey<R: Read + Seek>(file: &mut Decoder<R>) -> io::Result<Amended<&mut R>> {
    const ENTRY: u64 = 12;
    let (directory, is_big) = (file.ifd_pointer().map_or(0, |at| at.0), file.byte_order() == ByteOrder::BigEndian);
    let encoded = |value: u64, length: usize| {
        let mut bytes = value.to_le_bytes()[..length].to_vec();
        if is_big {
            bytes.reverse();
        }
        bytes
    };
    // An entry is a tag, a type, a count and a value: here one SHORT, which says that 0 is black.
    let grey =
        [encoded(Tag::PhotometricInterpretation.to_u16().into(), 2), encoded(3, 2), encoded(1, 4), encoded(1, 2)]
            .concat();
    let (file, mut entry) = (file.inner(), [0; ENTRY as usize]);
    file.seek(SeekFrom::Start(directory + 2))?;
    while entry[..2] != grey[..2] {
        file.read_exact(&mut entry)?;
    }
    let bytes = (4..).zip(encoded(directory, 4)).chain((file.stream_position()? - ENTRY..).zip(grey)).collect();
    file.rewind()?;
    Ok(Amended { file, bytes })
}

/// The `tiff` crate refuses a palette, so it is made to read the indexes as levels of grey.
fn with_palette<R: Read + Seek>(file: &mut Decoder<R>, (width, height): (u32, u32)) -> Result<Image, String> {
    let palette = file.get_tag_u16_vec(Tag::ColorMap).map_err(message)?;
    let mut grey = Decoder::new(as_grey(file).map_err(message)?).map_err(message)?;
    let bits = match grey.colortype().map_err(message)? {
        ColorType::Gray(bits @ (1 | 2 | 4 | 8)) if palette.len() == 3 << bits => usize::from(bits),
        _ => return Err("a TIFF with a palette of this kind is not read".into()),
    };
    let colour = |row: &[u8], x: usize| {
        let index = usize::from(row[x * bits / 8] << (x * bits % 8) >> (8 - bits));
        [0, 1, 2].map(|channel| (palette[(channel << bits) + index] >> 8) as u8)
    };
    let (indexes, across) = (samples(&mut grey)?, width as usize);
    let rows = indexes.chunks_exact((across * bits).div_ceil(8));
    let rgb: Vec<u8> = rows.flat_map(|row| (0..across).flat_map(move |x| colour(row, x))).collect();
    Image::new(width, height, Pixels::Rgb, &rgb, None)
}

fn tiff_pixels<R: Read + Seek>(file: &mut Decoder<R>, (width, height): (u32, u32)) -> Result<Image, String> {
    let (kind, bytes) = (file.colortype().map_err(message)?, samples(file)?);
    let rgb = |channels, convert: fn(&[u8]) -> [u8; 3]| {
        Image::new(
            width,
            height,
            Pixels::Rgb,
            &bytes.chunks_exact(channels).flat_map(convert).collect::<Vec<_>>(),
            None,
        )
    };
    match kind {
        ColorType::Gray(bits @ (1 | 2 | 4 | 8 | 16)) => {
            Image::new(width, height, Pixels::Grey(bits.min(8)), &bytes, None)
        }
        ColorType::GrayA(8 | 16) | ColorType::Multiband { bit_depth: 8 | 16, num_samples: 2 } => {
            plain(&image::GrayAlphaImage::from_raw(width, height, bytes).ok_or("it is cut short")?.into())
        }
        ColorType::RGB(8 | 16) => Image::new(width, height, Pixels::Rgb, &bytes, None),
        ColorType::RGBA(8 | 16) => {
            plain(&image::RgbaImage::from_raw(width, height, bytes).ok_or("it is cut short")?.into())
        }
        ColorType::CMYK(8 | 16) => rgb(4, rgb_of_cmyk),
        ColorType::YCbCr(8) => rgb(3, |pixel| {
            let [light, blue, red] = [f32::from(pixel[0]), f32::from(pixel[1]) - 128.0, f32::from(pixel[2]) - 128.0];
            [light + 1.402 * red, light - 0.344 * blue - 0.714 * red, light + 1.772 * blue].map(|level| level as u8)
        }),
        _ => Err(format!("a TIFF of {kind:?} is not read")),
    }
}
