//! An archived original: zstd frames that open on their own, then a table of their sizes.
//!
//! This is zstd's seekable format, so `zstd -d` gives the original back. Every frame carries a checksum.

use std::io::{self, Read, Seek, SeekFrom, Write};

use zstd::bulk::{Compressor, Decompressor};

/// Large enough to compress nearly as well as one stream, and small enough to open in a millisecond.
const FRAME_SIZE: usize = 512 << 10;
const LEVEL: i32 = 3;
const TABLE_MAGIC: u32 = 0x184d_2a5e;
const FOOTER_MAGIC: u32 = 0x8f92_eab1;
const FOOTER_SIZE: usize = 9;

pub fn pack(source: &mut dyn Read, out: &mut dyn Write) -> io::Result<()> {
    let mut compressor = Compressor::new(LEVEL)?;
    compressor.include_checksum(true)?;
    let (mut plain, mut packed, mut table) =
        (Vec::with_capacity(FRAME_SIZE), Vec::with_capacity(zstd::compress_bound(FRAME_SIZE)), Vec::new());
    while source.take(FRAME_SIZE as u64).read_to_end(&mut plain)? > 0 {
        compressor.compress_to_buffer(&plain, &mut packed)?;
        out.write_all(&packed)?;
        table.extend([packed.len(), plain.len()].into_iter().flat_map(|size| (size as u32).to_le_bytes()));
        plain.clear();
    }
    let word = |number: usize| (number as u32).to_le_bytes();
    let header = [TABLE_MAGIC.to_le_bytes(), word(table.len() + FOOTER_SIZE)].concat();
    out.write_all(&[&header[..], &table, &word(table.len() / 8), &[0], &FOOTER_MAGIC.to_le_bytes()].concat())
}

/// Reads any part of the original by opening only the frames that hold it.
pub struct Frames<R> {
    source: R,
    /// Where each frame starts, packed and plain, and then where the last one ends.
    starts: Vec<(u64, u64)>,
    decompressor: Decompressor<'static>,
    open: Option<usize>,
    plain: Vec<u8>,
    position: u64,
}

fn damaged(what: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what.into())
}

fn read_at(source: &mut (impl Read + Seek), at: u64, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length.min(2 * FRAME_SIZE as u64) as usize);
    source.seek(SeekFrom::Start(at))?;
    source.take(length).read_to_end(&mut bytes).map(|_| bytes)
}

impl<R: Read + Seek> Frames<R> {
    pub fn open(mut source: R) -> io::Result<Self> {
        let word = |bytes: &[u8]| u64::from(u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]));
        let no_table = || damaged("its table of frames is unreadable");
        let footer_at = source.seek(SeekFrom::End(0))?.checked_sub(FOOTER_SIZE as u64).ok_or_else(no_table)?;
        let footer = read_at(&mut source, footer_at, FOOTER_SIZE as u64)?;
        let table_at = footer_at
            .checked_sub(word(&footer) * 8)
            .filter(|_| footer.ends_with(&FOOTER_MAGIC.to_le_bytes()))
            .ok_or_else(no_table)?;
        let mut starts = vec![(0, 0)];
        for entry in read_at(&mut source, table_at, footer_at - table_at)?.chunks_exact(8) {
            let (packed, plain) = starts[starts.len() - 1];
            starts.push((packed + word(entry), plain + word(&entry[4..])));
        }
        if starts[starts.len() - 1].0 + 8 != table_at {
            return Err(no_table());
        }
        Ok(Self {
            source,
            starts,
            decompressor: Decompressor::new()?,
            open: None,
            plain: Vec::with_capacity(FRAME_SIZE),
            position: 0,
        })
    }
}

impl<R: Read + Seek> Read for Frames<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let index = self.starts.partition_point(|start| start.1 <= self.position) - 1;
        let (start, Some(end)) = (self.starts[index], self.starts.get(index + 1)) else { return Ok(0) };
        if self.open.take() != Some(index) {
            let packed = read_at(&mut self.source, start.0, end.0 - start.0)?;
            match self.decompressor.decompress_to_buffer(&packed, &mut self.plain) {
                Ok(length) if length as u64 == end.1 - start.1 => {}
                _ => return Err(damaged(format!("frame {} fails its check", index + 1))),
            }
        }
        self.open = Some(index);
        let length = (&self.plain[(self.position - start.1) as usize..]).read(out)?;
        self.position += length as u64;
        Ok(length)
    }
}

impl<R> Seek for Frames<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = super::place::sought(to, self.position, self.starts[self.starts.len() - 1].1);
        Ok(self.position)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    fn packed() -> (Vec<u8>, Vec<u8>) {
        let (original, mut packed): (Vec<u8>, _) = ((0..400_000u32).flat_map(u32::to_be_bytes).collect(), Vec::new());
        pack(&mut &original[..], &mut packed).unwrap();
        (original, packed)
    }

    #[test]
    fn any_zstd_reader_gives_the_original_back() {
        let (original, packed) = packed();
        assert_eq!(zstd::decode_all(&packed[..]).unwrap(), original);
    }

    #[test]
    fn a_damaged_frame_is_refused_and_the_others_still_open() {
        let (original, mut packed) = packed();
        packed[1000] ^= 1;
        let mut frames = Frames::open(Cursor::new(packed)).unwrap();
        assert_eq!(read_at(&mut frames, 1_000_000, 100_000).unwrap(), original[1_000_000..1_100_000]);
        assert_eq!(read_at(&mut frames, 0, 1).unwrap_err().to_string(), "frame 1 fails its check");
    }
}
