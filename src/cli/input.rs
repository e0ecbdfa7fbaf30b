//! The print file that a command is given.

use std::fs::File;
use std::io::{self, Seek};
use std::path::Path;

use super::output::note;
use crate::decode::Format;
use crate::model::error::{Context, Result};
use crate::ops::files::PrintFile;
use crate::ops::intake;

/// Opens a file, or standard input for `-`. Detection reads the start twice, so a pipe is copied first.
pub fn open(path: &Path) -> Result<File> {
    let open = || -> io::Result<File> {
        let mut file = File::open(if path == Path::new("-") { Path::new("/dev/stdin") } else { path })?;
        if file.metadata()?.is_file() {
            return Ok(file);
        }
        let mut copy = tempfile::tempfile()?;
        io::copy(&mut file, &mut copy)?;
        copy.rewind()?;
        Ok(copy)
    };
    open().with_context(|| format!("cannot read {}", path.display()))
}

/// Also says which keys of the format had to be detected.
pub fn open_and_detect(path: &Path, stated: &Format) -> Result<PrintFile> {
    let file = PrintFile::new(open(path)?, intake::attributes_of_file(path, "", "submit"), stated)?;
    let detected = file.decoding.detected(stated);
    if !detected.is_empty() {
        note(format!("note: detected {detected}"));
    }
    Ok(file)
}
