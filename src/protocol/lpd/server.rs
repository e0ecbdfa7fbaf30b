//! The server's end of one connection.

use std::io;

use bytes::{Buf, Bytes, BytesMut};
use nom::character::complete::{space0, space1, u64 as number};
use nom::combinator::rest;
use nom::{IResult, Parser};
use tokio_util::codec::Decoder;

use super::control::{self, MAX_FILES, Printed, text_of};
use crate::model::attributes::Attributes;
use crate::model::codepage::Encoding;
use crate::model::units::Size;

/// What Windows gives as the length when it does not count bytes.
const UNCOUNTED: u64 = 125_899_906_843_000;
/// Control files that may wait for their data files.
const MAX_WAITING_CONTROLS: usize = 4;
const READ_SIZE: u64 = 256 << 10;

#[derive(Clone, Copy)]
pub struct Limits {
    pub job: Size,
    pub control: Size,
    pub line: usize,
}

/// A data file, numbered within its connection. Its name from the wire goes no further than this module.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct FileId(u64);

#[derive(Debug, PartialEq)]
pub struct Ticket {
    pub file: FileId,
    pub attributes: Attributes,
    /// No control file prints it. It was accepted, so it is kept, but nothing says whose it is.
    pub orphan: bool,
}

#[derive(Debug, PartialEq)]
pub struct Request {
    pub queue: String,
    /// User names and job numbers.
    pub words: Vec<String>,
}

#[derive(Debug, PartialEq)]
pub enum Event {
    /// Answer with a zero byte.
    Accept,
    Data(FileId, Bytes),
    /// Make these jobs durable, all or none, and only then answer with a zero byte.
    Complete(Vec<Ticket>),
    /// These files will be in no job.
    Discard(Vec<FileId>),
    /// Command 1.
    Start,
    /// Commands 3 and 4.
    State {
        request: Request,
        long: bool,
    },
    /// Command 5. The first word is who asks.
    Remove(Request),
}

enum State {
    Command,
    Subcommand,
    Control {
        name: Vec<u8>,
        length: usize,
    },
    /// `left` bytes, then a zero byte.
    Counted {
        left: u64,
    },
    /// A count of 0: either an empty file, whose zero byte comes alone, or a file of unknown length.
    EmptyOrUncounted {
        zero_seen: bool,
    },
    Uncounted {
        so_far: u64,
    },
    Done,
}

pub struct Session {
    limits: Limits,
    encoding: Option<Encoding>,
    state: State,
    queue: String,
    controls: Vec<Vec<Printed>>,
    /// The files that no job has taken yet; the last may still be arriving.
    files: Vec<(Vec<u8>, FileId)>,
    last_id: u64,
    /// An event that must follow the one just given.
    next: Option<Event>,
}

/// The error of a session is a refusal, with a message for the sender.
fn refusal(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}

fn many_files() -> io::Error {
    refusal(format!("a job has more than {MAX_FILES} data files"))
}

fn file_header(line: &[u8]) -> IResult<&[u8], (u64, &[u8])> {
    (space0, number, space1, rest).map(|(_, count, _, name)| (count, name)).parse(line)
}

impl Session {
    pub fn new(limits: Limits, encoding: Option<Encoding>) -> Self {
        let (queue, controls, files) = Default::default();
        Self { limits, encoding, state: State::Command, queue, controls, files, last_id: 0, next: None }
    }

    /// Whether no part of a job is waiting for the rest.
    pub fn is_between_jobs(&self) -> bool {
        matches!(self.state, State::Command | State::Subcommand | State::Done)
            && self.controls.is_empty()
            && self.files.is_empty()
    }

    /// Whether a short silence would mean something: see [`Self::silence`].
    pub fn awaits_silence(&self) -> bool {
        matches!(self.state, State::EmptyOrUncounted { zero_seen: true })
    }

    /// The sender gave a count of 0 and a zero byte, and now waits: the file is empty.
    pub fn silence(&mut self) -> Event {
        self.file_ended()
    }

