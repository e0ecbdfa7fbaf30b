//! Putting a job through the rules on paper: nothing is stored and nothing is sent.

use std::io::{Read, Seek};
use std::sync::Arc;

use crate::decode::{self, Decoding, Format};
use crate::model::attributes::Attributes;
use crate::model::error::{Kind, Result};
use crate::pipeline::load::{Found, Indexer};
use crate::pipeline::route;
use crate::rules::{Decision, Report, Rules};
use crate::split::Document;

pub struct DryRun {
    pub decision: Decision,
    pub decoding: Option<Decoding>,
    /// Each with the names of those who would get it.
    pub documents: Vec<(Document, Vec<String>)>,
    pub remarks: Vec<String>,
    /// Why the job would be held.
    pub held: Option<String>,
}

/// A job that need not be in the store.
pub struct Candidate<'a, R> {
    pub bytes: R,
    pub as_sent: &'a Attributes,
    /// What its session knew of its format.
    pub format: &'a Format,
    pub line_limit: Option<u64>,
}

/// `report` picks the report, given the one that the rules chose. This blocks.
pub fn dry_run(
    rules: &Rules,
    mut job: Candidate<impl Read + Seek>,
    report: impl FnOnce(Option<Arc<Report>>) -> Option<Arc<Report>>,
) -> Result<DryRun> {
    let mut decision =
        route::decide(rules, job.as_sent, true, || decode::first_page(&mut job.bytes, job.format, job.as_sent))?;
    let chosen = report(decision.report.take());
    decision.report = if decision.failure.is_none() { chosen } else { None };
    let mut run =
        DryRun { held: decision.held(), decision, decoding: None, documents: Vec::new(), remarks: Vec::new() };
    let Some(report) = &run.decision.report else { return Ok(run) };
    let attributes = &run.decision.attributes;
    let decoding = run.decoding.insert(decode::detect_job(&mut job.bytes, &job.format.or(&report.format), attributes)?);
    let mut documents = Vec::new();
    let indexer = Indexer { report, job: attributes, decoding, line_limit: job.line_limit };
    let indexed = indexer.run(job.bytes, &mut |found| {
        if let Found::Document(document, addressing) = found {
            documents.push((document, addressing.recipients()));
        }
        Ok(())
    });
    match indexed {
        Ok((_, remarks)) => {
            run.documents = documents;
            run.remarks = remarks;
        }
        Err(error) if error.is(Kind::Undecodable) => run.held = Some(error.to_string()),
        Err(error) => return Err(error),
    }
    Ok(run)
}
