//! Checking transforms, and the kinds of data that rules name.

use super::checker::{Checker, Table};
use crate::model::attributes::JobScope;
use crate::model::problem::suggest;
use crate::model::template::Template;
use crate::model::units::{Period, Size};
use crate::rules::program::Program;
use crate::rules::transform::Transform;
use crate::rules::written::{self, File, Name};

/// The kinds that Spoolgate knows by itself.
const KINDS: [&str; 13] =
    ["pdf", "postscript", "pcl", "pclxl", "afp", "tiff", "jpeg", "png", "gif", "text", "line", "scs", "3270"];
const UNKNOWN: &str = "unknown";

impl Checker<'_> {
    pub fn transform(&mut self, name: &Name, rule: &written::Transform) -> Option<Transform> {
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

    /// Refuses a kind that a destination or a transform takes, but that nothing can be.
    pub fn kinds(&mut self, file: &File, transforms: &Table<Transform>) {
        let made = transforms.sound().map(|transform| transform.to.as_str());
        let known: Vec<&str> = made.chain(KINDS).chain([UNKNOWN]).collect();
        for (name, destination) in &file.destination {
            self.kinds_are_known(name, &destination.accepts, &known);
        }
        for name in file.transform.keys() {
            if let Some(Some(transform)) = transforms.entries.get(name.get_ref()) {
                self.kinds_are_known(name, &transform.from, &known);
            }
        }
    }

    fn kinds_are_known(&mut self, rule: &Name, kinds: &[String], known: &[&str]) {
        for kind in kinds {
            if !known.contains(&kind.to_lowercase().as_str()) {
                let hint = suggest(kind, known).unwrap_or_else(|| format!("the kinds are {}", known.join(", ")));
                self.problem(rule.span(), format!("no data is of the kind \"{kind}\""), hint);
            }
        }
    }
}
