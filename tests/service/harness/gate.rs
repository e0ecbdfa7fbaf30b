//! A place at which a program that the rules name waits, so that a test can act while it is under way.

use std::fs;

use tempfile::TempDir;

use super::wait_until;

/// Shut at first. Dropping it lets every program through.
pub struct Gate(TempDir);

impl Gate {
    pub fn shut() -> Self {
        let folder = TempDir::with_prefix("gate-").unwrap();
        fs::write(folder.path().join("shut"), "").unwrap();
        Self(folder)
    }

    /// Shell commands that wait here.
    pub fn script(&self) -> String {
        let folder = self.0.path().display();
        format!("touch {folder}/reached; while [ -e {folder}/shut ]; do sleep 0.05; done")
    }

    #[track_caller]
    pub fn wait_for_a_program(&self) {
        wait_until("a program at the gate", || self.0.path().join("reached").exists());
    }

    pub fn open(&self) {
        fs::remove_file(self.0.path().join("shut")).unwrap();
    }
}
