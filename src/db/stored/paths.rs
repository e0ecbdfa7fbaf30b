//! Stored paths, which follow the rules folder when it moves.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::rules::Address;

/// The folder at which the paths in rules start, given the setting `rules_dir`, which may name one file.
pub fn folder_of_rules(rules_dir: &Path) -> PathBuf {
    // Spelt as the rule compiler spells it: absolute, but with its links and `..`.
    let mut path = std::path::absolute(rules_dir).unwrap_or_else(|_| rules_dir.into());
    let is_named_as_a_file = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    if path.is_file() || (is_named_as_a_file && !path.exists()) {
        path.pop();
    }
    path
}

/// A path, or an address that may have one.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub enum Located<T> {
    /// It starts at the rules folder, wherever that is today.
    InRules { in_rules: T },
    /// Any other absolute path, a program's bare name, or a path that never had to do with the rules folder.
    Literal(T),
}

impl<T: HasPath> Located<T> {
    pub fn new(mut value: T, rules_folder: &Path) -> Self {
        if rules_folder.is_absolute()
            && let Some(path) = value.path_mut()
            && let Ok(rest) = path.strip_prefix(rules_folder)
        {
            *path = if rest.as_os_str().is_empty() { PathBuf::from(".") } else { rest.to_owned() };
            return Self::InRules { in_rules: value };
        }
        Self::Literal(value)
    }

    pub fn resolve(self, rules_folder: &Path) -> T {
        match self {
            Self::Literal(value) => value,
            Self::InRules { in_rules: mut value } => {
                if let Some(path) = value.path_mut() {
                    // Collecting the components drops a `.`.
                    *path = rules_folder.join(&*path).components().collect();
                }
                value
            }
        }
    }
}

pub trait HasPath {
    fn path_mut(&mut self) -> Option<&mut PathBuf>;
}

impl HasPath for PathBuf {
    fn path_mut(&mut self) -> Option<&mut PathBuf> {
        Some(self)
    }
}

impl HasPath for Address {
    fn path_mut(&mut self) -> Option<&mut PathBuf> {
        match self {
            Self::Folder(path) | Self::Program(path) => Some(path),
            Self::Lpd { .. } | Self::Socket { .. } | Self::Ipp(_) | Self::Mail(_) | Self::Fax(_) => None,
        }
    }
}
