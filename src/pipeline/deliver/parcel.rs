//! A delivery, rendered and ready to send.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, SeekFrom, Write};
use std::sync::PoisonError;

use jiff::Timestamp;
use tokio::runtime::Handle;

use super::compose::Composer;
use super::conversion::{Converter, Plan, Source};
use super::{Attempt, Wanted};
use crate::decode::{self, Data, Decoding, Format, Undecodable, scs};
use crate::model::attributes::Attributes;
use crate::model::error::{Result, ensure};
use crate::render::{self, Extract, Output};
use crate::rules::{Destination, Target};
use crate::store::{Bytes, Decoded, DeliveryId, Rendering};

const CHUNK: u64 = 256 << 10;

pub struct Parcel {
    pub id: DeliveryId,
    pub created: Timestamp,
    pub attributes: Attributes,
    pub copies: u32,
    pub output: Output,
    pub length: u64,
    /// Reading it blocks.
    pub bytes: Box<dyn Read + Send>,
}

impl Attempt {
    /// Renders the delivery, or some of it.
    pub async fn parcel(&self, wanted: Wanted) -> Result<Parcel> {
        let (parcel, decoded) = self.rendering(move |attempt| Parcel::render(attempt, wanted)).await?;
        if decoded.is_some() {
            *self.decoded.lock().unwrap_or_else(PoisonError::into_inner) = decoded;
        }
        Ok(parcel)
    }

    pub(super) fn composer(&self) -> Composer<'_> {
        Composer::new(&self.store, &self.rules, &self.delivery.target.binding, &self.letter)
    }

    /// What the delivery is rendered as, unless its data is ready to print or has no pages.
    pub(super) fn output(&self) -> Output {
        let target = Target { destination: self.destination.clone(), ..self.delivery.target.clone() };
        let options = &self.destination.options;
        let usual = match target.usual_output(self.delivery.bundle.is_none()) {
            Output::Original | Output::Text if self.has_form => Output::Pdf,
            _ if options.has_password() => Output::Pdf,
            usual => usual,
        };
        options.output.unwrap_or(usual)
    }
}

impl Attempt {
    /// The kinds that the delivery may go as; none if it goes as the host's own bytes, in the output that is given.
    fn kinds(
        &self,
        wanted: Option<Output>,
        source: &Source,
        decoding: &Decoding,
        head: &[u8],
    ) -> Result<Vec<String>, Output> {
        let (Destination { options, accepts, .. }, routed) = (&self.destination, self.delivery.bundle.is_none());
        let output = match (wanted.or(options.output), self.output()) {
            (Some(stated), _) => stated,
            _ if routed && self.job.format.data == Some(Data::Scs) && scs::is_transformed(head) => Output::Raw,
            _ if options.has_password() => Output::Pdf,
            _ if !accepts.is_empty() => {
                return Ok(accepts.iter().filter(|kind| !self.has_form || *kind != "text").cloned().collect());
            }
            (None, Output::Text) if decoding.is_drawn() => Output::Pdf,
            // Nobody asked for a conversion, so what we cannot convert goes as it is.
            (None, usual)
                if !source.has_pages
                    && !self.has_form
                    && self.converter().plan(source, &[usual.to_string()], false).is_err() =>
            {
                Output::Original
            }
            (None, usual) => usual,
        };
        if output.is_as_it_came() { Err(output) } else { Ok(vec![output.to_string()]) }
    }

    fn converter(&self) -> Converter<'_> {
        Converter {
            rules: &self.rules,
            job: &self.job.attributes,
            options: &self.destination.options,
            store: Some(&self.store),
        }
    }

    fn written(&self, write: impl FnOnce(&mut dyn Write) -> Result<Rendering>) -> Result<(File, Option<Decoded>)> {
        let mut out = BufWriter::with_capacity(CHUNK as usize, self.store.scratch_file()?);
        let Rendering { decoded, remarks } = write(&mut out)?;
        remarks.iter().for_each(|remark| tracing::warn!(remark));
        let mut file = out.into_inner()?;
        file.rewind()?;
        Ok((file, decoded))
    }

    fn rendered(&self, output: Output, extract: &Extract) -> Result<(File, Option<Decoded>)> {
        let options = &self.destination.options.locked(output, &self.letter)?;
        self.written(|out| match self.delivery.bundle {
            Some(bundle) => self.composer().bundle(bundle, extract, output, options, out),
            None => self.store.render_job(self.job.id, &self.delivery.target.format, output, options, extract, out),
        })
    }
}

