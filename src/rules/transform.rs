//! `[transform.NAME]`: a program that turns one kind of data into another.

use std::collections::BTreeMap;
use std::path::PathBuf;

use jiff::civil::Date;

use super::program::Program;
use crate::model::attributes::{Attributes, normal_name};
use crate::model::condition::Condition;
use crate::model::template::Template;
use crate::model::units::Size;

#[derive(Debug, Clone)]
pub struct Transform {
    pub name: String,
    pub from: Vec<String>,
    pub to: String,
    pub(super) when: Condition,
    pub(super) command: Vec<Template>,
    /// Its options, with their defaults.
    pub(super) options: BTreeMap<String, String>,
    /// Without its command.
    pub(super) program: Program,
    pub max_output: Size,
}

impl Transform {
    pub fn takes(&self, kind: &str, job: &Attributes, today: Date) -> bool {
        self.from.iter().any(|own| own == kind) && self.when.holds(job, today)
    }

    pub fn has_option(&self, name: &str) -> bool {
        self.options.contains_key(name)
    }

    /// Each option is the job's, or else the destination's, or else the default.
    pub fn program(&self, job: &Attributes, of_the_destination: &BTreeMap<String, String>) -> Result<Program, String> {
        let mut options = self.options.clone();
        for (name, value) in &mut options {
            let asked = job.get(&normal_name(&format!("option.{name}")));
            if !is_harmless(asked) {
                return Err(format!(
                    "the job's option {name} may have only letters, digits and ._-, and must start with a letter or a digit"
                ));
            }
            if !asked.is_empty() {
                *value = asked.to_owned();
            } else if let Some(given) = of_the_destination.get(name) {
                *value = given.clone();
            }
        }
        let values = serde_json::json!({ "options": options });
        let command =
            self.command.iter().map(|word| word.fill(&values).map_err(|cause| cause.0)).collect::<Result<_, _>>()?;
        Ok(Program { command, ..self.program.clone() })
    }

    /// A path, or a bare name for `PATH`.
    pub(super) fn executable(&self) -> Option<PathBuf> {
        let program = self.command.first()?.fill(&serde_json::json!({})).ok()?;
        Some(if program.contains('/') { self.program.folder.join(program) } else { program.into() })
    }
}

/// A sender must not be able to name a file, or to add a flag or code.
fn is_harmless(option: &str) -> bool {
    option.len() <= 64
        && !option.starts_with(['-', '.'])
        && option.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
}
