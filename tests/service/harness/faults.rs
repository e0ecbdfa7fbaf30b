//! Faults below the service, through the library of `preload.rs`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use super::{Run, Site};

static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
    let library = Path::new(env!("CARGO_TARGET_TMPDIR")).join("libpreload.so");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/service/harness/preload.rs");
    Command::new("rustc")
        .args(["--edition", "2024", "--crate-type", "cdylib", "-O", source, "-o"])
        .arg(&library)
        .run()
        .ok();
    library
});

/// What was synced of a file or folder, by its name among the copies.
fn rebuild(synced: &Path, copy: &str, path: &Path) {
    let bytes = fs::read(synced.join(copy)).unwrap_or_default();
    if copy.starts_with("file") {
        return fs::write(path, bytes).unwrap();
    }
    fs::create_dir(path).unwrap();
    for (copy, name) in String::from_utf8(bytes).unwrap().lines().filter_map(|line| line.split_once(' ')) {
        rebuild(synced, copy, &path.join(name));
    }
}

impl Site {
    /// Starts the service, without waiting, under these variables of the library.
    pub fn launch_with_faults(&mut self, variables: &[String]) {
        let usual =
            [format!("LD_PRELOAD={}", LIBRARY.display()), format!("FAULT_FOLDER={}", self.path("data").display())];
        self.launch_under(
            &["env"].into_iter().chain(usual.iter().chain(variables).map(String::as_str)).collect::<Vec<_>>(),
        );
    }

    /// The variable that prepares for [`Self::lose_power`].
    pub fn keeping_what_is_synced(&self) -> String {
        fs::create_dir_all(self.path("synced")).unwrap();
        format!("FAULT_SYNCED={}", self.path("synced").display())
    }

    /// Kills the service, and leaves of its data folder only what was synced.
    pub fn lose_power(&mut self) {
        self.kill();
        // The library notes all that it finds at a start; without that note, nothing has been written since.
        if let Ok(root) = fs::read_to_string(self.path("synced/root")) {
            fs::remove_dir_all(self.path("data")).unwrap();
            rebuild(&self.path("synced"), &root, &self.path("data"));
        }
        fs::remove_dir_all(self.path("synced")).unwrap();
    }
}
