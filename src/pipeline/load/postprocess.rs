//! The index post-processor: a program that edits a job's index before it is archived.
//!
//! It gets a file with a header and a line for each document, in columns separated by tabs, and changes that file.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Write};

use tempfile::TempDir;

use crate::decode::Undecodable;
use crate::model::condition::{Fact, Type, Value};
use crate::model::error::{Error, Result};
use crate::rules::Program;
use crate::split::{DateFormat, Document, Layout, Parser};
use crate::system::program::{Ended, Running, Streams};

const DOCUMENT: &str = "_document";
/// Between the values of a list or a range.
const UNIT_SEPARATOR: char = '\x1f';
const MAX_LINE: u64 = 16 << 20;

pub struct Postprocessor<'a> {
    program: &'a Program,
    fields: Vec<(&'a str, Type)>,
    folder: TempDir,
    index: BufWriter<File>,
    /// The documents as they were, a line of JSON each, and where each line starts.
    originals: BufWriter<File>,
    starts: Vec<u64>,
    written: u64,
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Undecodable(format!("the post-processor failed: {cause}")).into()
}

impl<'a> Postprocessor<'a> {
    pub fn new(program: &'a Program, layout: &'a Layout) -> Result<Self> {
        let (folder, fields): (_, Vec<_>) =
            (private_folder()?, layout.fields().map(|(name, parser)| (name, parser.kind())).collect());
        let mut index = BufWriter::new(File::create(folder.path().join("index.tsv"))?);
        writeln!(index, "{}{DOCUMENT}", fields.iter().map(|(name, _)| format!("{name}\t")).collect::<String>())?;
        Ok(Self {
            program,
            fields,
            folder,
            index,
            originals: BufWriter::new(tempfile::tempfile()?),
            starts: Vec::new(),
            written: 0,
        })
    }

    pub fn add(&mut self, document: &Document) -> Result<()> {
        let line = serde_json::to_string(document)? + "\n";
        self.originals.write_all(line.as_bytes())?;
        self.starts.push(self.written);
        self.written += line.len() as u64;
        if !document.unmatched {
            let cells: String = self.fields.iter().map(|(name, _)| cell(document.fields.get(*name)) + "\t").collect();
            writeln!(self.index, "{cells}{}", self.starts.len())?;
        }
        Ok(())
    }

    /// Runs the program, and gives the documents as it left them. Those whose line it deleted become unmatched.
    pub fn run(mut self, sink: &mut dyn FnMut(Document) -> Result<()>) -> Result<()> {
        self.index.flush()?;
        self.execute()?;
        let mut originals = BufReader::new(self.originals.into_inner()?);
        let mut original = |number: usize| -> Result<Document> {
            let mut line = String::new();
            originals.seek(SeekFrom::Start(self.starts[number]))?;
            originals.read_line(&mut line)?;
            Ok(serde_json::from_str(&line)?)
        };
        let mut index = BufReader::new(
            File::open(self.folder.path().join("index.tsv"))
                .map_err(|error| failed(format!("its file is gone: {error}")))?,
        );
        let (mut header, mut kept, mut line) = (Vec::new(), vec![false; self.starts.len()], String::new());
        for number in 1.. {
            line.clear();
            let in_line = |cause: String| failed(format!("line {number} of its file: {cause}"));
            if index.by_ref().take(MAX_LINE).read_line(&mut line).map_err(|error| in_line(error.to_string()))? == 0 {
                break;
            }
            let cells: Vec<&str> = line.trim_end_matches(['\r', '\n']).split('\t').map(str::trim).collect();
            if number == 1 {
                let column = |name: &&str| {
                    self.fields
                        .iter()
                        .find(|field| field.0.eq_ignore_ascii_case(name))
                        .copied()
                        .or((*name == DOCUMENT).then_some((DOCUMENT, Type::Integer)))
                };
                header = cells
                    .iter()
                    .map(|name| {
                        column(name).ok_or_else(|| in_line(format!("{name:?} is not a field; keep the header")))
                    })
                    .collect::<Result<_>>()?;
            } else if cells != [""] {
                let place =
                    header.iter().position(|column| column.0 == DOCUMENT).filter(|_| cells.len() == header.len());
                let place = place
                    .and_then(|column| cells[column].parse::<usize>().ok()?.checked_sub(1))
                    .filter(|&place| place < kept.len());
                let place = place.ok_or_else(|| {
                    in_line(format!("it must have the header's columns, and a {DOCUMENT} that was there before"))
                })?;
                let mut document = original(place)?;
                for (&(name, kind), text) in header.iter().zip(cells).filter(|(column, _)| column.0 != DOCUMENT) {
                    change(&mut document, name, kind, text).map_err(in_line)?;
                }
                kept[place] = true;
                sink(document)?;
            }
        }
        if header.is_empty() {
            return Err(failed("it left its file empty"));
        }
        for place in (0..kept.len()).filter(|&place| !kept[place]) {
            let pages = original(place)?.pages;
            if pages.count() > 0 {
                sink(Document { pages, unmatched: true, ..Document::default() })?;
            }
        }
        Ok(())
    }

    fn execute(&self) -> Result<()> {
        let mut program = self.program.clone();
        program.command.push(self.folder.path().join("index.tsv").to_string_lossy().into_owned());
        let Ended { status, words } = Running::start(&program, Streams::default())?.wait()?;
        let limit = program.memory.map(|memory| format!(", with a memory limit of {memory}")).unwrap_or_default();
        match status.map_err(failed)? {
            status if status.success() => Ok(()),
            status => Err(failed(format!("{status}{limit}: {words}"))),
        }
    }
}

fn private_folder() -> std::io::Result<TempDir> {
    tempfile::Builder::new().permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700)).tempdir()
}

fn cell(fact: Option<&Fact>) -> String {
    fact.map_or(Vec::new(), Fact::values)
        .iter()
        .map(|value| value.to_string().replace(char::is_control, " "))
        .collect::<Vec<_>>()
        .join(&UNIT_SEPARATOR.to_string())
}

fn change(document: &mut Document, name: &str, kind: Type, text: &str) -> Result<(), String> {
    if cell(document.fields.get(name)) == text {
        return Ok(());
    }
    let parser = match kind {
        Type::Text => Parser::Text,
        Type::Integer => Parser::Integer(Some('.')),
        Type::Decimal => Parser::Decimal(Some('.')),
        Type::Date => Parser::Date(DateFormat::new("YYYY-MM-DD", 0)?),
    };
    let parse = |text: &str| parser.parse(text).map_err(|expected| format!("{name} {text:?} is not {expected}"));
    let values: Vec<Value> =
        text.split(UNIT_SEPARATOR).filter(|text| !text.is_empty()).map(parse).collect::<Result<_, _>>()?;
    document.page_values.remove(name);
    let fact = match (document.fields.remove(name), &values[..]) {
        (_, []) => return Ok(()),
        (Some(Fact::Range(..)), [low, high]) if low <= high => Fact::Range(low.clone(), high.clone()),
        (None | Some(Fact::One(_) | Fact::Range(..)), [only]) => Fact::One(only.clone()),
        _ => Fact::List(values),
    };
    document.fields.insert(name.to_owned(), fact);
    Ok(())
}
