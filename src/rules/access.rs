//! What somebody with some roles may see and do.

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::civil::Date;
use regex::Regex;

use super::address::Address;
use super::report::Report;
use super::role::{ADMIN, OPERATOR, Role, USER_PLACEHOLDER};
use super::rule_set::Rules;
use crate::model::attributes::Attributes;
use crate::model::condition::{Condition, Fact, Requirement};
use crate::split::{Document, DocumentFacts};

/// One person's roles, in one set of rules.
#[derive(Debug, Clone)]
pub struct Access {
    pub user: String,
    pub is_admin: bool,
    /// Every admin is one too.
    pub is_operator: bool,
    roles: Vec<Arc<Role>>,
}

impl Rules {
    /// A role that the rules no longer have gives nothing.
    pub fn access(&self, user: &str, roles: &[String]) -> Access {
        let has = |name: &str| roles.iter().any(|role| role == name);
        let own = roles.iter().filter_map(|name| self.roles.get(name).cloned()).collect();
        Access { user: user.into(), is_admin: has(ADMIN), is_operator: has(ADMIN) || has(OPERATOR), roles: own }
    }
}

/// A `*` stands for what cannot lead to another domain or host.
fn fits(pattern: &str, text: &str) -> bool {
    let parts: Vec<_> = pattern.split('*').map(regex::escape).collect();
    Regex::new(&format!("^{}$", parts.join("[A-Za-z0-9._+-]*"))).is_ok_and(|pattern| pattern.is_match(text))
}

impl Access {
    fn grants(&self) -> impl Iterator<Item = &(Arc<Report>, Option<Condition>)> {
        self.roles.iter().flat_map(|role| &role.reports)
    }

    /// `None` for all.
    pub fn reports(&self) -> Option<BTreeSet<String>> {
        (!self.is_admin).then(|| self.grants().map(|(report, _)| report.name.clone()).collect())
    }

    pub fn reads_documents(&self) -> bool {
        self.is_admin || self.grants().next().is_some()
    }

    /// Unmatched pages are anybody's, and so are those of a document in which a tested field changes, or has any
    /// value that fails the test.
    pub fn allows(&self, name: &str, document: &Document, job: &Attributes, today: Date) -> bool {
        let allows = |(report, condition): &(Arc<Report>, Option<Condition>)| {
            let is_met = |condition: &Condition| {
                let is_mixed = document.unmatched || document.varying.iter().any(|field| condition.mentions(field));
                let holds = |document: &Document| {
                    condition.holds(&DocumentFacts { scope: &report.scope, document, job }, today)
                };
                let mut several = document
                    .fields
                    .iter()
                    .filter(|(name, fact)| fact.values().len() > 1 && condition.mentions(&name.to_lowercase()));
                let holds_for_each = |(name, fact): (&String, &Fact)| {
                    let mut narrowed = Document {
                        fields: document.fields.clone(),
                        pages: document.pages.clone(),
                        ..Document::default()
                    };
                    fact.values().into_iter().all(|value| {
                        narrowed.fields.insert(name.clone(), Fact::One(value.clone()));
                        holds(&narrowed)
                    })
                };
                !is_mixed && holds(document) && several.all(holds_for_each)
            };
            report.name == name && condition.as_ref().is_none_or(is_met)
        };
        self.is_admin || self.grants().any(allows)
    }

    /// What an index can do to find the allowed documents of some reports.
    pub fn requirements(&self, reports: &[String], today: Date) -> Vec<Requirement> {
        match self.grants().filter(|(report, _)| reports.contains(&report.name)).collect::<Vec<_>>()[..] {
            [(report, Some(condition))] if !self.is_admin => condition
                .requirements(today)
                .into_iter()
                .filter(|needed| report.scope.0.contains_key(&needed.name))
                .collect(),
            _ => Vec::new(),
        }
    }

    /// Those whose bundles are in the inbox.
    pub fn recipients(&self) -> Vec<String> {
        // With a `#`, a name could stand for the second row of somebody else's key.
        let names = self
            .roles
            .iter()
            .flat_map(|role| &role.recipients)
            .filter(|name| !name.contains(USER_PLACEHOLDER) || !self.user.contains('#'));
        names.map(|name| name.replace(USER_PLACEHOLDER, &self.user)).collect()
    }

    /// Names, and patterns with `*`.
    pub fn places(&self) -> Vec<String> {
        self.roles
            .iter()
            .flat_map(|role| role.send_to.clone())
            .chain(self.recipients().into_iter().filter(|name| !name.contains(':')))
            .collect()
    }

    /// Whether pages that this person can read may be sent there.
    pub fn may_send_to(&self, to: &str) -> bool {
        let is_remote = !to.contains(':') || Address::from_data(to).is_ok();
        is_remote && (self.is_admin || self.places().iter().any(|pattern| fits(pattern, to)))
    }

    /// Whether any pages may be. An operator who could name a mailbox could read them all.
    pub fn may_divert_to(&self, to: &str) -> bool {
        self.is_operator && !to.contains(':') || self.is_admin && self.may_send_to(to)
    }

    pub fn may_submit_to(&self, queue: &str) -> bool {
        self.is_operator || self.roles.iter().flat_map(|role| &role.submit_to).any(|pattern| fits(pattern, queue))
    }
}
