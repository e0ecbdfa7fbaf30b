//! A source that fails is never taken for data that is empty, raw or damaged.

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use super::corpus::{Input, corpus};
use crate::decode::{Detail, Format, Pages, detect, first_page};
use crate::model::attributes::Attributes;
use crate::model::error::{Error, Kind, Result};
use crate::render::{self, Extract, Options, Output};

/// Short reads put a failure into every part of a small file.
const LONGEST_READ: usize = 97;

/// Fails one read or seek and then works again, so an error that is passed over is not followed by another.
struct FailsOnce<'a> {
    data: Cursor<&'a [u8]>,
    calls: usize,
    failing_call: usize,
    kind: Kind,
}

impl FailsOnce<'_> {
    fn count_call(&mut self) -> io::Result<()> {
        self.calls += 1;
        if self.calls == self.failing_call {
            return Err(Error::new(self.kind, "the source failed").into());
        }
        Ok(())
    }
}

impl Read for FailsOnce<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.count_call()?;
        let length = buffer.len().min(LONGEST_READ);
        self.data.read(&mut buffer[..length])
    }
}

impl Seek for FailsOnce<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.count_call()?;
        self.data.seek(to)
    }
}

/// Runs `read` on every input, with each of its calls to the source failing in turn.
fn assert_every_failure_comes_out(kind: Kind, read: impl Fn(&mut FailsOnce, &Format) -> Result<()>) {
    for Input { name, format, data } in corpus() {
        let format = toml::from_str(format).unwrap();
        for failing_call in 1.. {
            let mut source = FailsOnce { data: Cursor::new(&data), calls: 0, failing_call, kind };
            let result = read(&mut source, &format);
            if source.calls < failing_call {
                result.expect(name);
                break;
            }
            assert_eq!(result.map_err(|error| error.kind()), Err(kind), "call {failing_call} of {name}");
        }
    }
}

#[test]
fn a_first_page_that_cannot_be_read_is_an_error() {
    for kind in [Kind::Unavailable, Kind::Damaged] {
        assert_every_failure_comes_out(kind, |source, format| {
            first_page(source, format, &Attributes::default()).map(drop)
        });
    }
}

#[test]
fn data_without_pages_or_undecodable_has_an_empty_first_page() {
    let lines = |data: &[u8]| first_page(&mut Cursor::new(data), &Format::default(), &Attributes::default()).unwrap();
    assert_eq!(lines(b"ONE\n\x0cTWO\n"), ["ONE"]);
    for data in [&b""[..], b"%!PS\nshowpage\n", b"%PDF-1.4\ncut off", b"II*\0\xff\xff\xff\xff"] {
        assert!(lines(data).is_empty(), "{data:?}");
    }
}

#[test]
fn every_decoder_passes_on_a_failure_of_its_source() {
    for detail in [Detail::Text, Detail::Drawing, Detail::Original] {
        assert_every_failure_comes_out(Kind::Unavailable, |source, format| {
            let decoding = detect(source, format, false)?;
            let mut pages = Pages::in_detail(source, &decoding, detail)?;
            while pages.next()?.is_some() {}
            Ok(())
        });
    }
}

#[test]
fn converting_passes_on_a_failure_of_its_source() {
    for output in [Output::Original, Output::Text] {
        assert_every_failure_comes_out(Kind::Unavailable, |source, format| {
            let decoding = detect(source, format, false)?;
            render::convert(source, &decoding, output, &Options::default(), &Extract::default(), &mut io::sink())?;
            Ok(())
        });
    }
}
