//! A payload as a printer, a program or a folder gets it: its text set as the options say, between set-up strings.

use std::io::{BufReader, BufWriter, Cursor, Read, Seek};

use super::{Attempt, Failure, Payload, Wanted};
use crate::model::error::{Error, Result};
use crate::render::{Output, TextOptions, listing};

impl Attempt {
    pub(super) async fn printout(&self, wanted: Wanted) -> Result<Payload> {
        let mut payload = self.payload(wanted).await?;
        let options = &self.destination.options;
        if payload.output == Output::Text && options.text != TextOptions::default() {
            let source = BufReader::new(payload.bytes);
            let set = self.rendering(move |attempt, store| {
                let mut out = BufWriter::new(store.blobs.scratch_file()?);
                let remarks = listing(source, &attempt.destination.options.text, attempt.variables.clone(), &mut out)?;
                Ok::<_, Error>((out.into_inner()?, remarks))
            });
            let (mut file, remarks) = set.await?;
            remarks.iter().for_each(|remark| tracing::warn!(remark));
            payload.length = file.stream_position()?;
            file.rewind()?;
            payload.bytes = Box::new(file);
        }
        let before = options.before.0.clone();
        let after = options.after.0.clone();
        payload.length += (before.len() + after.len()) as u64;
        payload.bytes = Box::new(Cursor::new(before).chain(payload.bytes).chain(Cursor::new(after)));
        Ok(payload)
    }

    /// Sends each copy as a job of its own, to a printer that makes none. A retry goes on where this stopped.
    pub(super) async fn copy_by_copy<F: Future<Output = Result<String, Failure>>>(
        &self,
        mut payload: Payload,
        wanted: Wanted,
        send: impl Fn(Payload) -> F,
    ) -> Result<String, Failure> {
        let copies = payload.copies;
        let noted = if copies > 1 { self.progress().await? } else { None };
        let mut sent = noted.and_then(|note| note.parse().ok()).unwrap_or(0_u32);
        loop {
            payload.copies = 1;
            let reply = send(payload).await?;
            sent += 1;
            if sent >= copies {
                return Ok(reply);
            }
            self.set_progress(sent.to_string()).await?;
            payload = self.printout(wanted.clone()).await?;
        }
    }
}
