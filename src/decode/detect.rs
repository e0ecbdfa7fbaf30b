//! Completing a stated format from the start of the data.

use std::io::{self, Read, Seek};

use super::data::Data;
use super::decoding::{Decoding, Layout};
use super::format::Format;
use super::kind::{Kind, UNIVERSAL_EXIT};
use super::sample::Sample;
use super::{image, line, lu3, pcl, scs};
use crate::model::codepage::{Encoding, guess_ebcdic};

/// ZIP, gzip, and job control before a printer language that we do not read.
const RAW_SIGNATURES: [&[u8]; 3] = [b"PK\x03\x04", b"\x1f\x8b\x08", UNIVERSAL_EXIT];

/// Completes `stated` from the start of `source`. `asa_hint` is whether the sender called the data FORTRAN output.
pub fn detect(source: &mut (impl Read + Seek), stated: &Format, asa_hint: bool) -> io::Result<Decoding> {
    let sample = Sample::of(source)?;
    let data = stated.data.or_else(|| recognise(&sample.bytes, stated));
    let layout = match data {
        Some(Data::Scs) => Layout::Scs(scs::Layout::new(stated, ebcdic(&sample, stated))),
        Some(Data::Lu3) => Layout::Lu3(lu3::Layout::new(stated, ebcdic(&sample, stated))),
        Some(Data::Afp) => Layout::Afp { encoding: stated.encoding },
        Some(Data::Pdf) => Layout::Pdf,
        Some(Data::Pcl) => Layout::Pcl(pcl::Layout::new(stated)),
        Some(Data::Image) if stated.data.is_some() || image::opens(&mut *source, Kind::of(&sample.bytes))? => {
            Layout::Image
        }
        Some(Data::Image | Data::Raw) => Layout::Raw,
        Some(Data::Line) | None => {
            let layout = line::detect(&sample, stated, asa_hint);
            let is_stated_as_text =
                data.is_some() || stated.encoding.is_some() || stated.records.is_some() || stated.carriage.is_some();
            if is_stated_as_text || line::is_text(&sample, &layout) { Layout::Line(layout) } else { Layout::Raw }
        }
    };
    source.rewind()?;
    Ok(Decoding::new(layout, stated.script.clone()))
}

/// The kind of data that `sample` shows by a signature or by its controls. Line data has neither.
fn recognise(sample: &[u8], stated: &Format) -> Option<Data> {
    match Kind::of(sample) {
        Kind::Afp => Some(Data::Afp),
        Kind::Pdf => Some(Data::Pdf),
        Kind::Pcl if !pcl::has_graphics(sample) => Some(Data::Pcl),
        kind if kind.is_image() => Some(Data::Image),
        Kind::Unknown if RAW_SIGNATURES.iter().any(|signature| sample.starts_with(signature)) => Some(Data::Raw),
        Kind::Unknown if has_keys_of_line_data(stated) => None,
        Kind::Unknown if lu3::is_3270(sample) => Some(Data::Lu3),
        Kind::Unknown if scs::is_scs(sample) => Some(Data::Scs),
        Kind::Unknown => None,
        _ => Some(Data::Raw),
    }
}

/// Whether it states something that neither SCS nor 3270 data can have.
fn has_keys_of_line_data(stated: &Format) -> bool {
    stated.records.is_some()
        || stated.carriage.is_some()
        || stated.encoding.is_some_and(|encoding| !encoding.is_ebcdic())
}

fn ebcdic(sample: &Sample, stated: &Format) -> Encoding {
    match stated.encoding {
        Some(encoding) if encoding.is_ebcdic() => encoding,
        _ => guess_ebcdic(&sample.bytes),
    }
}
