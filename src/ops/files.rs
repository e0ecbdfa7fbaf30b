//! `convert`, `split` and `suggest`: work on a file of the caller's own, with no service and no store.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Seek, Write};

use super::answers::Indexed;
use crate::archive;
pub use crate::authoring::SampleOutcome;
use crate::authoring::{Sample, Suggestion};
use crate::decode::{self, Decoding, Format, Pages};
use crate::model::attributes::Attributes;
use crate::model::error::Result;
use crate::pipeline::deliver::{Converter, Source};
use crate::pipeline::load::{Found, Indexer};
use crate::render::{self, Extract, Options, Output, Sheet, SheetKind};
use crate::rules::{Report, Rules};

/// A print file, and how it is read.
pub struct PrintFile {
    bytes: File,
    job: Attributes,
    pub decoding: Decoding,
}

impl PrintFile {
    /// What `stated` leaves out is detected.
    pub fn new(mut bytes: File, job: Attributes, stated: &Format) -> Result<Self> {
        let decoding = decode::detect(&mut bytes, stated, false)?;
        Ok(Self { bytes, job, decoding })
    }
}

/// Writes a file as `output`, through the `transforms` of some rules if it has no pages that we can read. Returns what
/// was odd in it, and what the output could not show.
pub fn convert(
    file: PrintFile,
    transforms: Option<&Rules>,
    mut output: Output,
    options: &Options,
    out: &mut dyn Write,
) -> Result<Vec<String>> {
    let PrintFile { mut bytes, job, mut decoding } = file;
    if let Some(rules) = transforms.filter(|_| !decoding.has_pages() && !output.is_as_it_came()) {
        let mut head = Vec::new();
        (&bytes).take(64 << 10).read_to_end(&mut head)?;
        bytes.rewind()?;
        let converter = Converter { rules, job: &job, options, store: None };
        let plan = converter.plan(&Source::of(&head, &decoding), &[output.to_string()], options.form.is_some())?;
        bytes = converter.run(&plan.before, &mut bytes)?;
        decoding = decode::detect(&mut bytes, &Format::default(), false)?;
        output = plan.output.unwrap_or(Output::Original);
    }
    let remarks = render::convert(bytes, &decoding, output, options, &Extract::default(), out)?;
    Ok([remarks.of_data, remarks.of_output].concat())
}

/// Tells `each` of the documents that a report makes of a file. Returns what was odd in it.
pub fn split(file: PrintFile, report: &Report, mut each: impl FnMut(Indexed) -> Result<()>) -> Result<Vec<String>> {
    let indexer = Indexer { report, job: &file.job, decoding: &file.decoding, line_limit: None };
    let (_, remarks) = indexer.run(file.bytes, &mut |found| match found {
        Found::Document(document, _) => each(Indexed::from(&document)),
        Found::Mark(_) => Ok(()),
    })?;
    Ok(remarks)
}

/// Writes the rows of a report's table in a file. Returns the first cells that do not parse.
pub fn split_into_rows(
    file: PrintFile,
    rules: &Rules,
    report: &Report,
    kind: SheetKind,
    out: &mut dyn Write,
) -> Result<Vec<String>> {
    let PrintFile { mut bytes, job, decoding } = file;
    let table = archive::table_of(rules, &report.name)?;
    // Values are carried down only within a document, so where those start has to be known first.
    let mut starts = HashMap::new();
    Indexer { report, job: &job, decoding: &decoding, line_limit: None }.run(&mut bytes, &mut |found| {
        if let Found::Document(document, _) = found {
            starts.extend(document.pages.ranges().iter().map(|range| (range.0, document.fields.clone())));
        }
        Ok(())
    })?;
    bytes.rewind()?;
    let mut pages = Pages::new(bytes, &decoding, false)?;
    let mut sheet = Sheet::new(kind, table.header(), out)?;
    let mut rows = table.reader(&job, decoding.encoding());
    let mut faults = Vec::new();
    while let Some(page) = pages.next()? {
        if let Some(fields) = starts.remove(&page.number) {
            rows.start(&fields);
        }
        rows.page(page, &mut faults).iter().try_for_each(|row| sheet.row(row))?;
    }
    sheet.finish()?;
    Ok(faults)
}

/// A report called `name` for a sample, with the first `shown` documents that it gives.
pub fn suggest(bytes: File, job: &Attributes, name: &str, stated: &Format, shown: usize) -> Result<Suggestion> {
    Sample { bytes, job, name, shown }.suggest(stated)
}
