//! Changing a rule file on behalf of somebody who has no account on this machine.
//!
//! A file is saved as it was typed, and only over the version that its editor saw. It comes into force with all the
//! other files, once they compile and their tests pass.

use std::fs;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::sync::Mutex;

use serde::Serialize;

use super::run_tests;
use crate::blobs::sync_folder;
use crate::config::RuleFolder;
use crate::model::error::{Context, Result, ensure};
use crate::model::problem::{Problem, Source};
use crate::rules::{Current, Rules, SAMPLES, check_nothing_local_is_added, is_plain_name};
use crate::system::lock;

pub struct Editor {
    folder: RuleFolder,
    current: Current,
    saving: Mutex<()>,
}

#[derive(Serialize, schemars::JsonSchema)]
pub struct RuleFile {
    pub name: String,
    pub text: String,
    /// `None` if there is no such file yet.
    pub version: Option<String>,
}

/// Whole or not at all, with the permissions of what it replaces.
fn write(path: &Path, bytes: &mut dyn Read) -> Result<()> {
    let mut write = || -> io::Result<()> {
        let folder = path.parent().unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        let mut draft = tempfile::NamedTempFile::new_in(folder)?;
        io::copy(bytes, &mut draft)?;
        path.metadata().map_or(Ok(()), |old| draft.as_file().set_permissions(old.permissions()))?;
        draft.as_file().sync_all()?;
        draft.persist(path)?;
        sync_folder(folder)
    };
    write().map_err(|error| Problem::new(format!("the service cannot write {}: {error}", path.display())).into())
}

impl Editor {
    pub fn new(folder: RuleFolder, current: Current) -> Self {
        Self { folder, current, saving: Mutex::default() }
    }

    pub fn names(&self) -> Result<Vec<String>> {
        Ok(Rules::files(&self.folder.path)?
            .iter()
            .filter_map(|file| Some(file.file_name()?.to_str()?.to_owned()))
            .collect())
    }

    pub fn read(&self, name: &str) -> Result<RuleFile> {
        ensure!(
            is_plain_name(name) && name.ends_with(".toml"),
            Problem::new("a rule file's name has letters, digits and ._-, and ends in .toml")
        );
        let path = self.folder.path.join(name);
        let text = match path.metadata() {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            _ => Some(Source::read(&path)?.text),
        };
        Ok(RuleFile {
            name: name.into(),
            version: text.as_ref().map(|text| blake3::hash(text.as_bytes()).to_string()),
            text: text.unwrap_or_default(),
        })
    }

    /// The rules that there would be with `text` in the place of `old`.
    pub fn check(&self, old: &RuleFile, text: &str) -> Result<Rules> {
        check_nothing_local_is_added(&old.text, text)?;
        let rules =
            self.folder.load_with(Some(Source { path: self.folder.path.join(&old.name), text: text.into() }))?;
        run_tests(&rules)?;
        Ok(rules)
    }

    /// Saves a file, perhaps with a new sample for its test, and puts the rules in force. This blocks.
    pub fn activate(&self, new: &RuleFile, sample: Option<(&str, &mut dyn Read)>) -> Result<()> {
        let _saving = lock(&self.saving);
        let old = self.read(&new.name)?;
        ensure!(
            old.version == new.version,
            Stale,
            "somebody else has saved this file meanwhile; compare your text with theirs"
        );
        let mut added = None;
        if let Some((name, bytes)) = sample {
            let path = added.insert(self.folder.path.join(SAMPLES).join(name));
            ensure!(
                is_plain_name(name) && !path.exists(),
                Conflict,
                "{SAMPLES}/{name} exists already, or is no plain name"
            );
            write(path, bytes)?;
        }
        let saved = self
            .check(&old, &new.text)
            .and_then(|rules| write(&self.folder.path.join(&new.name), &mut new.text.as_bytes()).map(|()| rules));
        if let (Some(sample), Err(_)) = (added, &saved) {
            fs::remove_file(sample).context("cannot take the sample back")?;
        }
        self.current.replace(saved?);
        metrics::gauge!("spoolgate_rules_current").set(1);
        tracing::info!(file = new.name, "activated the rules");
        Ok(())
    }
}
