//! Writing a stored job or document in the form that somebody asks for.

use std::io::{self, Write};
use std::sync::Arc;

use tokio::runtime::Handle;

use super::{Decoded, JobId, Store, StoredDocument};
use crate::decode::Format;
use crate::model::error::Result;
use crate::render::{self, Extract, Form, Options, Output};

pub enum Contents {
    /// A whole job, and how to read it.
    Job(JobId, Format),
    Pages(Box<StoredDocument>),
}

#[derive(Default)]
pub struct Rendering {
    /// How a whole job was read.
    pub decoded: Option<Decoded>,
    /// What the output could not show.
    pub remarks: Vec<String>,
}

impl Store {
    /// Writes `contents` as `output`. This blocks, so it must not run on the network's threads.
    pub fn render(
        &self,
        contents: &Contents,
        mut output: Output,
        options: &Options,
        out: &mut dyn Write,
    ) -> Result<Rendering> {
        let stored = match contents {
            Contents::Job(job, stated) => {
                return self.render_job(*job, stated, output, options, &Extract::default(), out);
            }
            Contents::Pages(stored) => stored,
        };
        let (decoding, pages) = Handle::current().block_on(self.decoding_of(stored.load))?;
        let mut form = self.form_for(stored, options)?;
        if output == Output::Original && stored.document.pages.count() == pages {
            return self.render_job(stored.job, &Format::default(), output, options, &Extract::default(), out);
        } else if output.is_as_it_came() && decoding.is_cut_as_pdf() {
            (output, form) = (Output::Pdf, None);
        }
        let (form, mut reader) = (form.as_deref(), self.reader());
        let mut renderer = render::renderer(output, &options.for_form(form), out)?;
        render::formed(form, output, options, &mut |page| renderer.put(page), |sink| {
            reader.read(stored, output.detail_for(form, &decoding), sink)
        })?;
        Ok(Rendering { decoded: None, remarks: renderer.finish()? })
    }

    /// Writes documents one after another, each on its own form. This blocks.
    pub fn render_together(&self, documents: &[StoredDocument], output: Output, out: &mut dyn Write) -> Result<()> {
        let (options, mut reader) = (Options::default(), self.reader());
        let mut renderer = render::renderer(output, &options, out)?;
        for stored in documents {
            let ((decoding, _), form) =
                (Handle::current().block_on(self.decoding_of(stored.load))?, self.form_for(stored, &options)?);
            renderer.start(render::Section::Report(format!("{} {}", stored.report, stored.id)));
            let detail = output.detail_for(form.as_deref(), &decoding);
            render::formed(form.as_deref(), output, &options, &mut |page| renderer.put(page), |sink| {
                reader.read(stored, detail, sink)
            })?;
        }
        Ok(renderer.finish().map(drop)?)
    }

    /// The form that the options name, or else the one that the document arrived with. This blocks.
    pub fn form_for(&self, stored: &StoredDocument, options: &Options) -> Result<Option<Arc<Form>>> {
        options
            .found_form
            .clone()
            .map_or_else(|| Handle::current().block_on(self.form_of(stored.load)), |form| Ok(Some(form)))
    }

    /// Writes a job. This blocks.
    pub fn render_job(
        &self,
        job: JobId,
        stated: &Format,
        output: Output,
        options: &Options,
        extract: &Extract,
        out: &mut dyn Write,
    ) -> Result<Rendering> {
        let runtime = Handle::current();
        let mut original = runtime.block_on(self.original(job))?;
        if output == Output::Original && extract.is_whole() {
            io::copy(&mut original, out)?;
            return Ok(Rendering::default());
        }
        let job = runtime.block_on(self.job(job))?;
        let mut decoded = job.decode(&mut original, stated)?;
        let rendered = render::convert(original, &decoded.format, output, options, extract, out)?;
        decoded.remarks = rendered.of_data;
        Ok(Rendering { decoded: Some(decoded), remarks: rendered.of_output })
    }
}
