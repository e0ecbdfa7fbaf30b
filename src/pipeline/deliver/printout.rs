//! A parcel as a printer, a program or a folder gets it: its text set as the options say, between set-up strings.

use std::io::{BufReader, BufWriter, Cursor, Read, Seek};

use super::{Attempt, Failure, Parcel, Wanted};
use crate::model::error::{Error, Result};
use crate::render::{Output, TextOptions, listing};

impl Attempt {
    pub(super) async fn printout(&self, wanted: Wanted) -> Result<Parcel> {
        let (mut parcel, options) = (self.parcel(wanted).await?, &self.destination.options);
        if parcel.output == Output::Text && options.text != TextOptions::default() {
            let source = BufReader::new(parcel.bytes);
            let set = self.rendering(move |attempt| {
                let mut out = BufWriter::new(attempt.store.scratch_file()?);
                let remarks = listing(source, &attempt.destination.options.text, attempt.letter.clone(), &mut out)?;
                Ok::<_, Error>((out.into_inner()?, remarks))
            });
            let (mut file, remarks) = set.await?;
            remarks.iter().for_each(|remark| tracing::warn!(remark));
            parcel.length = file.stream_position()?;
            file.rewind()?;
            parcel.bytes = Box::new(file);
        }
        let (before, after) = (options.before.0.clone(), options.after.0.clone());
        parcel.length += (before.len() + after.len()) as u64;
        parcel.bytes = Box::new(Cursor::new(before).chain(parcel.bytes).chain(Cursor::new(after)));
        Ok(parcel)
    }

    /// Sends each copy as a job of its own, to a printer that makes none. A retry goes on where this stopped.
    pub(super) async fn copy_by_copy<F: Future<Output = Result<String, Failure>>>(
        &self,
        mut parcel: Parcel,
        wanted: Wanted,
        send: impl Fn(Parcel) -> F,
    ) -> Result<String, Failure> {
        let copies = parcel.copies;
        let noted = if copies > 1 { self.progress().await? } else { None };
        let mut sent = noted.and_then(|note| note.parse().ok()).unwrap_or(0_u32);
        loop {
            parcel.copies = 1;
            let words = send(parcel).await?;
            sent += 1;
            if sent >= copies {
                return Ok(words);
            }
            self.set_progress(sent.to_string()).await?;
            parcel = self.printout(wanted.clone()).await?;
        }
    }
}
