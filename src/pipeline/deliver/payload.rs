//! A delivery, rendered and ready to send.

use std::io::Read;

use jiff::Timestamp;

use crate::model::attributes::Attributes;
use crate::model::error::Result;
use crate::model::ids::DeliveryId;
use crate::render::Output;

pub const CHUNK: u64 = 256 << 10;

pub struct Payload {
    pub id: DeliveryId,
    pub created: Timestamp,
    pub attributes: Attributes,
    pub copies: u32,
    pub output: Output,
    pub length: u64,
    /// Reading it blocks.
    pub bytes: Box<dyn Read + Send>,
}

impl Payload {
    /// The next bytes; none at the end.
    pub async fn chunk(&mut self) -> Result<Vec<u8>> {
        let mut bytes = std::mem::replace(&mut self.bytes, Box::new(std::io::empty()));
        let reading = tokio::task::spawn_blocking(move || {
            let mut chunk = Vec::new();
            bytes.by_ref().take(CHUNK).read_to_end(&mut chunk).map(|_| (chunk, bytes))
        });
        let (chunk, rest) = reading.await??;
        self.bytes = rest;
        Ok(chunk)
    }

    /// The job's name, or else its queue's.
    pub fn title(&self) -> &str {
        let names = ["name", "queue"].map(|name| self.attributes.get(name));
        names.into_iter().find(|name| !name.is_empty()).unwrap_or("report")
    }

    /// The same on every attempt, and never a path, whatever the sender called the job.
    pub fn file_name(&self) -> String {
        format!("{}-{}.{}", file_stem(self.title()), self.id, self.own_ending().unwrap_or(self.output.extension()))
    }

    /// A scan or a letter must keep its ending for its reader to open it.
    fn own_ending(&self) -> Option<&str> {
        let came_with_an_index = self.attributes.get("source") == "index" || self.attributes.is_exported();
        let (_, ending) = self.attributes.get("file").rsplit_once('.')?;
        let is_plain = ending.len() <= 5 && ending.chars().all(|c| c.is_ascii_alphanumeric());
        (came_with_an_index && self.output == Output::Original && is_plain).then_some(ending)
    }
}

/// The start of a file's name: never a path, whatever the title is.
pub fn file_stem(title: &str) -> String {
    let safe: String = title.chars().map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' }).take(48).collect();
    match safe.trim_matches(['_', '-']) {
        "" => "report".to_owned(),
        stem => stem.to_owned(),
    }
}
