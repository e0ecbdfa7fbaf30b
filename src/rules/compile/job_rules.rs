//! Checking attribute mappings, interceptors, routes and selectors.

use std::ops::Range;
use std::sync::Arc;

use super::checker::{Checker, Table};
use super::recipient::People;
use crate::decode::Format;
use crate::model::attributes::JobScope;
use crate::rules::destination::Destination;
use crate::rules::job_rules::{Interceptor, Mapping, ROUTING_FUNCTION, Route, Selector};
use crate::rules::recipient::Recipient;
use crate::rules::report::Report;
use crate::rules::written::{self, Name, Spanned};

impl Checker<'_> {
    pub fn mapping(&mut self, span: Range<usize>, rule: &written::Mapping) -> Option<Mapping> {
        self.script(&rule.script, ROUTING_FUNCTION, "lines", span.clone())?;
        let from: Option<Vec<_>> = rule
            .from
            .iter()
            .map(|(name, pattern)| Some((self.attribute(name.get_ref(), name.span())?, pattern.clone())))
            .collect();
        let mut set = Vec::new();
        for (name, value) in &rule.set {
            let parts = self.text_and_attributes(value)?;
            set.push((self.settable_attribute(name)?, parts));
        }
        let when = self.when(span, &rule.when, &JobScope)?;
        Some(Mapping { when, from: from?, set, script: rule.script.clone() })
    }

    /// Splits a value at its braces, into text and attribute names in turn.
    fn text_and_attributes(&mut self, value: &Spanned<String>) -> Option<Vec<String>> {
        let mut parts = Vec::new();
        for (index, part) in value.get_ref().split(['{', '}']).enumerate() {
            parts.push(if index % 2 == 0 { part.to_owned() } else { self.attribute(part, value.span())? });
        }
        Some(parts)
    }

    pub fn interceptor(
        &mut self,
        span: Range<usize>,
        rule: &written::Interceptor,
        reports: &Table<Arc<Report>>,
    ) -> Option<Interceptor> {
        let when = self.when(span, &rule.when, &JobScope);
        let report = self.find(reports, &rule.report);
        Some(Interceptor { when: when?, report: report?.clone(), consume: rule.consume })
    }

    pub fn route(
        &mut self,
        span: Range<usize>,
        rule: &written::Route,
        people: &People,
        destinations: &Table<Destination>,
        formats: &Table<Format>,
    ) -> Option<Route> {
        let when = self.when(span, &rule.when, &JobScope);
        let to = self.routed_to(&rule.to, people, destinations);
        let format = self.optional(formats, &rule.format);
        Some(Route { when: when?, to: to?, format: format?.unwrap_or_default() })
    }

    fn routed_to(
        &mut self,
        to: &Spanned<Vec<Name>>,
        people: &People,
        destinations: &Table<Destination>,
    ) -> Option<Vec<Recipient>> {
        let mut recipients = Vec::new();
        let mut online_only = None;
        for (recipient, span) in self.addressees(to, people, destinations)? {
            if recipient.origin.is_some() {
                let message =
                    format!("\"{}\" is chosen by a document's field, and a routed job has none", recipient.name);
                return self.wrong(span, message, "name it in a distribution".to_owned());
            }
            if recipient.terms.is_online_only() {
                online_only = Some(span);
            } else {
                recipients.push(recipient);
            }
        }
        if recipients.is_empty()
            && let Some(span) = online_only
        {
            let message = "with copies = 0 this route would send nothing, and a routed job is not archived";
            return self.wrong(span, message, None);
        }
        Some(recipients)
    }

    pub fn selector(
        &mut self,
        name: &Name,
        rule: &written::Selector,
        reports: &Table<Arc<Report>>,
    ) -> Option<Selector> {
        Some(Selector {
            name: name.to_string(),
            when: self.condition(&rule.when, &JobScope)?,
            report: self.find(reports, &rule.report)?.clone(),
            every: rule.every,
            keep_source: rule.source == written::Disposal::Keep,
            line_limit: rule.line_limit.map(Into::into),
            combine: rule
                .combine
                .iter()
                .map(|name| self.attribute(name.get_ref(), name.span()))
                .collect::<Option<_>>()?,
            exists: rule.exists,
        })
    }
}
