//! An archived original: zstd frames that open on their own, then a table of their sizes.
//!
//! This is zstd's seekable format, so `zstd -d` gives the original back. Every frame carries a checksum.

use std::io::{self, Read, Seek, SeekFrom, Write};

use zstd::bulk::{Compressor, Decompressor};

use super::place::position_after;

/// Large enough to compress nearly as well as one stream, and small enough to open in a millisecond.
const FRAME_SIZE: usize = 512 << 10;
const LEVEL: i32 = 3;
const TABLE_MAGIC: u32 = 0x184d_2a5e;
const FOOTER_MAGIC: u32 = 0x8f92_eab1;
const FOOTER_SIZE: u64 = 9;
/// Two words: the table's magic number and size, or a frame's packed and plain size.
const TABLE_HEADER_SIZE: u64 = 8;
const ENTRY_SIZE: u64 = 8;

pub fn pack(source: &mut dyn Read, out: &mut dyn Write) -> io::Result<()> {
    let mut compressor = Compressor::new(LEVEL)?;
    compressor.include_checksum(true)?;
    let mut plain = Vec::with_capacity(FRAME_SIZE);
    let mut packed = Vec::with_capacity(zstd::compress_bound(FRAME_SIZE));
    let mut entries = Vec::new();
    while source.take(FRAME_SIZE as u64).read_to_end(&mut plain)? > 0 {
        compressor.compress_to_buffer(&plain, &mut packed)?;
        out.write_all(&packed)?;
        entries.extend((packed.len() as u32).to_le_bytes());
        entries.extend((plain.len() as u32).to_le_bytes());
        plain.clear();
    }
    out.write_all(&table(&entries))
}

fn table(entries: &[u8]) -> Vec<u8> {
    let size = entries.len() as u32;
    let mut table = Vec::new();
    table.extend(TABLE_MAGIC.to_le_bytes());
    table.extend((size + FOOTER_SIZE as u32).to_le_bytes());
    table.extend(entries);
    table.extend((size / ENTRY_SIZE as u32).to_le_bytes());
    // The flags: entries have no checksums, since the frames do.
    table.push(0);
    table.extend(FOOTER_MAGIC.to_le_bytes());
    table
}

/// Reads any part of the original by opening only the frames that hold it.
pub struct Frames<R> {
    source: R,
    /// Where each frame starts, and then where the last one ends.
    boundaries: Vec<Boundary>,
    length: u64,
    decompressor: Decompressor<'static>,
    /// The frame that `plain` holds.
    open: Option<usize>,
    plain: Vec<u8>,
    position: u64,
}

/// A place between frames, in the file and in the original.
#[derive(Clone, Copy, Default)]
struct Boundary {
    packed: u64,
    plain: u64,
}

fn damaged(what: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what.into())
}

fn read_at(source: &mut (impl Read + Seek), at: u64, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length.min(2 * FRAME_SIZE as u64) as usize);
    source.seek(SeekFrom::Start(at))?;
    source.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn first_word(bytes: &[u8]) -> u64 {
    u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]).into()
}

impl<R: Read + Seek> Frames<R> {
    pub fn open(mut source: R) -> io::Result<Self> {
        let no_table = || damaged("its table of frames is unreadable");
        let footer_at = source.seek(SeekFrom::End(0))?.checked_sub(FOOTER_SIZE).ok_or_else(no_table)?;
        let footer = read_at(&mut source, footer_at, FOOTER_SIZE)?;
        if !footer.ends_with(&FOOTER_MAGIC.to_le_bytes()) {
            return Err(no_table());
        }
        let entries_at = footer_at.checked_sub(first_word(&footer) * ENTRY_SIZE).ok_or_else(no_table)?;
        let mut end = Boundary::default();
        let mut boundaries = vec![end];
        for entry in read_at(&mut source, entries_at, footer_at - entries_at)?.chunks_exact(ENTRY_SIZE as usize) {
            end.packed += first_word(entry);
            end.plain += first_word(&entry[4..]);
            boundaries.push(end);
        }
        if end.packed + TABLE_HEADER_SIZE != entries_at {
            return Err(no_table());
        }
        Ok(Self {
            source,
            boundaries,
            length: end.plain,
            decompressor: Decompressor::new()?,
            open: None,
            plain: Vec::with_capacity(FRAME_SIZE),
            position: 0,
        })
    }
}

impl<R: Read + Seek> Read for Frames<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let index = self.boundaries.partition_point(|boundary| boundary.plain <= self.position) - 1;
        let start = self.boundaries[index];
        let Some(&end) = self.boundaries.get(index + 1) else { return Ok(0) };
        if self.open.take() != Some(index) {
            let packed = read_at(&mut self.source, start.packed, end.packed - start.packed)?;
            match self.decompressor.decompress_to_buffer(&packed, &mut self.plain) {
                Ok(length) if length as u64 == end.plain - start.plain => {}
                _ => return Err(damaged(format!("frame {} fails its check", index + 1))),
            }
        }
        self.open = Some(index);
        let length = (&self.plain[(self.position - start.plain) as usize..]).read(out)?;
        self.position += length as u64;
        Ok(length)
    }
}

impl<R> Seek for Frames<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = position_after(to, self.position, self.length);
        Ok(self.position)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    fn packed() -> (Vec<u8>, Vec<u8>) {
        let original: Vec<u8> = (0..400_000u32).flat_map(u32::to_be_bytes).collect();
        let mut packed = Vec::new();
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