    /// The connection broke. A sender that gives no length never learns of that, so what it sent is handed over.
    pub fn broken(&mut self) -> Vec<Ticket> {
        let State::Uncounted { so_far: 1.. } = std::mem::replace(&mut self.state, State::Done) else {
            return Vec::new();
        };
        let described = |name: &[u8]| self.controls.iter().flatten().find(|printed| printed.file == name);
        let ticket = |(name, file): &(Vec<u8>, FileId)| {
            self.ticket(*file, described(name).map(|printed| printed.attributes.clone()).unwrap_or_default())
        };
        self.files.iter().map(ticket).collect()
    }

    fn ticket(&self, file: FileId, mut attributes: Attributes) -> Ticket {
        attributes.set("queue", &self.queue);
        Ticket { file, attributes, orphan: false }
    }

    fn line(&self, input: &mut BytesMut) -> io::Result<Option<BytesMut>> {
        match memchr::memchr(b'\n', &input[..input.len().min(self.limits.line + 1)]) {
            Some(end) => Ok(Some(input.split_to(end + 1))),
            None if input.len() > self.limits.line => Err(self.long_line()),
            None => Ok(None),
        }
    }

    fn long_line(&self) -> io::Error {
        refusal(format!("a line is longer than max_line_length, {} bytes", self.limits.line))
    }

    fn large_job(&self) -> io::Error {
        refusal(format!("the job is larger than max_job_size, {}", self.limits.job))
    }

    fn command(&mut self, code: u8, operands: &[u8]) -> Event {
        let operands = text_of(operands, self.encoding);
        let mut words = operands.split_whitespace().map(str::to_owned);
        let request = Request { queue: words.next().unwrap_or_default(), words: words.collect() };
        self.state = State::Done;
        match code {
            1 => Event::Start,
            2 => {
                (self.state, self.queue) = (State::Subcommand, operands);
                Event::Accept
            }
            3 | 4 => Event::State { request, long: code == 4 },
            _ => Event::Remove(request),
        }
    }

    fn subcommand(&mut self, code: u8, operands: &[u8]) -> io::Result<Event> {
        if code == 1 {
            self.controls.clear();
            self.next = Some(Event::Accept);
            return Ok(Event::Discard(self.files.drain(..).map(|(_, file)| file).collect()));
        }
        let (_, (count, name)) =
            file_header(operands).map_err(|_| refusal("a file is announced as its length, a blank and its name"))?;
        if code == 2 {
            if count > self.limits.control.0 {
                return Err(refusal(format!(
                    "the control file is larger than max_control_size, {}",
                    self.limits.control
                )));
            }
            self.state = State::Control { name: name.to_vec(), length: count as usize };
            return Ok(Event::Accept);
        }
        if count > self.limits.job.0 && count != UNCOUNTED {
            return Err(self.large_job());
        }
        // Accepting a file that no job will take would lose it.
        if !self.controls.is_empty() && !self.controls.iter().flatten().any(|printed| printed.file == name) {
            return Err(refusal("the control file does not print a data file of this name"));
        }
        if self.files.len() == MAX_FILES {
            return Err(many_files());
        }
        self.state = match count {
            0 => State::EmptyOrUncounted { zero_seen: false },
            UNCOUNTED => State::Uncounted { so_far: 0 },
            left => State::Counted { left },
        };
        let replaced = self.files.iter().position(|(known, _)| known == name).map(|index| self.files.remove(index).1);
        self.last_id += 1;
        self.files.push((name.to_vec(), FileId(self.last_id)));
        Ok(replaced.map_or(Event::Accept, |old| {
            self.next = Some(Event::Accept);
            Event::Discard(vec![old])
        }))
    }

    fn control_file(&mut self, name: &[u8], text: &[u8]) -> io::Result<Event> {
        if text.split(|&byte| byte == b'\n').any(|line| line.len() > self.limits.line) {
            return Err(self.long_line());
        }
        let printed = control::parse(name, text, self.encoding).ok_or_else(many_files)?;
        let prints_a_waiting_file =
            printed.iter().any(|printed| self.files.iter().any(|(name, _)| *name == printed.file));
        if printed.is_empty() || !self.files.is_empty() && self.controls.is_empty() && !prints_a_waiting_file {
            return Err(refusal("the control file prints none of the data files"));
        }
        if self.controls.len() == MAX_WAITING_CONTROLS {
            return Err(refusal("too many control files came without their data files"));
        }
        self.controls.push(printed);
        Ok(self.file_ended())
    }

