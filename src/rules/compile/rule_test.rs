//! Checking the names in a `[[test]]`. It is run later, by `spoolgate check`.

use std::ops::Range;
use std::sync::Arc;

use super::checker::{Checker, Table};
use crate::model::attributes::Attributes;
use crate::rules::report::Report;
use crate::rules::rule_test::RuleTest;
use crate::rules::written;

impl Checker<'_> {
    pub fn test(&mut self, span: Range<usize>, rule: &written::Test, reports: &Table<Arc<Report>>) -> Option<RuleTest> {
        let mut job = Attributes::default();
        if rule.job.is_none() && rule.report.is_none() {
            return self.wrong(span, "a test needs a report, or a job's attributes to find one by", None);
        }
        let name = rule.sample.file_name().unwrap_or_default().display();
        job.set("name", &name);
        job.set("file", &name);
        for (name, value) in rule.job.iter().flatten() {
            self.attribute(name, span.clone())?;
            job.set(name, value);
        }
        Some(RuleTest {
            sample: self.source.resolve(&rule.sample),
            job,
            by_rules: rule.job.is_some(),
            report: self.optional(reports, &rule.report)?,
            held: rule.held,
            to: rule.to.clone(),
            documents: rule.documents.clone(),
            failure: self.source.problem(span, format!("the test of {} fails", rule.sample.display())),
        })
    }
}
