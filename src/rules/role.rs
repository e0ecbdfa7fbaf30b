//! `[role.NAME]`: what a role grants.

use std::sync::Arc;

use serde::Deserialize;
use toml::Spanned;

use super::compile::{Checker, Table};
use super::recipient::Roster;
use super::written::Name;
use super::{Report, Rules};
use crate::model::condition::Condition;
use crate::model::problem::{Problem, suggest};

pub const ADMIN: &str = "admin";
pub const OPERATOR: &str = "operator";
/// Stands for the user's name in a role's `recipients`.
pub const USER_PLACEHOLDER: &str = "{user}";

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Written {
    reports: Vec<Name>,
    when: Option<Spanned<String>>,
    recipients: Vec<Name>,
    send_to: Vec<String>,
    submit_to: Vec<String>,
}

#[derive(Debug)]
pub struct Role {
    /// Each with the condition, if there is one, in that report's types.
    pub reports: Vec<(Arc<Report>, Option<Condition>)>,
    pub recipients: Vec<String>,
    pub send_to: Vec<String>,
    pub submit_to: Vec<String>,
}

impl Checker<'_> {
    pub(super) fn role(
        &mut self,
        name: &Name,
        rule: &Written,
        reports: &Table<Arc<Report>>,
        roster: &Roster,
    ) -> Option<Arc<Role>> {
        if [ADMIN, OPERATOR].contains(&name.get_ref().as_str()) {
            return self.wrong(name.span(), format!("the role \"{name}\" is built in"), None);
        }
        let mut role = Role {
            reports: Vec::new(),
            recipients: Vec::new(),
            send_to: rule.send_to.clone(),
            submit_to: rule.submit_to.clone(),
        };
        for report in &rule.reports {
            let report = self.find(reports, report)?;
            let condition = self.condition(&rule.when, &report.scope)?;
            role.reports.push((report.clone(), rule.when.as_ref().map(|_| condition)));
        }
        for written in &rule.recipients {
            let (base, key) =
                written.get_ref().split_once(':').map_or((&**written.get_ref(), None), |(base, key)| (base, Some(key)));
            let Some(members) = roster.0.get(base) else {
                return self.wrong(
                    written.span(),
                    format!("unknown recipient \"{base}\""),
                    suggest(base, roster.0.keys()),
                );
            };
            for member in members {
                if member.origin.is_some() != key.is_some() {
                    let hint = format!(
                        "write \"NAME:VALUE\" or \"NAME:{USER_PLACEHOLDER}\" for a recipient that has `by`, and \"NAME\" for any other"
                    );
                    return self.wrong(
                        written.span(),
                        format!("this does not name the bundles of \"{}\"", member.name),
                        hint,
                    );
                }
                if let Some((report, _)) =
                    role.reports.iter().find(|(report, _)| !report.hidden_from(&member.name).is_empty())
                {
                    let message = format!(
                        "fields of \"{}\" are masked for \"{}\", and this role would show them",
                        report.name, member.name
                    );
                    return self.wrong(
                        written.span(),
                        message,
                        "leave the report out of the role; its bundles are still in the inbox".to_owned(),
                    );
                }
                role.recipients.push(key.map_or(member.name.clone(), |key| format!("{}:{key}", member.name)));
            }
        }
        Some(role.into())
    }
}

impl Rules {
    /// A role of the rules. The built-in ones are not among them.
    pub fn role(&self, name: &str) -> Option<&Arc<Role>> {
        self.roles.get(name)
    }

    pub fn check_role(&self, name: &str) -> Result<(), Problem> {
        let known: Vec<&str> = self.roles.keys().map(String::as_str).chain([ADMIN, OPERATOR]).collect();
        if known.contains(&name) {
            Ok(())
        } else {
            Err(Problem::new(format!("there is no role \"{name}\"")).hint(suggest(name, known)))
        }
    }
}
