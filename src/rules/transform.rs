//! `[transform.NAME]`: programs that turn one kind of data into another, and finding a way through them.

use std::collections::{BTreeMap, VecDeque};
use std::path::PathBuf;

use jiff::civil::Date;
use serde::Deserialize;
use toml::Spanned;

use super::compile::Checker;
use super::written::{Name, Several};
use super::{Program, Rules};
use crate::model::attributes::{Attributes, JobScope, normal_name};
use crate::model::condition::Condition;
use crate::model::problem::suggest;
use crate::model::template::Template;
use crate::model::units::{Period, Size};

/// The kinds that Spoolgate knows by itself.
const KINDS: [&str; 13] =
    ["pdf", "postscript", "pcl", "pclxl", "afp", "tiff", "jpeg", "png", "gif", "text", "line", "scs", "3270"];
const UNKNOWN: &str = "unknown";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Written {
    from: Several<String>,
    to: String,
    when: Option<Spanned<String>>,
    command: Spanned<Vec<Template>>,
    #[serde(default)]
    options: BTreeMap<String, String>,
    timeout: Option<Period>,
    memory: Option<Size>,
    max_output: Option<Size>,
}

#[derive(Debug, Clone)]
pub struct Transform {
    pub name: String,
    pub from: Vec<String>,
    pub to: String,
    when: Condition,
    command: Vec<Template>,
    /// Its options, with their defaults.
    options: BTreeMap<String, String>,
    /// Without its command.
    program: Program,
    pub max_output: Size,
}

impl Checker<'_> {
    pub(super) fn transform(&mut self, name: &Name, rule: &Written) -> Option<Transform> {
        let command = rule.command.get_ref();
        if command.first().is_none_or(|program| !program.names().is_empty()) {
            return self.wrong(rule.command.span(), "a command starts with its program, which is no template", None);
        }
        let is_unknown =
            |value: &String| value.strip_prefix("options.").is_none_or(|option| !rule.options.contains_key(option));
        if let Some(value) = command.iter().flat_map(Template::names).find(is_unknown) {
            let hint = "a command can use options.NAME, for each that has a default in options".to_owned();
            return self.wrong(rule.command.span(), format!("this command has no value \"{value}\""), hint);
        }
        let program = Program {
            command: Vec::new(),
            folder: self.source.resolve("."),
            timeout: rule.timeout.unwrap_or(Period::seconds(300)),
            memory: rule.memory,
        };
        Some(Transform {
            name: name.to_string(),
            from: rule.from.0.iter().map(|kind| kind.to_lowercase()).collect(),
            to: rule.to.to_lowercase(),
            when: self.condition(&rule.when, &JobScope)?,
            command: command.clone(),
            options: rule.options.clone(),
            program,
            max_output: rule.max_output.unwrap_or(Size(1 << 30)),
        })
    }

    /// Refuses a kind that nothing can be.
    pub(super) fn kind<'t>(&mut self, kind: &str, place: &Name, transforms: impl Iterator<Item = &'t Transform>) {
        let known: Vec<&str> = transforms.map(|transform| &*transform.to).chain(KINDS).chain([UNKNOWN]).collect();
        if !known.contains(&&*kind.to_lowercase()) {
            let hint = suggest(kind, &known).unwrap_or_else(|| format!("the kinds are {}", known.join(", ")));
            self.wrong::<()>(place.span(), format!("no data is of the kind \"{kind}\""), hint);
        }
    }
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
            // A sender must not be able to name a file, or to add a flag or code.
            if asked.len() > 64
                || asked.starts_with(['-', '.'])
                || !asked.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
            {
                return Err(format!(
                    "the job's option {name} may have only letters, digits and ._-, and must start with a letter or a digit"
                ));
            }
            *value = Some(asked)
                .filter(|asked| !asked.is_empty())
                .or(of_the_destination.get(name).map(String::as_str))
                .unwrap_or(value)
                .to_owned();
        }
        let values = serde_json::json!({ "options": options });
        let command =
            self.command.iter().map(|word| word.fill(&values).map_err(|cause| cause.0)).collect::<Result<_, _>>()?;
        Ok(Program { command, ..self.program.clone() })
    }
}

impl Rules {
    pub fn transform(&self, name: &str) -> Option<&Transform> {
        self.transforms.get(name)
    }

    /// Each transform's name and program: a path, or a bare name for `PATH`.
    pub fn transform_programs(&self) -> impl Iterator<Item = (&str, PathBuf)> {
        self.transforms.values().filter_map(|transform| {
            let program = transform.command.first()?.fill(&serde_json::json!({})).ok()?;
            let path = if program.contains('/') { transform.program.folder.join(program) } else { program.into() };
            Some((&*transform.name, path))
        })
    }

    /// The shortest chain from a kind to one that `is_wanted`; among equals, the first by name. It may be empty.
    pub fn chain(
        &self,
        from: &str,
        is_wanted: impl Fn(&str) -> bool,
        job: &Attributes,
        today: Date,
    ) -> Option<Vec<&Transform>> {
        let (mut open, mut seen) = (VecDeque::from([(from, Vec::new())]), vec![from]);
        while let Some((kind, chain)) = open.pop_front() {
            if is_wanted(kind) {
                return Some(chain);
            }
            for next in self.transforms.values().filter(|transform| transform.takes(kind, job, today)) {
                // One that keeps the kind leads nowhere, and runs only where options name it.
                if !seen.contains(&&*next.to) {
                    seen.push(&next.to);
                    open.push_back((&next.to, [&chain[..], &[next]].concat()));
                }
            }
        }
        None
    }
}
