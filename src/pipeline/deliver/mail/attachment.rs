//! What is attached to one message. It waits in scratch files until the message is built.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek};
use std::ops::Range;

use jiff::tz::TimeZone;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::parts::Part;
use crate::db::bundle_entries::Entry;
use crate::db::{jobs, loads};
use crate::decode::Detail;
use crate::model::codepage::Encoding;
use crate::model::error::Result;
use crate::model::ids::BundleId;
use crate::pipeline::deliver::compose::each_document;
use crate::pipeline::deliver::payload::file_stem;
use crate::pipeline::deliver::{Attempt, Failure, Payload, Wanted};
use crate::pipeline::distribute::visible_fields;
use crate::render::{Attach, Extract, Output, Sheet, SheetKind};
use crate::split::Table;
use crate::store::BlockingStore;

const XLSX: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";

pub struct Attachment {
    pub name: String,
    pub media_type: &'static str,
    pub length: u64,
    /// Reading it blocks.
    pub bytes: Box<dyn Read + Send>,
}

impl Attachment {
    pub fn new(name: String, media_type: &'static str, length: u64, bytes: impl Read + Send + 'static) -> Self {
        Self { name, media_type, length, bytes: Box::new(bytes) }
    }
}

impl From<Payload> for Attachment {
    fn from(payload: Payload) -> Self {
        Self::new(payload.file_name(), payload.output.media_type(), payload.length, payload.bytes)
    }
}

/// The attachments of one part.
pub async fn attachments(attempt: &Attempt, part: &Part) -> Result<Vec<Attachment>, Failure> {
    let options = &attempt.destination.options;
    let part = part.clone();
    let wanted = Wanted { output: None, extract: Extract { pages: part.pages.clone(), cover: Vec::new() } };
    let suffix = if part.pages.is_some() { format!("-part{}", part.number) } else { String::new() };
    let mut attachments = match (options.mail.attach.unwrap_or(Attach::File), attempt.delivery.bundle) {
        (Attach::Link, _) => Vec::new(),
        (Attach::File, _) => vec![attempt.payload(wanted).await?.into()],
        (Attach::Zip, None) => {
            let payload = attempt.payload(wanted).await?;
            attempt.rendering(|attempt, _| zipped(attempt, |zip| zip.add(payload.into()))).await?
        }
        (Attach::Zip, Some(bundle)) => {
            attempt
                .rendering(move |attempt, store| {
                    zipped(attempt, |zip| add_documents(attempt, store, bundle, &part, zip))
                })
                .await?
        }
        (Attach::Csv | Attach::Xlsx, None) => return Err(Failure::Hold("only a bundle has a table, not a job".into())),
        (attach, Some(bundle)) => {
            attempt.rendering(move |attempt, store| tables(attempt, store, bundle, &part, attach)).await?
        }
    };
    for attachment in &mut attachments {
        attachment.name.insert_str(attachment.name.rfind('.').unwrap_or(0), &suffix);
    }
    Ok(attachments)
}

/// The pages at which a bundle's documents start, counted from 0, and after them the number of all.
pub async fn edges(attempt: &Attempt, bundle: BundleId) -> Result<Vec<u64>, Failure> {
    attempt
        .rendering(move |_, store| {
            let mut edges = vec![0];
            each_document(store, bundle, None, |_, pages| {
                edges.push(edges[edges.len() - 1] + pages.end);
                Ok(())
            })?;
            Ok(edges)
        })
        .await
}

fn written(name: String, media_type: &'static str, out: BufWriter<File>) -> Result<Attachment> {
    let mut file = out.into_inner()?;
    let length = file.seek(io::SeekFrom::End(0))?;
    file.rewind()?;
    Ok(Attachment::new(name, media_type, length, file))
}

struct Zip {
    writer: ZipWriter<BufWriter<File>>,
    options: SimpleFileOptions,
}

impl Zip {
    fn add(&mut self, mut file: Attachment) -> Result<()> {
        self.writer.start_file(file.name, self.options.large_file(file.length >= u32::MAX.into()))?;
        io::copy(&mut file.bytes, &mut self.writer)?;
        Ok(())
    }
}

fn zipped(attempt: &Attempt, add: impl FnOnce(&mut Zip) -> Result<()>) -> Result<Vec<Attachment>, Failure> {
    let made = attempt.delivery.created.to_zoned_datetime(TimeZone::system());
    let [month, day, hour, minute] = [made.month(), made.day(), made.hour(), made.minute()].map(i8::unsigned_abs);
    let time = zip::DateTime::from_date_and_time(made.year().unsigned_abs(), month, day, hour, minute, 0);
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Deflated);
    let write = || {
        let out = ZipWriter::new(BufWriter::new(attempt.store.blobs.scratch_file()?));
        let mut zip = Zip { writer: out, options: options.last_modified_time(time.unwrap_or_default()) };
        add(&mut zip)?;
        let name = format!(
            "{}-{}.zip",
            file_stem(attempt.variables["title"].as_str().unwrap_or_default()),
            attempt.delivery.id
        );
        written(name, "application/zip", zip.writer.finish()?)
    };
    Ok(vec![write()?])
}

