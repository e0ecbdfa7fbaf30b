//! Damaging a sample as real data goes wrong, to find where a report's rules would misdirect a page.
//!
//! The sample as it is says whose each page is. Each mutation changes a copy of its decoded pages, and so works for
//! every format. The copy is split and addressed as a load would, and compared with that truth. A page that is withheld
//! or unmatched, or whose job is held, reaches nobody and is no finding.

mod damage;
mod editing;
mod specimen;

use std::fs::File;
use std::io::{Read, Seek};

use crate::decode::{self, Format, Pages};
use crate::model::error::{Context, Result};
use crate::model::problem::Problem;
use crate::pipeline::load::Indexer;
use crate::pipeline::route;
use crate::rules::{RuleTest, Rules};
use damage::Damage;
use specimen::Specimen;

/// No more of a sample is decoded.
const MOST_PAGES: usize = 200;

/// A mutation that would misdirect a page.
#[derive(Debug)]
pub struct Finding {
    /// What was done to the sample.
    pub mutation: String,
    /// What became of its pages.
    pub outcome: String,
    /// How to change the rules.
    pub fix: String,
}

/// The first finding for each kind of damage. A sample needs two owners to give any. This blocks.
pub fn mutate(indexer: &Indexer, sample: impl Read + Seek) -> Result<Vec<Finding>> {
    if !indexer.decoding.has_pages() {
        return Ok(Vec::new());
    }
    let mut decoded = Pages::new(sample, indexer.decoding, false)?;
    let mut pages = Vec::new();
    while pages.len() < MOST_PAGES
        && let Some(page) = decoded.next()?
    {
        pages.push(page.clone());
    }
    let specimen = Specimen::new(indexer, pages)?;

    let mut findings = Vec::new();
    for damage in Damage::ALL {
        for mutant in damage.mutants(&specimen) {
            if let Some(outcome) = specimen.misdirection(&mutant)? {
                let fix = damage.fix(mutant.field, &indexer.report.layout);
                findings.push(Finding { mutation: mutant.description, outcome, fix });
                break;
            }
        }
    }
    Ok(findings)
}

/// A warning for each finding in the sample of each test. The tests must have passed. This blocks.
pub fn mutate_tests(rules: &Rules) -> Result<Vec<Problem>> {
    let mut warnings = Vec::new();
    for test in rules.tests().iter().filter(|test| !test.held) {
        for Finding { mutation, outcome, fix } in mutate_test(rules, test)? {
            let warning = test.failure.clone().reworded(format!("a page would be misdirected if {mutation}"));
            warnings.push(warning.and(&[outcome, format!("fix: {fix}")]));
        }
    }
    Ok(warnings)
}

fn mutate_test(rules: &Rules, test: &RuleTest) -> Result<Vec<Finding>> {
    let mut bytes = File::open(&test.sample).with_context(|| format!("cannot read {}", test.sample.display()))?;
    let mut as_sent = test.job.clone();
    as_sent.set("bytes", bytes.metadata()?.len());
    let unknown = Format::default();
    let decision = route::decide(rules, &as_sent, true, || decode::first_page(&mut bytes, &unknown, &as_sent))?;
    let report = if test.by_rules { &decision.report } else { &test.report };
    let Some(report) = report else { return Ok(Vec::new()) };
    let job = &decision.attributes;
    let decoding = decode::detect_job(&mut bytes, &unknown.or(&report.format), job)?;
    mutate(&Indexer { report, job, decoding: &decoding, line_limit: None }, bytes)
}
