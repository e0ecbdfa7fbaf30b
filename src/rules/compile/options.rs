//! Checking formats, forms and options.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use super::checker::{Checker, Table};
use crate::decode::{Format, exit};
use crate::model::attributes::JobScope;
use crate::model::condition::Scope;
use crate::model::problem::suggest;
use crate::render::{Attach, Definition, Form, Options, named_font};
use crate::rules::need::Need;
use crate::rules::report::Report;
use crate::rules::transform::Transform;
use crate::rules::written::Name;

impl Checker<'_> {
    pub fn format(&mut self, name: &Name, format: &Format) -> Option<Format> {
        self.script(&format.script, exit::FUNCTION, "text", name.span())?;
        Some(format.clone())
    }

    pub fn form(&mut self, name: &Name, definition: &Definition) -> Option<Arc<Form>> {
        let read = |path: &Path| {
            std::fs::read(self.source.resolve(path)).map_err(|error| format!("cannot read {}: {error}", path.display()))
        };
        match Form::new(definition.clone(), &read) {
            Ok(form) => {
                self.found.contents.update(form.version.as_bytes());
                Some(form.into())
            }
            Err(cause) => self.wrong(name.span(), format!("form \"{name}\": {cause}"), None),
        }
    }

    pub fn options(
        &mut self,
        name: &Name,
        options: &Options,
        forms: &Table<Arc<Form>>,
        transforms: &Table<Transform>,
    ) -> Option<Options> {
        // The keys of options keep no places in the file, so each problem is shown at the section's name.
        if let Some(form) = &options.form {
            self.find(forms, &Name::new(name.span(), form.clone()))?;
        }
        for transform in &options.transforms {
            self.find(transforms, &Name::new(name.span(), transform.clone()))?;
        }
        let all_are_sound = transforms.entries.values().all(Option::is_some);
        for option in options.transform.keys() {
            if all_are_sound && !transforms.sound().any(|transform| transform.has_option(option)) {
                return self.wrong(name.span(), format!("no transform has an option \"{option}\""), None);
            }
        }
        let mut options = options.clone();
        options.password_file = options.password_file.map(|path| self.source.resolve(path));
        options.fallback_font = options.fallback_font.map(|path| self.source.resolve(path));
        self.accept(options.check(), name.span())?;
        if let Some(font) = &options.fallback_font {
            self.accept(named_font(font), name.span())?;
        }
        Some(options)
    }

    /// Checks the values that mail templates use. Options belong to no one report, so a field of any will do.
    pub fn mail(&mut self, name: &Name, options: &Options, reports: &Table<Arc<Report>>) {
        let mail = &options.mail;
        let fields: BTreeSet<_> =
            reports.sound().flat_map(|report| report.layout.fields().map(|(field, _)| field)).collect();
        let used: BTreeSet<_> = mail.subject.iter().chain(&mail.body).flat_map(|template| template.names()).collect();
        for value in &used {
            let hint = match value.split('.').collect::<Vec<_>>()[..] {
                ["fields", field, ..] if !fields.contains(field) => suggest(field, &fields),
                ["job", attribute, ..] if !JobScope.names().iter().any(|known| known == attribute) => {
                    suggest(attribute, JobScope.names())
                }
                _ => continue,
            };
            self.problem(name.span(), format!("a mail template of these options has no value \"{value}\""), hint);
        }
        if mail.attach == Some(Attach::Link) || used.contains("link") {
            self.needs(Need::Link, name.span());
        }
    }
}
