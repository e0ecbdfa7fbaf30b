//! Where a command's result goes.

use std::fmt::Display;
use std::fs::{File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use crate::model::error::{Context, Result};
use crate::ops::Download;
use crate::render::Output;

/// A line of the result. Unlike `println!`, a closed pipe is no panic.
pub fn say(line: impl Display) -> Result<()> {
    Ok(writeln!(io::stdout(), "{line}")?)
}

/// A message beside the result.
pub fn note(line: impl Display) {
    _ = writeln!(io::stderr(), "{line}");
}

pub fn note_remarks(remarks: &[String]) {
    for remark in remarks {
        note(format!("note: {remark}"));
    }
}

#[derive(clap::Args)]
pub struct Out {
    /// Write to this file instead of standard output
    #[arg(short = 'o', long = "output", value_name = "OUT")]
    path: Option<PathBuf>,
}

impl Out {
    /// Runs `write`. A file appears only if that succeeds, so half a result is never taken for a whole one.
    pub fn write<T>(&self, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
        let buffered = |sink: &mut dyn Write| -> Result<T> {
            let mut out = BufWriter::with_capacity(256 << 10, sink);
            let result = write(&mut out)?;
            out.flush()?;
            Ok(result)
        };
        let Some(path) = self.path.as_deref().filter(|path| *path != Path::new("-")) else {
            return buffered(&mut io::stdout().lock());
        };
        let unwritable = || format!("cannot write {}", path.display());
        let existing = path.symlink_metadata().ok();
        // Devices, pipes and links cannot be replaced.
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return buffered(&mut File::create(path).with_context(unwritable)?);
        }
        let permissions = existing.map_or(Permissions::from_mode(0o666), |existing| existing.permissions());
        let folder = path.parent().unwrap_or(Path::new("."));
        let partial = tempfile::Builder::new().permissions(permissions).tempfile_in(folder);
        // The error's own text would name the temporary file.
        let mut partial = partial.map_err(|error| io::Error::from(error.kind())).with_context(unwritable)?;
        let result = buffered(&mut partial)?;
        partial.persist(path).with_context(unwritable)?;
        Ok(result)
    }

    /// Writes an operation's file, and then its remarks.
    pub async fn save(self, download: Download) -> Result<()> {
        let remarks = download.write(move |writer| self.write(writer)).await?;
        note_remarks(&remarks);
        Ok(())
    }

    pub fn warn_if_text_is_named_pdf(&self, output: Output) {
        let ending = self.path.as_ref().and_then(|path| path.extension()).unwrap_or_default();
        if output == Output::Text && ending.eq_ignore_ascii_case("pdf") {
            note("note: this is text; --as pdf makes a PDF");
        }
    }
}
