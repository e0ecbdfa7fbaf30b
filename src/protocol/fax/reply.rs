//! The replies of `hfaxd`, which have the form of FTP's (RFC 959, 4.2).

use std::{fmt, io};

use bytes::{Buf, BytesMut};
use nom::Parser;
use nom::bytes::complete::take_while_m_n;
use nom::character::complete::one_of;
use nom::combinator::{eof, value};
use tokio_util::codec::Decoder;

const LONGEST: usize = 16 << 10;

#[derive(Debug, PartialEq)]
pub struct Reply {
    pub code: u16,
    /// Its lines, joined with blanks.
    pub text: String,
}

/// Where a job stands, by `JPARM STATE`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum JobState {
    Suspended,
    /// It waits for a modem, for its turn or for a time.
    Waiting,
    Active,
    Done,
    Failed,
}

impl Reply {
    fn word_after(&self, label: &str) -> Option<&str> {
        let word = self.text.split_once(label)?.1.split_whitespace().next()?;
        Some(word).filter(|word| word.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c)))
    }

    /// Of a reply to `STOT`.
    pub fn file(&self) -> Option<&str> {
        self.word_after("FILE:")
    }

    /// Of a reply to `JNEW`.
    pub fn job(&self) -> Option<u64> {
        self.word_after("jobid:")?.trim_end_matches('.').parse().ok()
    }

    /// Of a reply to `PASV` or `EPSV`. The address is not read, so that pages go only to the server that was called.
    pub fn port(&self) -> Option<u16> {
        let mut numbers = self.text.rsplit(|c: char| !c.is_ascii_digit()).filter(|number| !number.is_empty());
        match self.code {
            229 => numbers.next()?.parse().ok(),
            _ => Some(u16::from_le_bytes([numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?])),
        }
    }

    pub fn state(&self) -> Option<JobState> {
        Some(match &*self.text.trim_matches('"').to_ascii_uppercase() {
            "SUSPENDED" => JobState::Suspended,
            "PENDING" | "BLOCKED" | "READY" | "SLEEPING" => JobState::Waiting,
            "ACTIVE" => JobState::Active,
            "DONE" => JobState::Done,
            "FAILED" => JobState::Failed,
            _ => return None,
        })
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.code, self.text)
    }
}

/// A line's code, whether more lines follow, and its text.
fn coded(line: &str) -> Option<(u16, bool, &str)> {
    let code = take_while_m_n(3, 3, |c: char| c.is_ascii_digit()).map_res(str::parse);
    let parsed: nom::IResult<_, _> = (code, one_of(" -").or(value(' ', eof))).parse(line);
    parsed.ok().map(|(text, (code, mark))| (code, mark == '-', text))
}

pub struct Replies;

impl Decoder for Replies {
    type Item = Reply;
    type Error = io::Error;

    fn decode(&mut self, input: &mut BytesMut) -> io::Result<Option<Reply>> {
        let (mut first, mut texts, mut taken) = (None, Vec::new(), 0);
        let head = &input[..input.len().min(LONGEST)];
        for line in head.split_inclusive(|&byte| byte == b'\n').filter(|line| line.ends_with(b"\n")) {
            taken += line.len();
            let line = String::from_utf8_lossy(line);
            let coded = coded(line.trim_end());
            first = first.or(coded.map(|(code, ..)| code));
            let code = first.ok_or_else(|| io::Error::other("this is no HylaFAX server"))?;
            texts.push(coded.map_or(&*line, |(.., text)| text).trim().to_owned());
            if coded.is_some_and(|(own, more, _)| own == code && !more) {
                input.advance(taken);
                return Ok(Some(Reply { code, text: texts.join(" ").trim().to_owned() }));
            }
        }
        if input.len() > LONGEST { Err(io::Error::other("its reply has no end")) } else { Ok(None) }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn replies(bytes: &[u8], step: usize) -> Vec<Option<Reply>> {
        let (mut input, mut found) = (BytesMut::new(), Vec::new());
        for chunk in bytes.chunks(step) {
            input.extend(chunk);
            while let Some(reply) = Replies.decode(&mut input).transpose() {
                found.push(reply.ok());
                if found.last() == Some(&None) {
                    return found;
                }
            }
        }
        found
    }

    #[test]
    fn the_replies_of_a_real_server_are_read() {
        let received = "227 Entering passive mode (127,0,0,1,231,63)\r\n229 Entering Extended Passive Mode (|||59199|)\r\n\
                    150 FILE: /tmp/doc1.tif (Opening new data connection).\r\n\
                    200 New job created: jobid: 12 groupid: 12.\r\n213-Busy\r\n200 more\r\n213 signal\r\n213\r\n";
        let all: Vec<Reply> = replies(received.as_bytes(), 7).into_iter().flatten().collect();
        assert_eq!([all[0].port(), all[1].port()], [Some(59199); 2]);
        assert_eq!((all[2].file(), all[3].job()), (Some("/tmp/doc1.tif"), Some(12)));
        assert_eq!([&*all[4].text, &all[5].text], ["Busy more signal", ""]);
    }

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn chunking_changes_nothing(text in "((21[34][ -]?)?[a-z,1 ]{0,6}\r?\n){0,8}", step in 1..9_usize) {
            prop_assert_eq!(replies(text.as_bytes(), step), replies(text.as_bytes(), 1000));
        }
    }
}
