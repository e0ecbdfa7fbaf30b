//! A report: how captured pages are split, indexed, kept and distributed.

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::Deserialize;

use super::distribution::Distribution;
use super::program::Program;
use crate::decode::Format;
use crate::model::condition::{Type, Value};
use crate::model::units::Period;
use crate::render::Form;
use crate::split::{Document, DocumentScope, Layout, Say, Table};

#[derive(Debug)]
pub struct Report {
    pub name: String,
    pub format: Format,
    pub form: Option<Arc<Form>>,
    pub layout: Layout,
    pub scope: DocumentScope,
    pub table: Option<Table>,
    pub postprocess: Option<Program>,
    pub(super) keep: Period,
    /// The date field from which `keep` counts, if not from arrival.
    pub(super) keep_from: Option<String>,
    pub versions: Option<u32>,
    pub full_text: bool,
    pub duplicates: Duplicates,
    /// The fields that link its documents to others.
    pub related_by: Vec<String>,
    /// The schedules that wait for it.
    pub awaited_by: Vec<String>,
    pub(super) distributions: Vec<Distribution>,
}

/// What becomes of a job whose bytes the report has already.
#[derive(Debug, Default, Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Duplicates {
    #[default]
    Keep,
    Skip,
    Hold,
}

impl Report {
    /// A day counts from its end, and a document with several dates from the latest.
    pub fn keep_until(&self, document: &Document, arrived: Timestamp) -> Option<Timestamp> {
        let fact = self.keep_from.as_ref().and_then(|field| document.fields.get(field));
        let values = fact.map(|fact| fact.values()).unwrap_or_default();
        let ends = values.into_iter().filter_map(|value| match value {
            Value::Date(date) => Some(end_of_day(*date)),
            _ => None,
        });
        self.keep.after(ends.max().unwrap_or(arrived))
    }

    pub fn is_distributed(&self) -> bool {
        !self.distributions.is_empty()
    }

    /// Tells the splitter which fields now choose the reader, so that it watches them.
    pub(super) fn add_distribution(&mut self, rule: Distribution) {
        for origin in rule.to.iter().filter_map(|member| member.recipient.origin.as_ref()) {
            self.layout.give_say(&origin.by, Say::Names);
        }
        let compared = rule.when.condition.requirements(Date::default());
        // A job that is not split is held whole instead.
        for (field, kind) in self.scope.0.iter().filter(|(field, _)| rule.when.condition.mentions(field)) {
            let say = match kind {
                _ if !self.layout.splits() => Say::None,
                Type::Text if compared.iter().any(|requirement| requirement.name == *field) => Say::Compared,
                Type::Text | Type::Integer => Say::Tested,
                Type::Decimal | Type::Date => Say::None,
            };
            self.layout.give_say(field, say);
        }
        self.distributions.push(rule);
    }

    /// The fields that any distribution of this report hides from a recipient.
    pub fn hidden_from(&self, recipient: &str) -> BTreeSet<String> {
        let names = |rule: &&Distribution| rule.to.iter().any(|member| member.recipient.name == recipient);
        self.distributions.iter().filter(names).flat_map(|rule| rule.mask.clone()).collect()
    }
}

fn end_of_day(date: Date) -> Timestamp {
    match date.tomorrow().and_then(|day| day.to_zoned_datetime(TimeZone::system())) {
        Ok(end) => end.timestamp(),
        // 9999-12-31 is how hosts write "never".
        Err(_) => Timestamp::MAX,
    }
}
