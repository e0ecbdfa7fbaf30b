//! Writing a stored job or document in the form that somebody asks for.

use std::io::{self, Write};

use super::{PageReader, detect_format, forms};
use crate::db::documents::StoredDocument;
use crate::db::jobs::{self, Decoded};
use crate::db::loads;
use crate::decode::Format;
use crate::model::error::Result;
use crate::model::ids::JobId;
use crate::render::{self, Extract, Options, Output, Section};
use crate::store::BlockingStore;

#[derive(Default)]
pub struct Rendering {
    /// How a whole job was read.
    pub decoded: Option<Decoded>,
    /// What the output could not show.
    pub remarks: Vec<String>,
}

pub fn render_job(
    store: &BlockingStore,
    job: JobId,
    stated: &Format,
    output: Output,
    options: &Options,
    extract: &Extract,
    out: &mut dyn Write,
) -> Result<Rendering> {
    let mut original = store.wait(store.blobs.original(job))?;
    if output == Output::Original && extract.is_whole() {
        io::copy(&mut original, out)?;
        return Ok(Rendering::default());
    }
    let job = store.wait(jobs::get(&store.db, job))?;
    let mut decoded = detect_format(&job, &mut original, stated)?;
    let remarks = render::convert(original, &decoded.format, output, options, extract, out)?;
    decoded.remarks = remarks.of_data;
    Ok(Rendering { decoded: Some(decoded), remarks: remarks.of_output })
}

pub fn render_document(
    store: &BlockingStore,
    stored: &StoredDocument,
    mut output: Output,
    options: &Options,
    out: &mut dyn Write,
) -> Result<Rendering> {
    let run = store.wait(loads::format(&store.db, stored.load))?;
    let mut form = store.wait(forms::for_document(store, stored, options))?;
    if output == Output::Original && stored.document.pages.count() == run.pages {
        return render_job(store, stored.job, &Format::default(), output, options, &Extract::default(), out);
    }
    if output.is_as_it_came() && run.decoding.is_cut_as_pdf() {
        output = Output::Pdf;
        form = None;
    }
    let form = form.as_deref();
    let mut reader = PageReader::new(store);
    let mut renderer = render::renderer(output, &options.for_form(form), out)?;
    render::formed(form, output, options, &mut |page| renderer.put(page), |sink| {
        reader.read(stored, output.detail_for(form, &run.decoding), sink)
    })?;
    Ok(Rendering { decoded: None, remarks: renderer.finish()? })
}

/// Writes documents one after another, each on its own form. Returns what the output could not show.
pub fn render_together(
    store: &BlockingStore,
    documents: &[StoredDocument],
    output: Output,
    options: &Options,
    out: &mut dyn Write,
) -> Result<Vec<String>> {
    let mut reader = PageReader::new(store);
    let mut renderer = render::renderer(output, options, out)?;
    for stored in documents {
        let run = store.wait(loads::format(&store.db, stored.load))?;
        let form = store.wait(forms::for_document(store, stored, options))?;
        let detail = output.detail_for(form.as_deref(), &run.decoding);
        renderer.start(Section::Report(format!("{} {}", stored.report, stored.id)));
        render::formed(form.as_deref(), output, options, &mut |page| renderer.put(page), |sink| {
            reader.read(stored, detail, sink)
        })?;
    }
    Ok(renderer.finish()?)
}

/// The first side that some pages come to, as PNG.
pub fn picture(store: &BlockingStore, stored: &StoredDocument) -> Result<Vec<u8>> {
    let mut pdf = Vec::new();
    render_document(store, stored, Output::Pdf, &Options::default(), &mut pdf)?;
    render::picture(pdf)
}
