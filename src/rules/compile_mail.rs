//! Checking `mail.*` in options against the rest of the rules.

use std::collections::BTreeSet;

use super::compile::Checker;
use super::written::Name;
use super::{Need, Report};
use crate::model::attributes::JobScope;
use crate::model::condition::Scope;
use crate::model::problem::suggest;
use crate::render::{Attach, Options};

impl Checker<'_> {
    /// Options belong to no one report, so a field of any will do.
    pub fn mail<'r>(&mut self, name: &Name, options: &Options, reports: impl Iterator<Item = &'r Report>) {
        let mail = &options.mail;
        let fields: BTreeSet<_> = reports.flat_map(|report| report.layout.fields().map(|(field, _)| field)).collect();
        let used: BTreeSet<_> = mail.subject.iter().chain(&mail.body).flat_map(|template| template.names()).collect();
        for value in &used {
            let hint = match value.split('.').collect::<Vec<_>>()[..] {
                ["fields", field, ..] if !fields.contains(field) => suggest(field, &fields),
                ["job", attribute, ..] if !JobScope.names().iter().any(|known| known == attribute) => {
                    suggest(attribute, JobScope.names())
                }
                _ => continue,
            };
            self.wrong::<()>(name.span(), format!("a mail template of these options has no value \"{value}\""), hint);
        }
        if mail.attach == Some(Attach::Link) || used.contains("link") {
            self.needs(Need::Link, name.span());
        }
    }
}