    /// Whichever file completes a job, control or data, is answered only once the job is durable.
    fn file_ended(&mut self) -> Event {
        self.state = State::Subcommand;
        let is_here = |printed: &Printed| self.files.iter().any(|(name, _)| *name == printed.file);
        let Some(complete) = self.controls.iter().rposition(|control| control.iter().all(is_here)) else {
            return Event::Accept;
        };
        let mut tickets = Vec::new();
        for Printed { file, attributes } in self.controls.remove(complete) {
            let taken: Vec<_> = self.files.extract_if(.., |(name, _)| *name == file).collect();
            tickets.extend(taken.first().map(|(_, file)| self.ticket(*file, attributes)));
        }
        if self.controls.is_empty() {
            let orphans = std::mem::take(&mut self.files);
            tickets.extend(
                orphans.iter().map(|(_, file)| Ticket { orphan: true, ..self.ticket(*file, Attributes::default()) }),
            );
        }
        Event::Complete(tickets)
    }

    fn data(&self, bytes: Bytes) -> Option<Event> {
        Some(Event::Data(FileId(self.last_id), bytes))
    }
}

fn end_of_file(input: &mut BytesMut) -> io::Result<()> {
    match input.get_u8() {
        0 => Ok(()),
        _ => Err(refusal("the file is longer than its announced length")),
    }
}

impl Decoder for Session {
    type Item = Event;
    type Error = io::Error;

    fn decode(&mut self, input: &mut BytesMut) -> io::Result<Option<Event>> {
        if let Some(event) = self.next.take() {
            return Ok(Some(event));
        }
        if let State::Subcommand = self.state {
            // Some senders add a zero byte after the job.
            input.advance(input.iter().take_while(|&&byte| byte == 0).count());
        }
        let Some(&first) = input.first() else {
            match self.state {
                State::Counted { left } => input.reserve(left.min(READ_SIZE) as usize + 1),
                State::Uncounted { so_far } => input.reserve(so_far.min(READ_SIZE) as usize),
                _ => {}
            }
            return Ok(None);
        };
        match &mut self.state {
            State::Command if !(1..=5).contains(&first) => {
                Err(refusal("this is an LPD server, and that is not an LPD command"))
            }
            State::Subcommand if !(1..=3).contains(&first) => Err(refusal(format!("there is no subcommand {first}"))),
            State::Command => Ok(self.line(input)?.map(|line| self.command(first, line[1..].trim_ascii()))),
            State::Subcommand => {
                self.line(input)?.map(|line| self.subcommand(first, line[1..].trim_ascii())).transpose()
            }
            State::Control { length, .. } if input.len() <= *length => Ok(None),
            State::Control { name, length } => {
                let (name, text) = (std::mem::take(name), input.split_to(*length));
                end_of_file(input)?;
                self.control_file(&name, &text).map(Some)
            }
            State::Counted { left: 0 } => end_of_file(input).map(|()| Some(self.file_ended())),
            State::Counted { left } => {
                let bytes = input.split_to((*left).min(input.len() as u64) as usize).freeze();
                *left -= bytes.len() as u64;
                Ok(self.data(bytes))
            }
            State::EmptyOrUncounted { zero_seen } if first == 0 && input.len() == 1 && !*zero_seen => {
                *zero_seen = true;
                input.clear();
                Ok(None)
            }
            State::EmptyOrUncounted { zero_seen } => {
                let held_back = Bytes::from_static(if *zero_seen { b"\0" } else { b"" });
                self.state = State::Uncounted { so_far: held_back.len() as u64 };
                Ok(self.data(held_back))
            }
            State::Uncounted { so_far } => {
                *so_far += input.len() as u64;
                if *so_far > self.limits.job.0 {
                    return Err(self.large_job());
                }
                Ok(self.data(input.split().freeze()))
            }
            State::Done => {
                input.clear();
                Ok(None)
            }
        }
    }

