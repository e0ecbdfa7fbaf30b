//! Other people's programs, each on loopback with a folder of its own. `tests/run` installs them.

pub mod authority;
pub mod chromium;
pub mod cups;
pub mod fop;
pub mod hylafax;
pub mod ipp;
pub mod lprng;
pub mod pdf;
pub mod postgres;
pub mod pr3287;
pub mod rlpr;
pub mod s3;
pub mod scanner;
pub mod slapd;
pub mod smtp;
pub mod tiff;

use std::path::{Path, PathBuf};
use std::process::Command;

/// A file of a package that `tests/run` unpacks rather than installs.
#[track_caller]
fn unpacked(package: &str, file: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/peers").join(package).join(file);
    assert!(path.exists(), "{} is missing: run tests/run, which unpacks it", path.display());
    path
}

/// A server that ends with the thread that starts it, even if it is never dropped.
fn ending_with_us(wrapper: &[&str], program: PathBuf) -> Command {
    let words = [wrapper, &["setpriv", "--pdeathsig", "TERM"]].concat();
    let mut command = Command::new(words[0]);
    command.args(&words[1..]).arg(program);
    command
}
