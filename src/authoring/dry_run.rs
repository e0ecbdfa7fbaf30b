//! Putting a job through the rules on paper: nothing is stored and nothing is sent.

use std::io::{Read, Seek};
use std::sync::Arc;

use jiff::Timestamp;

use crate::decode::{self, Decoding, Format};
use crate::model::attributes::Attributes;
use crate::model::error::{Kind, Result};
use crate::model::units::local_date;
use crate::pipeline::load::{Found, Indexer};
use crate::rules::{Decision, Question, Report, Rules};
use crate::split::Document;

pub struct Trial {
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
pub fn trial(
    rules: &Rules,
    mut job: Candidate<impl Read + Seek>,
    report: impl FnOnce(Option<Arc<Report>>) -> Option<Arc<Report>>,
) -> Result<Trial> {
    let first_page = &mut || decode::first_page(&mut job.bytes, job.format, job.as_sent).unwrap_or_default();
    let mut decision =
        rules.decide(Question { as_sent: job.as_sent, today: local_date(Timestamp::now()), first_page, explain: true });
    decision.report = report(decision.report.take()).filter(|_| decision.failure.is_none());
    let (mut documents, mut remarks, mut held, mut decoding) = (Vec::new(), Vec::new(), decision.held(), None);
    if let Some(report) = &decision.report {
        let decoding =
            decoding.insert(decode::detect_job(&mut job.bytes, &job.format.or(&report.format), &decision.attributes)?);
        let indexed = Indexer { report, job: &decision.attributes, decoding, line_limit: job.line_limit }.run(
            job.bytes,
            &mut |found| {
                if let Found::Document(document, addressing) = found {
                    documents.push((document, addressing.recipients()));
                }
                Ok(())
            },
        );
        match indexed {
            Ok((_, said)) => remarks = said,
            Err(error) if error.is(Kind::Undecodable) => (held, documents) = (Some(error.to_string()), Vec::new()),
            Err(error) => return Err(error),
        }
    }
    Ok(Trial { decision, decoding, documents, remarks, held })
}
