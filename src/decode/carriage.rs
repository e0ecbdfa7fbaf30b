//! Carriage controls, and the forms control buffer that gives their channels a line.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::model::codepage::Encoding;
use crate::model::spelled::spelled;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Carriage {
    #[serde(rename = "none")]
    None,
    #[serde(rename = "asa")]
    Asa,
    #[serde(rename = "machine")]
    Machine,
}

serde_plain::derive_fromstr_from_deserialize!(Carriage);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Move {
    Space(u8),
    Channel(u8),
    Unknown(u8),
}

/// When a record's movement happens, relative to its printing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Control {
    Before(Move),
    After(Move),
    /// The record does not print.
    Only(Move),
}

impl Carriage {
    /// A record's control, and the bytes after it.
    pub(super) fn control(self, record: &[u8], encoding: Encoding) -> Result<(Control, &[u8]), String> {
        Ok(match (self, record) {
            (Self::None, _) | (Self::Machine, []) => (Control::After(Move::Space(1)), record),
            (Self::Machine, _) if encoding.unit() > 1 => {
                return Err(format!("machine control cannot be used with {encoding}"));
            }
            (Self::Machine, [byte, text @ ..]) => (machine(*byte), text),
            (Self::Asa, _) => match encoding.first(record) {
                None => (Control::Before(Move::Space(1)), record),
                Some(c) => {
                    // An unknown control may be a character of several bytes.
                    let length = match record.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next()) {
                        Some(c) if encoding == Encoding::UTF_8 => c.len_utf8(),
                        _ => encoding.unit(),
                    };
                    (Control::Before(asa(c).unwrap_or(Move::Unknown(record[0]))), &record[length..])
                }
            },
        })
    }
}

pub fn asa(control: char) -> Option<Move> {
    match control {
        '+' => Some(Move::Space(0)),
        ' ' => Some(Move::Space(1)),
        '0' => Some(Move::Space(2)),
        '-' => Some(Move::Space(3)),
        '1'..='9' | 'A'..='C' => control.to_digit(13).map(|channel| Move::Channel(channel as u8)),
        _ => None,
    }
}

/// The high five bits hold the movement, and the low three whether the record prints.
pub fn machine(byte: u8) -> Control {
    let movement = match byte >> 3 {
        lines @ 0..=3 => Move::Space(lines),
        code @ 17..=28 => Move::Channel(code - 16),
        _ => Move::Unknown(byte),
    };
    match (byte & 7, movement) {
        (1, _) => Control::After(movement),
        (3, Move::Space(_) | Move::Channel(_)) => Control::Only(movement),
        _ => Control::After(Move::Unknown(byte)),
    }
}

/// Channels and their lines, by line. Channel 1 is at line 1 unless it is given.
#[derive(Debug, Clone, PartialEq)]
pub struct Fcb(Vec<(u8, u8)>);

impl Fcb {
    pub(super) fn stops(&self, channel: u8) -> impl Iterator<Item = usize> {
        self.0.iter().filter(move |stop| stop.0 == channel).map(|stop| usize::from(stop.1))
    }
}

impl Default for Fcb {
    fn default() -> Self {
        Self(vec![(1, 1)])
    }
}

impl FromStr for Fcb {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let stop = |pair: &str| {
            let (channel, line) = pair.split_once('=')?;
            let channel: u8 = channel.trim().parse().ok()?;
            let line: u8 = line.trim().parse().ok()?;
            ((1..=12).contains(&channel) && line >= 1).then_some((channel, line))
        };
        let stops: Option<Vec<(u8, u8)>> = text.trim_matches(['{', '}']).split(',').map(stop).collect();
        let mut stops = stops.ok_or_else(|| {
            format!("{text:?} is not a forms control buffer: write channels 1 to 12 with their lines, 1 to 255, as in \"2=10, 12=60\"")
        })?;
        if stops.iter().all(|stop| stop.0 != 1) {
            stops.push((1, 1));
        }
        stops.sort_by_key(|&(channel, line)| (line, channel));
        Ok(Self(stops))
    }
}

impl fmt::Display for Fcb {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(|(channel, line)| format!("{channel}={line}")).collect::<Vec<_>>().join(", "))
    }
}

spelled!(Fcb);
