//! Checking roles against the reports and recipients that they name.

use std::sync::Arc;

use super::checker::{Checker, Table};
use crate::model::problem::suggest;
use crate::rules::recipient::Roster;
use crate::rules::report::Report;
use crate::rules::role::{ADMIN, OPERATOR, Role, USER_PLACEHOLDER};
use crate::rules::written::{self, Name};

impl Checker<'_> {
    pub fn role(
        &mut self,
        name: &Name,
        rule: &written::Role,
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
            let condition = self.optional_condition(&rule.when, &report.scope)?;
            role.reports.push((report.clone(), condition));
        }
        for entry in &rule.recipients {
            let names = self.inbox_recipients(entry, &role, roster)?;
            role.recipients.extend(names);
        }
        Some(Arc::new(role))
    }

    /// Those whom one entry of a role's `recipients` stands for. It is `NAME` or `NAME:VALUE`, and may name a list.
    fn inbox_recipients(&mut self, entry: &Name, role: &Role, roster: &Roster) -> Option<Vec<String>> {
        let (name, value) = match entry.get_ref().split_once(':') {
            Some((name, value)) => (name, Some(value)),
            None => (entry.get_ref().as_str(), None),
        };
        let Some(members) = roster.0.get(name) else {
            return self.wrong(entry.span(), format!("unknown recipient \"{name}\""), suggest(name, roster.0.keys()));
        };
        let mut names = Vec::new();
        for member in members {
            let name = &member.name;
            if member.origin.is_some() != value.is_some() {
                let hint = format!(
                    "write \"NAME:VALUE\" or \"NAME:{USER_PLACEHOLDER}\" for a recipient that has `by`, and \"NAME\" for any other"
                );
                return self.wrong(entry.span(), format!("this does not name the bundles of \"{name}\""), hint);
            }
            if let Some((report, _)) = role.reports.iter().find(|(report, _)| !report.hidden_from(name).is_empty()) {
                let message =
                    format!("fields of \"{}\" are masked for \"{name}\", and this role would show them", report.name);
                let hint = "leave the report out of the role; its bundles are still in the inbox".to_owned();
                return self.wrong(entry.span(), message, hint);
            }
            names.push(match value {
                Some(value) => format!("{name}:{value}"),
                None => name.clone(),
            });
        }
        Some(names)
    }
}
