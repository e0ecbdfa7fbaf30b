//! A delivery, rendered and ready to send.

use std::io::{BufWriter, Read, Seek, Write};
use std::sync::PoisonError;

use anyhow::Result;
use jiff::Timestamp;
use tokio::runtime::Handle;

use super::compose::Composer;
use super::{Attempt, Wanted};
use crate::attributes::Attributes;
use crate::decode::{Data, scs};
use crate::render::Output;
use crate::rules::{Destination, Target};
use crate::store::{Decoded, DeliveryId};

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
        let usual =
            if options.has_password() { Output::Pdf } else { target.usual_output(self.delivery.bundle.is_none()) };
        options.output.unwrap_or(usual)
    }
}

impl Parcel {
    fn render(attempt: &Attempt, wanted: Wanted) -> Result<(Self, Option<Decoded>)> {
        let Attempt { store, delivery, job, destination: Destination { options, .. }, .. } = attempt;
        let (routed, format) = (delivery.bundle.is_none(), &delivery.target.format);
        let mut output = wanted.output.unwrap_or(attempt.output());
        let mut original = Handle::current().block_on(store.original(job.id))?;
        let mut head = Vec::new();
        original.by_ref().take(4096).read_to_end(&mut head)?;
        original.rewind()?;
        let is_pdf = head.trim_ascii_start().starts_with(b"%PDF-");
        if wanted.output.or(options.output).is_none() {
            // Nobody asked for a conversion, so what is ready to print, or has no text grid, goes as it is.
            let has_pages = |original: &mut _| {
                job.decoded
                    .clone()
                    .map_or_else(|| job.decode(original, format), Ok)
                    .map(|decoded| decoded.format.has_pages())
            };
            if routed && job.format.data == Some(Data::Scs) && scs::is_transformed(&head) {
                output = Output::Raw;
            } else if is_pdf {
                output = Output::Pdf;
            } else if output != Output::Original && !has_pages(&mut original)? {
                output = Output::Original;
            }
        }
        let is_ready = output == Output::Pdf && is_pdf && !options.has_password();
        let options = &options.locked(output, &attempt.letter)?;
        let (length, bytes, decoded): (_, Box<dyn Read + Send>, _) =
            if routed && wanted.extract.is_whole() && (output == Output::Original || is_ready) {
                (original.length, Box::new(original), None)
            } else {
                let mut out = BufWriter::with_capacity(CHUNK as usize, store.scratch_file()?);
                let rendering = match delivery.bundle {
                    Some(bundle) => attempt.composer().bundle(bundle, &wanted.extract, output, options, &mut out)?,
                    None => store.render_job(job.id, format, output, options, &wanted.extract, &mut out)?,
                };
                rendering.remarks.iter().for_each(|remark| tracing::warn!(remark));
                out.flush()?;
                let mut file = out.into_inner()?;
                let length = file.stream_position()?;
                file.rewind()?;
                (length, Box::new(file), rendering.decoded)
            };

        let mut attributes = job.attributes.clone();
        let copies =
            attributes.copies().filter(|_| routed).or(options.copies.map(|copies| copies.get().into())).unwrap_or(1);
        if output != Output::Original && !(is_pdf && output == Output::Pdf) {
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
            .filter(|_| self.attributes.get("source") == "index");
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
