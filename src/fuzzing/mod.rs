//! What the targets in `fuzz` call: each parser of ours, given any bytes. An error is fine, and a panic or a hang is not.

#[cfg(test)]
mod seeds;

use std::io::{self, Cursor};
use std::time::Duration;

use bytes::BytesMut;
use tokio_util::codec::Decoder;

use crate::authoring::import::{self, Imported, Remark};
use crate::decode::{self, Detail, Format, Pages};
use crate::model::condition::Condition;
use crate::model::units::Size;
use crate::protocol::fax::{FaxNumber, Replies};
use crate::protocol::jobs::{Boundary, Cutter, EndOfFile, Jes2, Records};
use crate::protocol::printer::{Event, Kind, Printer};
use crate::protocol::telnet::Telnet;
use crate::protocol::{lpd, tn3270::Tn3270, tn5250::Tn5250};
use crate::render::{self, Extract, Options, Output};
use crate::rules::{Rules, check_nothing_local_is_added};
use crate::split::DocumentScope;

/// More pages than this show nothing new.
const PAGES: u64 = 8;

/// The first byte chooses among variants.
fn choose<'a, T: Clone>(data: &'a [u8], variants: &[T]) -> (T, &'a [u8]) {
    let (&choice, rest) = data.split_first().unwrap_or((&0, &[]));
    (variants[usize::from(choice) % variants.len()].clone(), rest)
}

fn each_item<D: Decoder>(mut codec: D, data: &[u8], mut take: impl FnMut(D::Item) -> Option<()>) -> Option<D> {
    let mut input = BytesMut::new();
    for chunk in data.chunks(7) {
        input.extend_from_slice(chunk);
        while let Some(item) = codec.decode(&mut input).ok()? {
            take(item)?;
        }
    }
    Some(codec)
}

pub fn lpd(data: &[u8]) {
    let session = lpd::Session::new(lpd::Limits { job: Size(1 << 20), control: Size(1 << 16), line: 4096 }, None);
    each_item(session, data, |_| Some(())).iter_mut().for_each(|session| _ = session.broken());
}

fn session(mut printer: impl Printer, data: &[u8]) {
    let (at, data) = choose(data, &[Boundary::Job, Boundary::Chain, Boundary::String, Boundary::Session]);
    let (mut cutter, mut steps) = (
        Records::new(EndOfFile { at, string: vec![0xc5, 0xd5], ..EndOfFile::default() }, Format::default()),
        Vec::new(),
    );
    each_item(Telnet::default(), data, |item| {
        printer.receive(item).ok()?.event.into_iter().for_each(|event| cutter.event(event, Duration::ZERO, &mut steps));
        Some(())
    });
    cutter.closed(true, "", &mut steps);
}

pub fn tn3270(data: &[u8]) {
    session(Tn3270::new("PRT1", false, true), data);
    session(Tn3270::new("PRT1", false, false), data);
}

pub fn tn5250(data: &[u8]) {
    session(Tn5250::new("PRT1", None, None, &Default::default()), data);
}

pub fn hercules(data: &[u8]) {
    let (mut cutter, mut steps) = (Jes2::new(None, Format::default()), Vec::new());
    for bytes in data.chunks(61) {
        cutter.event(
            Event::Data { kind: Kind::Stream, bytes: bytes.into(), ends_chain: false },
            Duration::ZERO,
            &mut steps,
        );
    }
    cutter.silence(&mut steps);
}

pub fn fax(data: &[u8]) {
    _ = String::from_utf8_lossy(data).parse::<FaxNumber>();
    each_item(Replies, data, |reply| Some(_ = (reply.file(), reply.job(), reply.port(), reply.state())));
}

fn pages(format: &str, data: &[u8]) {
    let format: Format = toml::from_str(format).expect("a format");
    let decoding = decode::detect(&mut Cursor::new(data), &format, false).expect("memory can be read");
    if let Ok(mut pages) = Pages::in_detail(Cursor::new(data), &decoding, Detail::Text) {
        while pages.next().is_ok_and(|page| page.is_some_and(|page| page.number < PAGES)) {
            let mark = pages.mark();
            _ = pages.resume(&mark);
        }
    }
    // A PDF costs a hundred times what decoding does, so only some inputs get one.
    let is_drawn = cfg!(test) || blake3::hash(data).as_bytes()[0] < 8;
    for output in [Output::Original].into_iter().chain(is_drawn.then_some(Output::Pdf)) {
        let extract = Extract { pages: Some(0..PAGES), ..Extract::default() };
        _ = render::convert(Cursor::new(data), &decoding, output, &Options::default(), &extract, &mut io::sink());
    }
}

pub fn line_data(data: &[u8]) {
    let formats = [
        "",
        "records = 'rdw'\ncarriage = 'asa'\nencoding = 'cp037'",
        "records = 'bdw'\ncarriage = 'machine'\nencoding = 'cp930'",
        "encoding = 'utf-16le'\ntrc = true",
    ];
    let (format, data) = choose(data, &formats);
    pages(format, data);
}

pub fn scs(data: &[u8]) {
    let (format, data) = choose(data, &["data = 'scs'", "data = 'scs'\nencoding = 'cp939'"]);
    pages(format, data);
}

pub fn lu3(data: &[u8]) {
    let (format, data) = choose(data, &["data = '3270'", "data = '3270'\nencoding = 'cp939'"]);
    pages(format, data);
}

pub fn afp(data: &[u8]) {
    pages("data = 'afp'", data);
}

pub fn pcl(data: &[u8]) {
    pages("data = 'pcl'", data);
}

pub fn pdf(data: &[u8]) {
    pages("data = 'pdf'", data);
}

pub fn image(data: &[u8]) {
    pages("data = 'image'", data);
}

pub fn condition(data: &[u8]) {
    let scope = DocumentScope(
        ["text", "integer", "decimal", "date"].map(|kind| (kind.into(), kind.parse().expect("a type"))).into(),
    );
    if let Ok(condition) = Condition::compile(&String::from_utf8_lossy(data), &scope) {
        let today = jiff::civil::Date::default();
        _ = (condition.requirements(today), condition.holds(&crate::model::attributes::Attributes::default(), today));
    }
}

pub fn rules(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    // Or it would read whatever file the fuzzer has thought of.
    if check_nothing_local_is_added("", &text).is_ok() {
        _ = Rules::of(&text).map_err(|problems| problems.to_string());
    }
}

fn imported(data: &[u8], import: impl Fn(&str) -> Result<Imported, Remark>) {
    _ = import(&import::in_lines(&String::from_utf8_lossy(data)));
}

pub fn acif(data: &[u8]) {
    imported(data, |text| import::acif(text, "report"));
}

pub fn npf(data: &[u8]) {
    imported(data, import::npf);
}

pub fn ppfa(data: &[u8]) {
    imported(data, |text| import::ppfa(text, None));
}

pub fn printcap(data: &[u8]) {
    imported(data, import::printcap);
}

/// A generic index, or a CSV file.
pub fn index(data: &[u8]) {
    let file = tempfile::NamedTempFile::new().expect("a temporary file");
    std::fs::write(&file, data).expect("room for it");
    _ = crate::pipeline::capture::indexed::read_index(file.path());
}