impl Parcel {
    fn render(attempt: &Attempt, Wanted { output: wanted, extract }: Wanted) -> Result<(Self, Option<Decoded>)> {
        let Attempt { store, delivery, job, destination: Destination { options, .. }, .. } = attempt;
        let (routed, converter) = (delivery.bundle.is_none(), attempt.converter());
        let (mut original, mut head) = (Handle::current().block_on(store.original(job.id))?, Vec::new());
        original.by_ref().take(64 << 10).read_to_end(&mut head)?;
        let decoding = job
            .decoded
            .clone()
            .filter(|_| !routed)
            .map_or_else(|| job.decode(&mut original, &delivery.target.format), Ok)?
            .format;
        original.rewind()?;
        let source = Source::of(&head, &decoding);
        let (plan, own) = match attempt.kinds(wanted, &source, &decoding, &head) {
            Err(own) => (Plan::default(), own),
            Ok(kinds) => {
                // What is asked for by name is made by us if we can, since it may differ from the job in more than kind.
                let is_remade = !routed
                    || decoding.has_script()
                    || source.kind != "pdf" && wanted.or(options.output).is_some()
                    || head.starts_with(b"\x1b") && source.kind == "pdf";
                let must_render =
                    attempt.has_form || options.has_password() || !extract.is_whole() || source.has_pages && is_remade;
                (converter.plan(&source, &kinds, must_render)?, Output::Original)
            }
        };

        let is_its_own = plan.output.is_none() || !plan.before.is_empty();
        let (mut bytes, decoded): (Box<dyn Bytes>, _) = match plan.output.filter(|_| !is_its_own).unwrap_or(own) {
            Output::Original if routed && (plan.output.is_some() || extract.is_whole() && !options.has_password()) => {
                (Box::new(original), None)
            }
            output => attempt
                .rendered(
                    output,
                    &if is_its_own && plan.output.is_some() { Extract::default() } else { extract.clone() },
                )
                .map(|(file, decoded)| (Box::new(file) as _, decoded))?,
        };
        if !plan.before.is_empty() {
            bytes = Box::new(converter.run(&plan.before, &mut bytes)?);
            if let Some(output) = plan.output {
                let (decoding, options) =
                    (decode::detect(&mut bytes, &Format::default(), false)?, options.locked(output, &attempt.letter)?);
                let convert = |out: &mut dyn Write| render::convert(bytes, &decoding, output, &options, &extract, out);
                bytes = Box::new(
                    attempt
                        .written(|out| {
                            convert(out).map(|remarks| Rendering { decoded: None, remarks: remarks.of_output })
                        })?
                        .0,
                );
            }
        }
        let kind = plan
            .output
            .map(|output| output.to_string())
            .or(plan.before.last().map(|last| last.to.clone()))
            .unwrap_or(source.kind);
        let last = [plan.after.clone(), converter.sequence(plan.after.last().map_or(&kind, |last| &last.to))?].concat();
        if !last.is_empty() {
            ensure!(
                !options.has_password(),
                Undecodable("a transform would have to read a PDF that has a password".into())
            );
            bytes = Box::new(converter.run(&last, &mut bytes)?);
        }
        let length = bytes.seek(SeekFrom::End(0))?;
        bytes.rewind()?;
        let is_untouched = plan.output.is_none() && plan.before.is_empty() && last.is_empty();
        let output = match last.last().map_or(&kind, |last| &last.to).as_str() {
            "pdf" if head.starts_with(b"%") || !is_untouched => Output::Pdf,
            _ if is_untouched => own,
            kind => serde_plain::from_str(kind).unwrap_or(Output::Raw),
        };

        let mut attributes = job.attributes.clone();
        let copies =
            attributes.copies().filter(|_| routed).or(options.copies.map(|copies| copies.get().into())).unwrap_or(1);
        if !is_untouched || own == Output::Raw {
            attributes.set("filter", "");
            attributes.set("file", "");
        }
        Ok((Self { id: delivery.id, created: delivery.created, attributes, copies, output, length, bytes }, decoded))
    }

    /// The next bytes; none at the end.
    pub async fn chunk(&mut self) -> Result<Vec<u8>> {
        let mut bytes = std::mem::replace(&mut self.bytes, Box::new(std::io::empty()));
        let read = tokio::task::spawn_blocking(move || {
            let mut chunk = Vec::new();
            bytes.by_ref().take(CHUNK).read_to_end(&mut chunk).map(|_| (chunk, bytes))
        });
        let chunk;
        (chunk, self.bytes) = read.await??;
        Ok(chunk)
    }

    /// The job's name, or else its queue's.
    pub fn title(&self) -> &str {
        ["name", "queue"]
            .map(|name| self.attributes.get(name))
            .into_iter()
            .find(|name| !name.is_empty())
            .unwrap_or("report")
    }

    /// The same on every attempt, and never a path, whatever the sender called the job.
    pub fn file_name(&self) -> String {
        let stem = file_stem(self.title());
        // A scan or a letter must keep its ending for its reader to open it.
        let own = self
            .attributes
            .get("file")
            .rsplit_once('.')
            .map(|(_, ending)| ending)
            .filter(|_| self.attributes.get("source") == "index" || self.attributes.is_exported());
        let own = own.filter(|ending| {
            self.output == Output::Original && ending.len() <= 5 && ending.chars().all(|c| c.is_ascii_alphanumeric())
        });
        format!("{stem}-{}.{}", self.id, own.unwrap_or(self.output.extension()))
    }
}

/// The start of a file's name: never a path, whatever the title is.
pub fn file_stem(title: &str) -> String {
    let safe: String = title.chars().map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' }).take(48).collect();
    Some(safe.trim_matches(['_', '-'])).filter(|stem| !stem.is_empty()).unwrap_or("report").to_owned()
}
