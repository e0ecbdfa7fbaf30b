//! The syntax of PCL 5.

use nom::bytes::streaming::take_while_m_n;
use nom::character::streaming::satisfy;
use nom::combinator::opt;
use nom::{IResult, Parser};

use crate::decode::kind::UNIVERSAL_EXIT;

const LONGEST_PJL: usize = 4096;

/// One command of an escape sequence.
#[derive(Debug, Clone, PartialEq)]
pub struct Command {
    /// Its characters without the value, as in `&lA`.
    pub name: String,
    pub value: f32,
    /// It has a sign, and so is relative.
    pub is_signed: bool,
}

#[derive(Debug, PartialEq)]
pub enum Token<'a> {
    Text(&'a [u8]),
    Control(u8),
    Escape(Vec<Command>),
    /// A line of PJL, or the sequence that leads to some.
    JobControl,
}

impl Command {
    /// The bytes of data that follow it.
    pub fn data(&self) -> usize {
        let has_data =
            self.name.ends_with('W') && !matches!(&*self.name, "&kW" | "&dW") || matches!(&*self.name, "&pX" | "*bV");
        if has_data { self.value as usize } else { 0 }
    }

    /// Whether it puts on paper what is not text: rasters, rectangles, HP-GL/2, macros, or a font of its own.
    pub fn is_graphic(&self) -> bool {
        match &*self.name {
            "*bW" | "*bV" | "*cP" | "%B" | "(sW" | ")sW" => true,
            "&fX" => (2.0..=4.0).contains(&self.value),
            _ => false,
        }
    }
}

fn escape(input: &[u8]) -> IResult<&[u8], Vec<Command>> {
    let (input, first) = satisfy(|c| c.is_ascii_graphic()).parse(input)?;
    if first > '/' {
        return Ok((input, vec![Command { name: first.into(), value: 0.0, is_signed: false }]));
    }
    let ((mut input, group), mut commands) = (opt(satisfy(|c| ('`'..='~').contains(&c))).parse(input)?, Vec::new());
    loop {
        let number = take_while_m_n(0, 24, |byte: u8| byte.is_ascii_digit() || b"+-. ".contains(&byte));
        let (rest, (number, last)) = (number, satisfy(|c| ('@'..='~').contains(&c))).parse(input)?;
        let number = std::str::from_utf8(number).unwrap_or_default().trim();
        let name = [Some(first), group, Some(last.to_ascii_uppercase())].into_iter().flatten().collect();
        commands.push(Command {
            name,
            value: number.parse().unwrap_or(0.0),
            is_signed: number.starts_with(['+', '-']),
        });
        if last < '`' || commands.len() == 64 || commands[commands.len() - 1].data() > 0 {
            return Ok((rest, commands));
        }
        input = rest;
    }
}

/// The token at the start of `input`, and its length without any data. `None` asks for more.
pub fn next(input: &[u8], in_job_control: bool, last: bool) -> Option<(Token<'_>, usize)> {
    let whole = |length: Option<usize>| length.or((last || input.len() > LONGEST_PJL).then_some(input.len()));
    if !last && (UNIVERSAL_EXIT.starts_with(input) || in_job_control && b"@PJL".starts_with(input)) {
        return None;
    }
    Some(match input[0] {
        _ if input.starts_with(UNIVERSAL_EXIT) => (Token::JobControl, UNIVERSAL_EXIT.len()),
        _ if in_job_control && input.starts_with(b"@PJL") => {
            (Token::JobControl, whole(memchr::memchr(b'\n', input).map(|end| end + 1))?)
        }
        0x1b => match escape(&input[1..]) {
            Ok((rest, commands)) => (Token::Escape(commands), input.len() - rest.len()),
            Err(nom::Err::Incomplete(_)) if !last => return None,
            Err(_) => (Token::Control(0x1b), 1),
        },
        control @ ..0x20 => (Token::Control(control), 1),
        _ => {
            let length = whole(input.iter().position(|&byte| byte < 0x20))?;
            (Token::Text(&input[..length]), length)
        }
    })
}
