//! Making a delivery's payload: choosing what it goes as, and then rendering and transforming it.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, SeekFrom, Write};

use super::compose::Composer;
use super::conversion::{Converter, Plan, Source};
use super::payload::CHUNK;
use super::{Attempt, Payload, Wanted};
use crate::archive::{Rendering, detect_format, render_job};
use crate::blobs::{Bytes, Original};
use crate::decode::{self, Data, Decoding, Format, scs};
use crate::model::error::{Result, ensure};
use crate::render::{self, Extract, Output};
use crate::rules::{Destination, Target};
use crate::store::BlockingStore;
use crate::system::lock;

/// What a delivery's job is.
struct Input {
    /// Its first bytes.
    head: Vec<u8>,
    decoding: Decoding,
    source: Source,
}

/// What a delivery may go as.
enum Choice {
    /// The host's own bytes.
    AsItCame(Output),
    /// One of these kinds of data, the first if it can.
    Kinds(Vec<String>),
}

impl Attempt {
    /// Renders the delivery, or some of it.
    pub async fn payload(&self, wanted: Wanted) -> Result<Payload> {
        self.rendering(move |attempt, store| attempt.prepare(store, wanted)).await
    }

    pub(super) fn composer<'a>(&'a self, store: &'a BlockingStore) -> Composer<'a> {
        Composer::new(store, &self.rules, &self.delivery.target.binding, &self.variables)
    }

    /// What the delivery is rendered as, unless its data is ready to print or has no pages.
    pub(super) fn output(&self) -> Output {
        let target = Target { destination: self.destination.clone(), ..self.delivery.target.clone() };
        let options = &self.destination.options;
        let usual = match target.usual_output(self.is_routed()) {
            Output::Original | Output::Text if self.has_form => Output::Pdf,
            _ if options.has_password() => Output::Pdf,
            usual => usual,
        };
        options.output.unwrap_or(usual)
    }

    fn is_routed(&self) -> bool {
        self.delivery.bundle.is_none()
    }