/// No field is in a name: a ZIP file's names are open to anyone, even if its PDFs are not.
fn add_documents(attempt: &Attempt, store: &BlockingStore, bundle: BundleId, part: &Part, zip: &mut Zip) -> Result<()> {
    let mut composer = attempt.composer(store);
    let options = &attempt.destination.options;
    each_document(store, bundle, part.pages.as_ref(), |entry, pages| {
        let mut stem = format!("{}-{}", file_stem(&entry.stored.report), entry.stored.id);
        if pages != (0..entry.stored.document.pages.count()) {
            stem += &format!("-pages-{}-{}", pages.start + 1, pages.end);
        }
        let mut out = BufWriter::new(attempt.store.blobs.scratch_file()?);
        let has_pages = store.wait(loads::format(&store.db, entry.stored.load))?.decoding.has_pages();
        let output = if has_pages || options.output.is_some() { attempt.output() } else { Output::Original };
        composer.document(entry, pages, output, &options.locked(output, &attempt.variables)?, &mut out)?;
        zip.add(written(format!("{stem}.{}", output.extension()), "", out)?)
    })
}

/// One file for each report that has pages in `part`.
fn tables(
    attempt: &Attempt,
    store: &BlockingStore,
    bundle: BundleId,
    part: &Part,
    attach: Attach,
) -> Result<Vec<Attachment>, Failure> {
    let (kind, extension, media_type) = match attach {
        Attach::Xlsx => (SheetKind::Xlsx, "xlsx", XLSX),
        _ => (SheetKind::Csv, "csv", "text/csv; charset=utf-8"),
    };
    attempt.destination.options.locked(Output::Text, &attempt.variables)?;
    let mut reports = BTreeSet::new();
    each_document(store, bundle, part.pages.as_ref(), |entry, _| {
        reports.insert(entry.stored.report.clone());
        Ok(())
    })?;
    let mut attachments = Vec::new();
    for report in reports {
        let table = attempt.rules.report(&report).ok().and_then(|report| report.table.as_ref());
        let table = table.ok_or_else(|| Failure::Hold(format!("report \"{report}\" describes no table to attach")))?;
        let write = || {
            let mut out = BufWriter::new(store.blobs.scratch_file()?);
            let mut faults = Vec::new();
            let mut sheet = Sheet::new(kind, table.header(), &mut out)?;
            each_document(store, bundle, part.pages.as_ref(), |entry, pages| {
                if entry.stored.report == report {
                    add_rows(attempt, store, entry, pages, table, &mut sheet, &mut faults)?;
                }
                Ok(())
            })?;
            sheet.finish()?;
            if !faults.is_empty() {
                // Without their text, which is the reader's.
                tracing::warn!(report, "some cells do not parse, and go as text");
            }
            written(format!("{}-{}.{extension}", file_stem(&report), attempt.delivery.id), media_type, out)
        };
        attachments.push(write()?);
    }
    Ok(attachments)
}

fn add_rows(
    attempt: &Attempt,
    store: &BlockingStore,
    entry: &Entry,
    pages: Range<u64>,
    table: &Table,
    sheet: &mut Sheet,
    faults: &mut Vec<String>,
) -> Result<()> {
    let decoded = store.wait(jobs::get(&store.db, entry.stored.job))?.decoded;
    let encoding = decoded.map_or(Encoding::UTF_8, |decoded| decoded.format.encoding());
    let mut rows = table.reader(&entry.stored.attributes, encoding);
    let mut places = 0..;
    // The pages are masked already, but a field can also come from a table, a default or the job.
    let masked: Vec<bool> = table.header().iter().map(|name| entry.mask.contains(&name.to_lowercase())).collect();
    rows.start(&visible_fields(entry));
    attempt.composer(store).read(entry, 0..pages.end, Detail::Text, &mut |page| {
        // The pages of an earlier part are read too, for the values that they carry down.
        let found = rows.page(page, faults);
        let is_wanted = places.next().is_some_and(|place| pages.contains(&place));
        found.into_iter().filter(|_| is_wanted).try_for_each(|row| {
            sheet.row(&row.into_iter().zip(&masked).map(|(cell, masked)| cell.filter(|_| !masked)).collect::<Vec<_>>())
        })
    })
}