    fn decode_eof(&mut self, input: &mut BytesMut) -> io::Result<Option<Event>> {
        if let Some(event) = self.decode(input)? {
            return Ok(Some(event));
        }
        // Closing is how a file of unknown length ends, but one with no bytes at all was never sent.
        let so_far = match self.state {
            State::Uncounted { so_far: so_far @ 1.. } => so_far,
            State::EmptyOrUncounted { zero_seen: true } => 0,
            _ => return Ok(None),
        };
        let event = Some(self.file_ended()).filter(|event| *event != Event::Accept);
        self.state = if event.is_some() { State::Done } else { State::Uncounted { so_far } };
        Ok(event)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use proptest::prelude::*;

    use super::*;

    /// What a server would answer and store: `.` for an acceptance, and each job as `name=bytes`.
    fn serve(wire: &[u8], chunk: usize) -> String {
        let mut session = Session::new(Limits { job: Size(100), control: Size(100), line: 40 }, None);
        let (mut input, mut files, mut told) = (BytesMut::new(), HashMap::<FileId, Vec<u8>>::new(), String::new());
        for chunk in wire.chunks(chunk).map(Some).chain([None]) {
            input.extend_from_slice(chunk.unwrap_or_default());
            loop {
                match if chunk.is_some() { session.decode(&mut input) } else { session.decode_eof(&mut input) } {
                    Ok(None) => break,
                    Ok(Some(Event::Accept)) => told.push('.'),
                    Ok(Some(Event::Data(file, bytes))) => files.entry(file).or_default().extend(bytes),
                    Ok(Some(Event::Discard(_))) => told.push('x'),
                    Ok(Some(Event::Complete(tickets))) => {
                        let job = |ticket: &Ticket| {
                            format!(
                                "{}={}",
                                ticket.attributes.get("name"),
                                files.remove(&ticket.file).unwrap_or_default().escape_ascii()
                            )
                        };
                        told += &format!("[{}]", tickets.iter().map(job).collect::<Vec<_>>().join(" "));
                    }
                    Ok(Some(other)) => told += &format!("{other:?}"),
                    Err(error) => return format!("{told} {error}"),
                }
            }
        }
        told
    }

    fn file(code: char, name: &str, body: &str) -> String {
        format!("{code}{} {name}\n{body}\0", body.len())
    }

    #[test]
    fn a_job_is_complete_at_whichever_file_comes_last() {
        let (control, a, b) =
            (file('\x02', "cfA1h", "ldB\nNb\nldA\nNa\n"), file('\x03', "dA", "1"), file('\x03', "dB", "22"));
        let one = file('\x02', "cfA1h", "Jj\nldA\n");
        for (wire, expected) in [
            (format!("{control}{a}{b}"), "......[b=22 a=1]"),
            (format!("{a}{control}{b}\0"), "......[b=22 a=1]"),
            (format!("{a}{b}{control}{one}{a}"), "......[b=22 a=1]...[j=1]"),
            (format!("{one}{a}{control}{a}\x01\n{a}{one}"), "....[j=1]....x....[j=1]"),
            (format!("{a}{b}{one}"), "......[j=1 =22]"),
            (format!("{control}{a}"), "....."),
            (format!("{one}\x035 dA\nhal"), "...."),
            (format!("{one}\x030 dA\n\0"), "....[j=]"),
            (format!("{one}\x030 dA\n\0\0x"), r"....[j=\x00\x00x]"),
            (format!("{one}\x03{UNCOUNTED} dA\nall"), "....[j=all]"),
            (format!("{one}{b}"), "... the control file does not print a data file of this name"),
            (format!("{b}{one}"), ".... the control file prints none of the data files"),
            ("\x03101 dA\n".into(), ". the job is larger than max_job_size, 100B"),
            ("\x031 dA\n12".into(), ".. the file is longer than its announced length"),
            (format!("\x03{}", "1".repeat(50)), ". a line is longer than max_line_length, 40 bytes"),
        ] {
            for chunk in [1, 2, 7, 1000] {
                assert_eq!(serve(format!("\x02q\n{wire}").as_bytes(), chunk), expected, "{wire:?} by {chunk}");
            }
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(1024))]

        #[test]
        fn chunking_changes_nothing(wire in "(\x02q\n)?(\x024 cf\nlda\n\0|\x03[0-3] d[ab]\n[x\0]{0,3}\0|\x01\n|[\0-\x06\n 9é]){0,8}", chunk in 1usize..9) {
            prop_assert_eq!(serve(wire.as_bytes(), chunk), serve(wire.as_bytes(), 1000));
        }
    }
}
