//! The tests that stand beside the rules: a sample, and what must become of it.

use std::collections::BTreeSet;
use std::fs::File;

use super::dry_run::{Candidate, DryRun, dry_run};
use crate::decode::Format;
use crate::model::error::{Context, Result};
use crate::model::problem::Problems;
use crate::rules::{ExpectedDocument, RuleTest, Rules};
use crate::split::Document;

/// The error has one problem for each test that fails.
pub fn run_tests(rules: &Rules) -> Result<(), Problems> {
    let mut failures = Vec::new();
    for test in rules.tests() {
        let differences = run(rules, test).unwrap_or_else(|error| vec![error.to_string()]);
        if !differences.is_empty() {
            failures.push(test.failure.clone().and(&differences));
        }
    }
    if failures.is_empty() { Ok(()) } else { Err(Problems(failures)) }
}

#[derive(Default)]
struct Differences(Vec<String>);

impl Differences {
    /// What a test does not state is not compared.
    fn compare(&mut self, what: &str, expected: Option<String>, found: String) {
        if let Some(expected) = expected
            && expected != found
        {
            self.0.push(format!("{what}: expected {expected}, found {found}"));
        }
    }

    fn compare_document(
        &mut self,
        number: usize,
        expected: &ExpectedDocument,
        document: &Document,
        recipients: &[String],
    ) {
        let of = |what: &str| format!("document {number}, {what}");
        self.compare(
            &of("pages"),
            expected.pages.as_ref().map(|pages| pages.replace(' ', "")),
            document.pages.to_string(),
        );
        self.compare(&of("unmatched"), Some(expected.unmatched.to_string()), document.unmatched.to_string());
        self.compare(&of("recipients"), expected.to.as_deref().map(name_set), name_set(recipients));
        for (name, value) in &expected.fields {
            let field = document.fields.iter().find(|(known, _)| known.to_lowercase() == name.to_lowercase());
            let found: Vec<String> =
                field.iter().flat_map(|(_, fact)| fact.values()).map(ToString::to_string).collect();
            self.compare(&of(name), Some(format!("{:?}", plain(value).join(", "))), format!("{:?}", found.join(", ")));
        }
    }
}

fn run(rules: &Rules, test: &RuleTest) -> Result<Vec<String>> {
    let bytes = File::open(&test.sample).with_context(|| format!("cannot read {}", test.sample.display()))?;
    let mut job = test.job.clone();
    job.set("bytes", bytes.metadata()?.len());
    let candidate = Candidate { bytes, as_sent: &job, format: &Format::default(), line_limit: None };
    let DryRun { decision, documents, held, .. } =
        dry_run(rules, candidate, |chosen| if test.by_rules { chosen } else { test.report.clone() })?;
    match (test.held, held) {
        (true, Some(_)) => return Ok(Vec::new()),
        (true, None) => return Ok(vec!["the job: expected held, found not held".into()]),
        (false, Some(reason)) => return Ok(vec![format!("the job: expected not held, found held: {reason}")]),
        (false, None) => {}
    }
    let mut differences = Differences::default();
    let report = decision.report.map_or("none".into(), |report| report.name.clone());
    differences.compare("the report", test.report.as_ref().map(|report| report.name.clone()), report);
    let route: Vec<_> = decision.targets.iter().map(|target| target.name().to_owned()).collect();
    differences.compare("the route", test.to.as_deref().map(name_set), name_set(&route));
    if let Some(expected) = &test.documents {
        differences.compare("the number of documents", Some(expected.len().to_string()), documents.len().to_string());
        for (number, (expected, (document, recipients))) in (1..).zip(expected.iter().zip(&documents)) {
            differences.compare_document(number, expected, document, recipients);
        }
    }
    Ok(differences.0)
}

fn name_set(names: &[String]) -> String {
    let sorted: BTreeSet<&str> = names.iter().map(String::as_str).collect();
    format!("[{}]", Vec::from_iter(sorted).join(", "))
}

fn plain(value: &toml::Value) -> Vec<String> {
    match value {
        toml::Value::Array(values) => values.iter().flat_map(plain).collect(),
        toml::Value::String(text) => vec![text.clone()],
        other => vec![other.to_string()],
    }
}
