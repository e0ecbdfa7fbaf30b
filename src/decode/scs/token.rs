//! SCS as a series of texts and controls. A control's length is known even when its meaning is not.

use crate::decode::host_setup::HostSetup;

pub const FORM_FEED: u8 = 0x0c;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Token<'a> {
    /// Graphics, in single or double bytes.
    Text(&'a [u8]),
    /// A control of one to three bytes, with its code.
    Short(&'a [u8]),
    /// `2B`: its class, and what follows the count.
    Long(u8, &'a [u8]),
    /// Bytes for the printer itself. They are `ascii` under `03`, and may be text under `35`.
    Transparent { ascii: bool, bytes: &'a [u8] },
}

/// The token that `input` starts with and its length, unless it is cut off. A text takes at most `most` bytes.
pub fn token(input: &[u8], most: usize) -> Option<(Token<'_>, usize)> {
    let short = |length| Some((Token::Short(input.get(..length)?), length));
    match *input.first()? {
        0x40..=0xfe => {
            let (input, is_text) = (&input[..input.len().min(most)], |byte: &u8| (0x40..0xff).contains(byte));
            // Sixteen bytes can be tested in one instruction.
            let chunks = input
                .as_chunks::<16>()
                .0
                .iter()
                .take_while(|chunk| chunk.iter().fold(true, |all, byte| all & is_text(byte)));
            let whole = 16 * chunks.count();
            let length = whole + input[whole..].iter().take_while(|byte| is_text(byte)).count();
            Some((Token::Text(&input[..length]), length))
        }
        0x2b => {
            let length = 2 + usize::from(*input.get(2)?).max(1);
            Some((Token::Long(input[1], input.get(3..length)?), length))
        }
        code @ (0x03 | 0x35) => {
            let length = 2 + usize::from(*input.get(1)?);
            Some((Token::Transparent { ascii: code == 0x03, bytes: input.get(2..length)? }, length))
        }
        0x04 | 0x08 => short(2),
        0x28 | 0x34 => short(3),
        _ => short(1),
    }
}

impl Token<'_> {
    /// What this control sets, if it sets something that lasts. A later control of the same subject undoes it.
    fn subject(self) -> Option<(u8, u8)> {
        match self {
            Self::Long(class @ (0xc1 | 0xc2 | 0xc6), _) => Some((class, 0)),
            Self::Long(0xd1, [0x8a | 0x8e, ..]) => Some((0xd1, 0x8a)),
            Self::Long(0xd4, [0x0a | 0x0e, ..]) => Some((0xd4, 0x0a)),
            Self::Long(class @ 0xd1, [function @ (0x01 | 0x05), ..])
            | Self::Long(class @ 0xd2, [function @ (0x15 | 0x29 | 0x40), ..])
            | Self::Long(class @ 0xd3, [function @ 0xf6, ..])
            | Self::Long(class @ 0xfd, [function @ 0x03, ..]) => Some((class, *function)),
            Self::Short([0x0e | 0x0f]) => Some((0x0e, 0)),
            Self::Short([0x28, kind @ (0x00 | 0x41 | 0x43), _]) => Some((0x28, *kind)),
            _ => None,
        }
    }
}

/// A setup as SCS controls.
impl HostSetup {
    pub(super) fn tokens(&self) -> impl Iterator<Item = (Token<'_>, &[u8])> {
        let mut rest = self.bytes();
        std::iter::from_fn(move || {
            let (token, length) = token(rest, usize::MAX)?;
            rest.split_off(..length).map(|bytes| (token, bytes))
        })
    }

    pub(super) fn note(&mut self, token: Token, bytes: &[u8]) {
        if let Some(subject) = token.subject() {
            let others = self.tokens().filter(|(old, _)| old.subject() != Some(subject)).map(|(_, bytes)| bytes);
            *self = Self::new(others.chain([bytes]).flatten().copied().collect());
        }
    }
}
