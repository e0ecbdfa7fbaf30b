//! Where a command's result goes.

use std::fmt::Display;
use std::fs::{File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use crate::model::error::{Context, Result};
use crate::render::{Options, Output};
use crate::store::{Contents, Store};

/// A line of the result. Unlike `println!`, a closed pipe is no panic.
pub fn say(line: impl Display) -> Result<()> {
    Ok(writeln!(io::stdout(), "{line}")?)
}

/// A message beside the result.
pub fn note(line: impl Display) {
    _ = writeln!(io::stderr(), "{line}");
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
        let buffered = |sink: &mut dyn Write| {
            let mut out = BufWriter::with_capacity(256 << 10, sink);
            write(&mut out).and_then(|result| Ok(out.flush().map(|()| result)?))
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
        let mut partial = partial.map_err(|error| io::Error::from(error.kind())).with_context(unwritable)?;
        let result = buffered(&mut partial)?;
        partial.persist(path).with_context(unwritable)?;
        Ok(result)
    }

    /// Writes something from the store.
    pub async fn render(self, store: Store, contents: Contents, output: Output, options: Options) -> Result<()> {
        let ending = self.path.as_ref().and_then(|path| path.extension()).unwrap_or_default();
        if output == Output::Text && ending.eq_ignore_ascii_case("pdf") {
            note("note: this is text; --as pdf makes a PDF");
        }
        let rendering =
            tokio::task::spawn_blocking(move || self.write(|out| store.render(&contents, output, &options, out)))
                .await??;
        rendering.remarks.iter().for_each(|remark| note(format!("note: {remark}")));
        Ok(())
    }
}
