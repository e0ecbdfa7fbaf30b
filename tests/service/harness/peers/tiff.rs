//! TIFF, as libtiff reads it.

use std::process::Command;

use tempfile::NamedTempFile;

use crate::harness::Run;

/// What `tiffinfo` says of each page. Asserts that all of them decode without a warning.
#[track_caller]
pub fn pages(bytes: impl AsRef<[u8]>) -> Vec<String> {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    assert_eq!(Command::new("tiffinfo").arg("-D").arg(file.path()).run().fails(0), "");
    Command::new("tiffinfo").arg(file.path()).run().ok().split("TIFF Directory at").skip(1).map(Into::into).collect()
}

/// The dots, whatever their compression was.
pub fn dots(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let (file, plain) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
    std::fs::write(&file, bytes).unwrap();
    Command::new("tiffcp").args(["-c", "none"]).args([file.path(), plain.path()]).run().ok();
    std::fs::read(plain).unwrap()
}
