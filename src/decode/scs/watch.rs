//! Looking at SCS without decoding it: as it arrives in a session, to detect it, and to unwrap printer data.

use std::io::{self, Read, Write};

use super::token::{FORM_FEED, Token, token};
use crate::decode::host_setup::HostSetup;

/// Follows a stream that comes in records, which may be cut anywhere.
#[derive(Default)]
pub struct Watch {
    pub setup: HostSetup,
    /// Something has printed since this was last cleared.
    pub printed: bool,
    /// Nothing has printed since a form feed.
    pub at_top: bool,
    cut_off: Vec<u8>,
}

impl Watch {
    pub fn feed(&mut self, record: &[u8]) {
        self.each(record, |_| {});
    }

    fn each(&mut self, record: &[u8], mut visit: impl FnMut(Token)) {
        let joined = [&self.cut_off, record].concat();
        let mut rest = &joined[..];
        while let Some((token, length)) = token(rest, usize::MAX) {
            match token {
                Token::Text(text) if text.iter().all(|&byte| byte == 0x40) => {}
                Token::Text(_) | Token::Transparent { .. } | Token::Short([0x08, _]) => {
                    (self.printed, self.at_top) = (true, false)
                }
                Token::Short([FORM_FEED | 0x3a]) => self.at_top = true,
                _ => self.setup.note(token, &rest[..length]),
            }
            visit(token);
            rest = &rest[length..];
        }
        self.cut_off = rest.to_vec();
    }

    /// Whether a control that is cut off has swallowed what may have been text.
    pub fn has_swallowed(&self) -> bool {
        self.cut_off.len() > 3
    }

    /// For each byte of the next record, whether it is a parameter of a control and so no text or control itself.
    pub fn parameters(&self, record: &[u8]) -> Vec<bool> {
        let (joined, mut inside) = ([&self.cut_off, record].concat(), Vec::new());
        while let rest @ [_, ..] = &joined[inside.len()..] {
            let (is_text, length) = token(rest, usize::MAX)
                .map_or((false, rest.len()), |(token, length)| (matches!(token, Token::Text(_)), length));
            inside.extend((0..length).map(|at| at > 0 && !is_text));
        }
        inside.split_off(self.cut_off.len())
    }

    pub fn is_between_controls(&self) -> bool {
        self.cut_off.is_empty()
    }

    /// A new job starts. A control that the last one left unfinished is no part of it.
    pub fn restart(&mut self) {
        *self = Self { setup: std::mem::take(&mut self.setup), ..Self::default() };
    }
}

/// Whether `sample` starts as SCS does: with its own controls, which line data never has.
pub fn is_scs(sample: &[u8]) -> bool {
    let (mut telling, mut strange, mut watch) = (0, 0, Watch::default());
    watch.each(&sample[..sample.len().min(4096)], |token| match token {
        Token::Long(0xc1..=0xc3 | 0xc6 | 0xc8 | 0xd1..=0xd4 | 0xfd, _)
        | Token::Short([0x34, 0xc0 | 0xc4 | 0xc8 | 0x4c, _]) => telling += 1,
        Token::Long(..)
        | Token::Short(
            [
                0x01
                | 0x02
                | 0x07
                | 0x09
                | 0x0a
                | 0x10
                | 0x11
                | 0x18
                | 0x19
                | 0x20..=0x22
                | 0x2c..=0x2e
                | 0x30
                | 0x31
                | 0x34,
                ..,
            ],
        ) => strange += 1,
        _ => {}
    });
    telling > 0 && strange <= telling / 4
        || is_transformed(sample) && sample.starts_with(&[0x03]) && sample.get(2) == Some(&0x1b)
}

/// Whether `sample` is output of the host print transform: data for a printer, wrapped in SCS, and no text.
pub fn is_transformed(sample: &[u8]) -> bool {
    let (mut wrapped, mut text) = (false, false);
    Watch::default().each(sample, |token| {
        wrapped |= matches!(token, Token::Transparent { ascii: true, .. });
        text |= matches!(token, Token::Text(_));
    });
    wrapped && !text
}

/// Copies the printer data that `source` wraps.
pub fn unwrap(source: &mut dyn Read, out: &mut dyn Write) -> io::Result<()> {
    let (mut watch, mut chunk, mut data) = (Watch::default(), Vec::new(), Vec::new());
    while source.take(64 << 10).read_to_end(&mut chunk)? > 0 {
        watch.each(&chunk, |token| {
            if let Token::Transparent { bytes, .. } = token {
                data.extend_from_slice(bytes);
            }
        });
        out.write_all(&std::mem::take(&mut data))?;
        chunk.clear();
    }
    Ok(())
}