    fn converter(&self) -> Converter<'_> {
        Converter {
            rules: &self.rules,
            job: &self.job.attributes,
            options: &self.destination.options,
            store: Some(&self.store),
        }
    }

    fn prepare(&self, store: &BlockingStore, wanted: Wanted) -> Result<Payload> {
        let options = &self.destination.options;
        let converter = self.converter();
        let mut original = store.wait(store.blobs.original(self.job.id))?;
        let input = self.input(&mut original)?;
        let (plan, as_it_came) = match self.choose(wanted.output, &input) {
            Choice::AsItCame(output) => (Plan::default(), output),
            Choice::Kinds(kinds) => {
                (converter.plan(&input.source, &kinds, self.must_render(&wanted, &input))?, Output::Original)
            }
        };
        let mut bytes = self.follow(store, &plan, as_it_came, original, &wanted.extract)?;

        let rendered_kind = match (plan.output, plan.before.last()) {
            (Some(output), _) => output.to_string(),
            (None, Some(transform)) => transform.to.clone(),
            (None, None) => input.source.kind,
        };
        let mut after = plan.after.clone();
        after.extend(converter.sequence(plan.after.last().map_or(&rendered_kind, |last| &last.to))?);
        if !after.is_empty() {
            ensure!(!options.has_password(), Undecodable, "a transform would have to read a PDF that has a password");
            bytes = Box::new(converter.run(&after, &mut bytes)?);
        }
        let length = bytes.seek(SeekFrom::End(0))?;
        bytes.rewind()?;

        let is_untouched = plan.output.is_none() && plan.before.is_empty() && after.is_empty();
        let output = match after.last().map_or(&rendered_kind, |last| &last.to).as_str() {
            "pdf" if input.head.starts_with(b"%") || !is_untouched => Output::Pdf,
            _ if is_untouched => as_it_came,
            kind => serde_plain::from_str(kind).unwrap_or(Output::Raw),
        };
        let mut attributes = self.job.attributes.clone();
        if !is_untouched || as_it_came == Output::Raw {
            attributes.set("filter", "");
            attributes.set("file", "");
        }
        Ok(Payload {
            id: self.delivery.id,
            created: self.delivery.created,
            attributes,
            copies: self.copies(),
            output,
            length,
            bytes,
        })
    }

    fn input(&self, original: &mut Original) -> Result<Input> {
        let mut head = Vec::new();
        original.by_ref().take(64 << 10).read_to_end(&mut head)?;
        let decoding = match &self.job.decoded {
            Some(archived) if !self.is_routed() => archived.format.clone(),
            _ => detect_format(&self.job, original, &self.delivery.target.format)?.format,
        };
        original.rewind()?;
        Ok(Input { source: Source::of(&head, &decoding), head, decoding })
    }

    fn choose(&self, wanted: Option<Output>, Input { head, decoding, source }: &Input) -> Choice {
        let Destination { options, accepts, .. } = &self.destination;
        let usual = self.output();
        let output = if let Some(stated) = wanted.or(options.output) {
            stated
        } else if self.is_routed() && self.job.format.data == Some(Data::Scs) && scs::is_transformed(head) {
            Output::Raw
        } else if options.has_password() {
            Output::Pdf
        } else if !accepts.is_empty() {
            return Choice::Kinds(accepts.iter().filter(|kind| !self.has_form || *kind != "text").cloned().collect());
        } else if usual == Output::Text && decoding.is_drawn() {
            Output::Pdf
        } else if !source.has_pages
            && !self.has_form
            && self.converter().plan(source, &[usual.to_string()], false).is_err()
        {
            // Nobody asked for a conversion, so what we cannot convert goes as it is.
            Output::Original
        } else {
            usual
        };
        if output.is_as_it_came() { Choice::AsItCame(output) } else { Choice::Kinds(vec![output.to_string()]) }
    }

    /// Whether the job cannot go as it is, even if it is of a kind that the destination takes.
    fn must_render(&self, wanted: &Wanted, Input { head, decoding, source }: &Input) -> bool {
        let options = &self.destination.options;
        // What is asked for by name is made by us if we can, since it may differ from the job in more than kind.
        let is_remade = !self.is_routed()
            || decoding.has_script()
            || source.kind != "pdf" && wanted.output.or(options.output).is_some()
            || head.starts_with(b"\x1b") && source.kind == "pdf";
        self.has_form || options.has_password() || !wanted.extract.is_whole() || source.has_pages && is_remade
    }

    /// Does what a plan has up to and with our own rendering.
    fn follow(
        &self,
        store: &BlockingStore,
        plan: &Plan,
        as_it_came: Output,
        original: Original,
        extract: &Extract,
    ) -> Result<Box<dyn Bytes>> {
        let options = &self.destination.options;
        let Some(output) = plan.output else {
            let is_the_original =
                as_it_came == Output::Original && self.is_routed() && extract.is_whole() && !options.has_password();
            let bytes: Box<dyn Bytes> =
                if is_the_original { Box::new(original) } else { Box::new(self.render(store, as_it_came, extract)?) };
            return self.transform_before(plan, bytes);
        };
        if plan.before.is_empty() {
            return Ok(Box::new(self.render(store, output, extract)?));
        }
        let whole: Box<dyn Bytes> = if self.is_routed() {
            Box::new(original)
        } else {
            Box::new(self.render(store, as_it_came, &Extract::default())?)
        };
        let mut readable = self.transform_before(plan, whole)?;
        let decoding = decode::detect(&mut readable, &Format::default(), false)?;
        let options = options.locked(output, &self.variables)?;
        let converted = self.write_scratch_file(|out| {
            let remarks = render::convert(readable, &decoding, output, &options, extract, out)?;
            Ok(Rendering { decoded: None, remarks: remarks.of_output })
        });
        Ok(Box::new(converted?))
    }

    fn transform_before(&self, plan: &Plan, mut bytes: Box<dyn Bytes>) -> Result<Box<dyn Bytes>> {
        if plan.before.is_empty() { Ok(bytes) } else { Ok(Box::new(self.converter().run(&plan.before, &mut bytes)?)) }
    }

    fn render(&self, store: &BlockingStore, output: Output, extract: &Extract) -> Result<File> {
        let options = &self.destination.options.locked(output, &self.variables)?;
        self.write_scratch_file(|out| match self.delivery.bundle {
            Some(bundle) => self.composer(store).bundle(bundle, extract, output, options, out),
            None => render_job(store, self.job.id, &self.delivery.target.format, output, options, extract, out),
        })
    }

    fn write_scratch_file(&self, write: impl FnOnce(&mut dyn Write) -> Result<Rendering>) -> Result<File> {
        let mut out = BufWriter::with_capacity(CHUNK as usize, self.store.blobs.scratch_file()?);
        let Rendering { decoded, remarks } = write(&mut out)?;
        for remark in remarks {
            tracing::warn!(remark);
        }
        if decoded.is_some() {
            *lock(&self.decoded) = decoded;
        }
        let mut file = out.into_inner()?;
        file.rewind()?;
        Ok(file)
    }

    /// A routed job's sender may have asked for a number.
    fn copies(&self) -> u32 {
        let asked = if self.is_routed() { self.job.attributes.copies() } else { None };
        asked.or(self.destination.options.copies.map(|copies| copies.get().into())).unwrap_or(1)
    }
}
