//! Barcodes, as ZBar and libdmtx read them from a picture.

use std::path::Path;
use std::process::Command;

use crate::harness::Run;

/// Each as `TYPE:value`, sorted. ZBar reads every page of a TIFF.
pub fn zbar(picture: &Path) -> Vec<String> {
    let read = Command::new("zbarimg").args(["-q", "--nodbus", "-Supca.enable"]).arg(picture).run().ok();
    let mut codes: Vec<_> = read.lines().map(String::from).collect();
    codes.sort();
    codes
}

pub fn data_matrix(picture: &Path) -> String {
    Command::new("dmtxread").args(["-N1", "-m30000"]).arg(picture).run().ok()
}
