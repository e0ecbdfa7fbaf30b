//! A report definition from a sample, tried on that sample before anybody sees it.

use std::io::{Read, Seek};

use crate::authoring::suggest::{Definition, MAX_PAGES};
use crate::decode::{self, Decoding, Format, Pages};
use crate::model::attributes::Attributes;
use crate::model::error::Result;
use crate::pipeline::load::{Found, Indexer};
use crate::rules::Rules;
use crate::split::Document;

pub struct Suggestion {
    /// A format and a report.
    pub rules: String,
    pub decoding: Decoding,
    /// What was decided, and what to check.
    pub remarks: Vec<String>,
    pub outcome: SampleOutcome,
}

/// What a report makes of a sample.
#[derive(Default)]
pub struct SampleOutcome {
    /// The first few, and the unmatched ones.
    pub documents: Vec<Document>,
    /// Without the unmatched ones.
    pub count: usize,
    pub pages: u64,
    pub remarks: Vec<String>,
}

/// A sample, and what its report is to be called. Its methods block.
pub struct Sample<'a, R> {
    pub bytes: R,
    pub job: &'a Attributes,
    pub name: &'a str,
    /// How many documents an [`SampleOutcome`] has.
    pub shown: usize,
}

impl<R: Read + Seek> Sample<'_, R> {
    pub fn suggest(&mut self, stated: &Format) -> Result<Suggestion> {
        let decoding = decode::detect(&mut self.bytes, stated, false)?;
        let (mut pages, mut sample) = (Pages::new(&mut self.bytes, &decoding, false)?, Vec::new());
        while sample.len() < MAX_PAGES
            && let Some(page) = pages.next()?
        {
            sample.push(page.clone());
        }
        drop(pages);
        let mut definition = Definition::of(&sample);
        let mut tried = |definition: &Definition| {
            let rules = definition.to_toml(self.name, &decoding, stated);
            self.outcome(&Rules::of(&rules)?).map(|outcome| (rules, outcome))
        };
        // The types come from the first pages, and later ones may not keep to them.
        let (rules, outcome) = tried(&definition).or_else(|_| {
            definition.lenient = true;
            tried(&definition)
        })?;
        let remarks = decoding.doubt().map(|doubt| doubt.0).into_iter().chain(definition.remarks()).collect();
        Ok(Suggestion { rules, decoding, remarks, outcome })
    }

    pub fn outcome(&mut self, rules: &Rules) -> Result<SampleOutcome> {
        let (report, mut outcome) = (rules.report(self.name)?, SampleOutcome::default());
        let decoding = decode::detect(&mut self.bytes, &report.format, false)?;
        let indexer = Indexer { report, job: self.job, decoding: &decoding, line_limit: None };
        (outcome.pages, outcome.remarks) = indexer.run(&mut self.bytes, &mut |found| {
            if let Found::Document(document, _) = found {
                outcome.count += usize::from(!document.unmatched);
                if document.unmatched || outcome.count <= self.shown {
                    outcome.documents.push(document);
                }
            }
            Ok(())
        })?;
        Ok(outcome)
    }
}
