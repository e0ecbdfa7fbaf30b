//! An encrypted file: a magic word, a salt, and then chunks that are encrypted one by one, so any can be read alone.
//!
//! A chunk's nonce is its number and whether it is the last, so chunks cannot be swapped or cut off unnoticed.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};

use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, Nonce, UnboundKey};
use ring::rand::{SecureRandom, SystemRandom};

use super::place::position_after;

pub type Key = [u8; 32];

const MAGIC: &[u8; 8] = b"SPGSEAL1";
const HEADER: u64 = 8 + 32;
const CHUNK: u64 = 64 << 10;
const TAG: u64 = 16;

pub fn random_key() -> io::Result<Key> {
    let mut key = Key::default();
    SystemRandom::new().fill(&mut key).map_err(|_| io::Error::other("the system gives no random numbers"))?;
    Ok(key)
}

/// The salt gives each file a key of its own, so nonces may repeat between files.
fn salted(key: &Key, salt: &[u8]) -> io::Result<LessSafeKey> {
    let key = UnboundKey::new(&CHACHA20_POLY1305, blake3::keyed_hash(key, salt).as_bytes());
    key.map(LessSafeKey::new).map_err(|_| io::Error::other("the key does not fit the cipher"))
}

fn nonce(chunk: u64, is_last: bool) -> Nonce {
    let mut nonce = [0; 12];
    nonce[3..11].copy_from_slice(&chunk.to_be_bytes());
    nonce[11] = is_last.into();
    Nonce::assume_unique_for_key(nonce)
}

pub fn is_encrypted(source: &mut impl Read) -> io::Result<bool> {
    let mut start = Vec::new();
    source.take(MAGIC.len() as u64).read_to_end(&mut start)?;
    Ok(start == MAGIC)
}

pub struct Encryptor<W> {
    out: W,
    key: LessSafeKey,
    chunk: Vec<u8>,
    number: u64,
}

impl<W: Write> Encryptor<W> {
    pub fn new(mut out: W, key: &Key) -> io::Result<Self> {
        let salt = random_key()?;
        out.write_all(&[&MAGIC[..], &salt].concat())?;
        Ok(Self { out, key: salted(key, &salt)?, chunk: Vec::new(), number: 0 })
    }

    fn write_chunk(&mut self, is_last: bool) -> io::Result<()> {
        let sealed = self.key.seal_in_place_append_tag(nonce(self.number, is_last), Aad::empty(), &mut self.chunk);
        sealed.map_err(|_| io::Error::other("cannot encrypt"))?;
        self.out.write_all(&self.chunk)?;
        self.chunk.clear();
        self.number += 1;
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.write_chunk(true)?;
        Ok(self.out)
    }
}

impl<W: Write> Write for Encryptor<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.chunk.len() == CHUNK as usize && !bytes.is_empty() {
            self.write_chunk(false)?;
        }
        let length = bytes.len().min(CHUNK as usize - self.chunk.len());
        self.chunk.extend(&bytes[..length]);
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

pub struct Decryptor<R> {
    source: R,
    key: LessSafeKey,
    chunks: u64,
    length: u64,
    /// The chunk that `plain` holds.
    open: Option<u64>,
    plain: Vec<u8>,
    position: u64,
}

impl<R: Read + Seek> Decryptor<R> {
    pub fn open(mut source: R, key: &Key) -> io::Result<Self> {
        let encrypted = source.seek(SeekFrom::End(0))?.saturating_sub(HEADER);
        let chunks = encrypted.div_ceil(CHUNK + TAG);
        if encrypted < TAG {
            return Err(io::Error::new(ErrorKind::InvalidData, "it is cut short"));
        }
        let mut salt = Key::default();
        source.seek(SeekFrom::Start(MAGIC.len() as u64))?;
        source.read_exact(&mut salt)?;
        let length = encrypted - chunks * TAG;
        Ok(Self { source, key: salted(key, &salt)?, chunks, length, open: None, plain: Vec::new(), position: 0 })
    }
}

impl<R: Read + Seek> Read for Decryptor<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let number = (self.position / CHUNK).min(self.chunks - 1);
        if self.open.take() != Some(number) {
            self.plain.clear();
            self.source.seek(SeekFrom::Start(HEADER + number * (CHUNK + TAG)))?;
            self.source.by_ref().take(CHUNK + TAG).read_to_end(&mut self.plain)?;
            let is_last = number + 1 == self.chunks;
            let opened = self.key.open_in_place(nonce(number, is_last), Aad::empty(), &mut self.plain);
            let failed = |_| io::Error::new(ErrorKind::InvalidData, format!("chunk {} fails its check", number + 1));
            let length = opened.map_err(failed)?.len();
            self.plain.truncate(length);
        }
        self.open = Some(number);
        let length = self.plain.get((self.position - number * CHUNK) as usize..).unwrap_or_default().read(out)?;
        self.position += length as u64;
        Ok(length)
    }
}

impl<R> Seek for Decryptor<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = position_after(to, self.position, self.length);
        Ok(self.position)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn read(sealed: &[u8], key: &Key, from: usize) -> io::Result<Vec<u8>> {
        let mut reader = Decryptor::open(io::Cursor::new(sealed), key)?;
        let mut plain = Vec::new();
        reader.seek(SeekFrom::Start(from as u64))?;
        reader.read_to_end(&mut plain).map(|_| plain)
    }

    proptest! {
        #![proptest_config(crate::seeded(48))]

        #[test]
        fn bytes_come_back_from_any_place_unless_anything_was_changed(chunks in 0..3usize, more in 0..3usize, place: prop::sample::Index) {
            let plain: Vec<u8> = (0..(chunks * CHUNK as usize + more).saturating_sub(1)).map(|n| (n % 251) as u8).collect();
            let mut encryptor = Encryptor::new(Vec::new(), &[1; 32]).unwrap();
            encryptor.write_all(&plain).unwrap();
            let mut sealed = encryptor.finish().unwrap();
            let from = place.index(plain.len() + 1);
            prop_assert!(read(&sealed, &[1; 32], from).unwrap() == plain[from..]);
            prop_assert!(read(&sealed, &[2; 32], 0).is_err());
            for end in [place.index(sealed.len()), (sealed.len() - 1).min((HEADER + CHUNK + TAG) as usize)] {
                prop_assert!(read(&sealed[..end], &[1; 32], 0).is_err());
            }
            let at = MAGIC.len() + place.index(sealed.len() - MAGIC.len());
            sealed[at] ^= 1;
            prop_assert!(read(&sealed, &[1; 32], 0).is_err());
        }
    }
}
