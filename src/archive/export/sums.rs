//! `SHA256SUMS`, as `sha256sum -c` reads it.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use ring::digest::{Context, SHA256};

use crate::model::units::Hex;

pub const NAME: &str = "SHA256SUMS";

fn sum_of(path: &Path) -> io::Result<String> {
    let (mut file, mut context, mut chunk) = (File::open(path)?, Context::new(&SHA256), vec![0; 64 << 10]);
    while let length @ 1.. = file.read(&mut chunk)? {
        context.update(&chunk[..length]);
    }
    Ok(Hex(context.finish().as_ref().into()).to_string().to_lowercase())
}

pub fn write<'a>(folder: &Path, files: impl Iterator<Item = &'a PathBuf>, out: &mut impl Write) -> io::Result<()> {
    for file in files {
        writeln!(out, "{}  {}", sum_of(file)?, file.strip_prefix(folder).unwrap_or(file).display())?;
    }
    Ok(())
}

/// The files that an earlier run listed, and that are not what it wrote.
pub fn changed(folder: &Path) -> Vec<PathBuf> {
    let listed = fs::read_to_string(folder.join(NAME)).unwrap_or_default();
    let files = listed.lines().filter_map(|line| line.split_once("  ")).map(|(sum, name)| (sum, folder.join(name)));
    files.filter(|(sum, file)| sum_of(file).is_ok_and(|own| own != *sum)).map(|(_, file)| file).collect()
}
