//! Reading the rule files.

use std::path::{Path, PathBuf};

use super::compile::compile;
use super::rule_set::Rules;
use super::written::File;
use crate::model::problem::{Problem, Problems, Source};
use crate::model::schema;

impl Rules {
    /// Loads one file, or every `*.toml` of a folder in name order.
    pub fn load(path: &Path) -> Result<Self, Problems> {
        Self::load_with(path, None)
    }

    /// The same, with `changed` in the place of the file of its path.
    pub fn load_with(path: &Path, changed: Option<Source>) -> Result<Self, Problems> {
        let mut files = Self::files(path)?;
        if let Some(changed) = &changed {
            files.retain(|file| *file != changed.path);
        }
        let mut sources = files.iter().map(|file| Source::read(file)).collect::<Result<Vec<_>, _>>()?;
        sources.extend(changed);
        sources.sort_by(|a, b| a.path.cmp(&b.path));
        compile(&sources)
    }

    pub fn files(path: &Path) -> Result<Vec<PathBuf>, Problem> {
        if path.is_file() {
            return Ok(vec![path.to_owned()]);
        }
        let unreadable = |error| Problem::new(format!("cannot read the rules in {}: {error}", path.display()));
        let mut files = Vec::new();
        for entry in path.read_dir().map_err(unreadable)? {
            let file = entry.map_err(unreadable)?.path();
            if is_rule_file(&file) {
                files.push(file);
            }
        }
        files.sort();
        Ok(files)
    }

    /// The rules of one text that is not in a file.
    pub fn of(text: &str) -> Result<Self, Problems> {
        compile(&[Source { path: "rules.toml".into(), text: text.into() }])
    }

    /// The JSON Schema of a rule file.
    pub fn schema() -> serde_json::Value {
        schema::of::<File>("Spoolgate's rules")
    }
}

fn is_rule_file(file: &Path) -> bool {
    // Editors leave hidden copies beside the file that they have open.
    let is_hidden = file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    !is_hidden && file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}
