//! What somebody with some roles may see and do. Every question of access is answered here.

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::Date;
use regex::Regex;

use crate::db::documents::StoredDocument;
use crate::model::condition::{Condition, Fact, Requirement};
use crate::model::units::local_date;
use crate::rules::{ADMIN, Address, OPERATOR, Report, Role, Rules, USER_PLACEHOLDER};
use crate::split::{Document, DocumentFacts};

/// One person's roles, in one set of rules.
#[derive(Debug, Clone)]
pub struct Access {
    pub user: String,
    /// They run a command on this machine, and so can read the data folder anyway.
    pub is_local: bool,
    /// Everybody who is local is one too.
    pub is_admin: bool,
    /// Every admin is one too.
    pub is_operator: bool,
    roles: Vec<Arc<Role>>,
}

/// A `*` stands for what cannot lead to another domain or host.
fn fits(pattern: &str, text: &str) -> bool {
    let parts: Vec<_> = pattern.split('*').map(regex::escape).collect();
    Regex::new(&format!("^{}$", parts.join("[A-Za-z0-9._+-]*"))).is_ok_and(|pattern| pattern.is_match(text))
}

/// Unmatched and withheld pages may be anybody's, and so may those of a document in which a tested field changes, or has any value
/// that fails the test. A condition gives none of those.
fn is_wholly_within(condition: &Condition, report: &Report, stored: &StoredDocument, today: Date) -> bool {
    let document = &stored.document;
    let holds = |document: &Document| {
        condition.holds(&DocumentFacts { scope: &report.scope, document, job: &stored.attributes }, today)
    };
    let holds_for_each_value = |name: &String, fact: &Fact| {
        let mut narrowed =
            Document { fields: document.fields.clone(), pages: document.pages.clone(), ..Document::default() };
        fact.values().into_iter().all(|value| {
            narrowed.fields.insert(name.clone(), Fact::One(value.clone()));
            holds(&narrowed)
        })
    };
    let is_mixed =
        document.unmatched || document.is_withheld() || document.varying.iter().any(|field| condition.mentions(field));
    let mut lists = document
        .fields
        .iter()
        .filter(|(name, fact)| fact.values().len() > 1 && condition.mentions(&name.to_lowercase()));
    !is_mixed && holds(document) && lists.all(|(name, fact)| holds_for_each_value(name, fact))
}

impl Access {
    pub fn local() -> Self {
        Self { user: String::new(), is_local: true, is_admin: true, is_operator: true, roles: Vec::new() }
    }

    /// A role that the rules no longer have gives nothing.
    pub fn of(rules: &Rules, user: &str, roles: &[String]) -> Self {
        let has = |name: &str| roles.iter().any(|role| role == name);
        Self {
            user: user.into(),
            is_local: false,
            is_admin: has(ADMIN),
            is_operator: has(ADMIN) || has(OPERATOR),
            roles: roles.iter().filter_map(|name| rules.role(name).cloned()).collect(),
        }
    }

    fn grants(&self) -> impl Iterator<Item = &(Arc<Report>, Option<Condition>)> {
        self.roles.iter().flat_map(|role| &role.reports)
    }

    /// `None` for all.
    pub fn reports(&self) -> Option<BTreeSet<String>> {
        if self.is_admin { None } else { Some(self.grants().map(|(report, _)| report.name.clone()).collect()) }
    }

    pub fn reads_documents(&self) -> bool {
        self.is_admin || self.grants().next().is_some()
    }

    pub fn may_read(&self, stored: &StoredDocument) -> bool {
        self.may_read_on(stored, local_date(Timestamp::now()))
    }

    pub fn may_read_on(&self, stored: &StoredDocument, today: Date) -> bool {
        let allows = |(report, condition): &(Arc<Report>, Option<Condition>)| {
            report.name == stored.report
                && condition.as_ref().is_none_or(|condition| is_wholly_within(condition, report, stored, today))
        };
        // A rule that was found wrong has made the documents that a reindex replaced.
        self.is_admin || !stored.is_replaced && self.grants().any(allows)
    }

    /// What an index can do to find the allowed documents of some reports.
    pub fn requirements(&self, reports: &[String], today: Date) -> Vec<Requirement> {
        let grants: Vec<_> = self.grants().filter(|(report, _)| reports.contains(&report.name)).collect();
        match grants[..] {
            [(report, Some(condition))] if !self.is_admin => {
                let mut requirements = condition.requirements(today);
                requirements.retain(|needed| report.scope.0.contains_key(&needed.name));
                requirements
            }
            _ => Vec::new(),
        }
    }

    /// Those whose bundles are in the inbox.
    pub fn recipients(&self) -> Vec<String> {
        let names = self.roles.iter().flat_map(|role| &role.recipients);
        // With a `#`, a name could stand for the second row of somebody else's key.
        let safe = names.filter(|name| !name.contains(USER_PLACEHOLDER) || !self.user.contains('#'));
        safe.map(|name| name.replace(USER_PLACEHOLDER, &self.user)).collect()
    }

    /// Where the roles allow sending: names, and patterns with `*`.
    pub fn places(&self) -> Vec<String> {
        let own = self.recipients().into_iter().filter(|name| !name.contains(':'));
        self.roles.iter().flat_map(|role| role.send_to.clone()).chain(own).collect()
    }

    /// Whether pages that this person can read may be sent there.
    pub fn may_send_to(&self, to: &str) -> bool {
        let is_remote = !to.contains(':') || Address::from_data(to).is_ok();
        self.is_local || is_remote && (self.is_admin || self.places().iter().any(|pattern| fits(pattern, to)))
    }

    /// Whether any pages may be. An operator who could name a mailbox could read them all.
    pub fn may_divert_to(&self, to: &str) -> bool {
        self.is_operator && !to.contains(':') || self.is_admin && self.may_send_to(to)
    }

    pub fn may_submit_to(&self, queue: &str) -> bool {
        self.is_operator || self.roles.iter().flat_map(|role| &role.submit_to).any(|pattern| fits(pattern, queue))
    }
}
