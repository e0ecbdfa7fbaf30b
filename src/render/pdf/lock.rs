//! The standard security handler, revision 6 (ISO 32000-2, 7.6.4): AES-256 under a key that a password unlocks.

use std::io;

use aes::cipher::{Array, BlockModeEncrypt, KeyIvInit};
use aes::{Aes128, Aes256};
use ring::digest::{SHA256, SHA384, SHA512, digest};
use ring::rand::{SecureRandom, SystemRandom};
use unicode_normalization::UnicodeNormalization;

const BLOCK: usize = 16;
const LONGEST_PASSWORD: usize = 127;
/// Whoever has the password may do everything.
const PERMISSIONS: i32 = -4;

pub struct Lock {
    key: [u8; 32],
    /// The file's encryption dictionary.
    pub dictionary: String,
}

pub fn random<const N: usize>() -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    SystemRandom::new().fill(&mut bytes).map_err(|_| io::Error::other("the system gives no random numbers"))?;
    Ok(bytes)
}

pub fn hex(bytes: &[u8]) -> String {
    format!("<{}>", bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>())
}

/// `data` is whole blocks.
fn chain<C: KeyIvInit + BlockModeEncrypt>(key: &[u8], start: &[u8], data: &mut [u8]) {
    let mut cipher = C::new_from_slices(key, start).expect("keys and blocks have fixed sizes");
    cipher.encrypt_blocks(Array::slice_as_chunks_mut(data).0);
}

/// Algorithm 2.B.
fn hash(password: &[u8], salt: &[u8], user: &[u8]) -> Vec<u8> {
    let mut key = digest(&SHA256, &[password, salt, user].concat());
    for round in 1.. {
        let mut data = [password, key.as_ref(), user].concat().repeat(64);
        chain::<cbc::Encryptor<Aes128>>(&key.as_ref()[..16], &key.as_ref()[16..32], &mut data);
        // 256 is 1 modulo 3, so the sum of the bytes has the remainder of the number that they spell.
        let choice = data[..16].iter().map(|&byte| usize::from(byte)).sum::<usize>() % 3;
        key = digest([&SHA256, &SHA384, &SHA512][choice], &data);
        if round >= 64 && u32::from(data[data.len() - 1]) + 32 <= round {
            break;
        }
    }
    key.as_ref()[..32].to_vec()
}

/// Algorithms 8 and 9: what proves a password, and the file's key under it.
fn entries(password: &[u8], mut key: [u8; 32], user: &[u8]) -> io::Result<(Vec<u8>, [u8; 32])> {
    let salts = random::<16>()?;
    chain::<cbc::Encryptor<Aes256>>(&hash(password, &salts[8..], user), &[0; BLOCK], &mut key);
    Ok(([&hash(password, &salts[..8], user)[..], &salts].concat(), key))
}

impl Lock {
    pub fn new(password: &str) -> io::Result<Self> {
        let (key, mut password) = (random()?, password.nfkc().collect::<String>().into_bytes());
        password.truncate(LONGEST_PASSWORD);
        let (user, user_key) = entries(&password, key, &[])?;
        let (owner, owner_key) = entries(&password, key, &user)?;
        let mut permissions = [&i64::from(PERMISSIONS).to_le_bytes()[..], b"Tadb", &random::<4>()?].concat();
        chain::<cbc::Encryptor<Aes256>>(&key, &[0; BLOCK], &mut permissions);
        let [u, ue, o, oe, perms] = [&user[..], &user_key, &owner, &owner_key, &permissions].map(hex);
        let dictionary = format!(
            "<</Filter/Standard/V 5/R 6/Length 256/CF<</StdCF<</CFM/AESV3/AuthEvent/DocOpen/Length 32>>>>\
             /StmF/StdCF/StrF/StdCF/P {PERMISSIONS}/U{u}/UE{ue}/O{o}/OE{oe}/Perms{perms}>>"
        );
        Ok(Self { key, dictionary })
    }

    /// Encrypts a string or a stream.
    pub fn seal(&self, data: &[u8]) -> io::Result<Vec<u8>> {
        let (start, padding) = (random::<BLOCK>()?, BLOCK - data.len() % BLOCK);
        let mut sealed = [&start, data, &[padding as u8; BLOCK][..padding]].concat();
        chain::<cbc::Encryptor<Aes256>>(&self.key, &start, &mut sealed[BLOCK..]);
        Ok(sealed)
    }
}
