//! The tests that stand beside the rules: a sample, and what must become of it.

use std::fs::File;

use super::dry_run::{Candidate, Trial, trial};
use crate::decode::Format;
use crate::model::error::{Context, Result};
use crate::model::problem::Problems;
use crate::rules::{RuleTest, Rules};

/// The error has one problem for each test that fails.
pub fn run_tests(rules: &Rules) -> Result<(), Problems> {
    let outcome = |test: &RuleTest| run(rules, test).unwrap_or_else(|error| vec![error.to_string()]);
    let failure = |test: &RuleTest| {
        Some(outcome(test))
            .filter(|differences| !differences.is_empty())
            .map(|differences| test.failure.clone().and(&differences))
    };
    let failures: Vec<_> = rules.tests().iter().filter_map(failure).collect();
    if failures.is_empty() { Ok(()) } else { Err(Problems(failures)) }
}

fn run(rules: &Rules, test: &RuleTest) -> Result<Vec<String>> {
    let bytes = File::open(&test.sample).with_context(|| format!("cannot read {}", test.sample.display()))?;
    let mut job = test.job.clone();
    job.set("bytes", bytes.metadata()?.len());
    let candidate = Candidate { bytes, as_sent: &job, format: &Format::default(), line_limit: None };
    let Trial { decision, documents, held, .. } =
        trial(rules, candidate, |chosen| if test.by_rules { chosen } else { test.report.clone() })?;

    let mut differences = Vec::new();
    let mut compare = |what: &str, expected: Option<String>, found: String| {
        differences.extend(
            expected
                .filter(|expected| *expected != found)
                .map(|expected| format!("{what}: expected {expected}, found {found}")),
        );
    };
    let names = |names: &[String]| {
        format!(
            "[{}]",
            names
                .iter()
                .map(String::as_str)
                .collect::<std::collections::BTreeSet<_>>()
                .into_iter()
                .collect::<Vec<_>>()
                .join(", ")
        )
    };
    if test.held || held.is_some() {
        compare(
            "the job",
            Some(if test.held { "held" } else { "not held" }.into()),
            held.map_or("not held".into(), |why| if test.held { "held".into() } else { format!("held: {why}") }),
        );
        return Ok(differences);
    }
    compare(
        "the report",
        test.report.as_ref().map(|report| report.name.clone()),
        decision.report.map_or("none".into(), |report| report.name.clone()),
    );
    compare(
        "the route",
        test.to.as_deref().map(names),
        names(&decision.targets.iter().map(|target| target.name().to_owned()).collect::<Vec<_>>()),
    );
    let Some(expected) = &test.documents else { return Ok(differences) };
    compare("the number of documents", Some(expected.len().to_string()), documents.len().to_string());
    for (number, (expected, (document, recipients))) in (1..).zip(expected.iter().zip(&documents)) {
        let of = |what: &str| format!("document {number}, {what}");
        compare(&of("pages"), expected.pages.as_ref().map(|pages| pages.replace(' ', "")), document.pages.to_string());
        compare(&of("unmatched"), Some(expected.unmatched.to_string()), document.unmatched.to_string());
        compare(&of("recipients"), expected.to.as_deref().map(names), names(recipients));
        for (name, value) in &expected.fields {
            let found = document
                .fields
                .iter()
                .find(|(known, _)| known.to_lowercase() == name.to_lowercase())
                .map(|(_, fact)| fact.values());
            let found: Vec<String> = found.unwrap_or_default().iter().map(ToString::to_string).collect();
            compare(&of(name), Some(format!("{:?}", plain(value).join(", "))), format!("{:?}", found.join(", ")));
        }
    }
    Ok(differences)
}

fn plain(value: &toml::Value) -> Vec<String> {
    match value {
        toml::Value::Array(values) => values.iter().flat_map(plain).collect(),
        toml::Value::String(text) => vec![text.clone()],
        other => vec![other.to_string()],
    }
}
