//! The samples that the report wizard works on. They are kept only in memory.

use std::collections::VecDeque;
use std::io::Cursor;
use std::sync::{Arc, Mutex};

use bytes::Bytes;

use super::editor::RuleFile;
use super::sample::{Sample, SampleOutcome, Suggestion};
use super::suggest::Draft;
use crate::decode::{Decoding, Format, Pages};
use crate::model::attributes::Attributes;
use crate::model::error::{Error, Result};
use crate::model::page::Page;
use crate::rules::{Rules, SAMPLES, check_nothing_local_is_added};
use crate::system::lock;

pub const LARGEST_SAMPLE: usize = 16 << 20;
const MOST_KEPT: usize = 4;
const DOCUMENTS_SHOWN: usize = 200;

pub struct WizardSample {
    pub id: String,
    /// What its report is to be called.
    pub name: String,
    pub bytes: Bytes,
    pub job: Attributes,
    decoding: Decoding,
}

impl WizardSample {
    /// Also gives a first report for it.
    pub fn new(id: String, name: String, bytes: Bytes, job: Attributes, format: &Format) -> Result<(Self, Suggestion)> {
        let suggestion = Sample { bytes: Cursor::new(&bytes), job: &job, name: &name, shown: 0 }.suggest(format)?;
        Ok((Self { id, name, bytes, job, decoding: suggestion.decoding.clone() }, suggestion))
    }

    /// What the report in a rule file's `text` makes of it.
    pub fn outcome(&self, text: &str) -> Result<SampleOutcome> {
        check_nothing_local_is_added("", text)?;
        Sample { bytes: Cursor::new(&self.bytes), job: &self.job, name: &self.name, shown: DOCUMENTS_SHOWN }
            .outcome(&Rules::of(text)?)
    }

    pub fn page(&self, number: u64) -> Result<Page> {
        let mut pages = Pages::new(Cursor::new(&self.bytes), &self.decoding, false)?;
        while let Some(page) = pages.next()? {
            if page.number == number {
                return Ok(page.clone());
            }
        }
        Err(Error::not_found(format!("page {number} in the sample")))
    }

    /// Its name among the rules' samples.
    pub fn file_name(&self) -> String {
        format!("{}.prn", self.name)
    }

    /// A new rule file with the report of `text`, a test on this sample, and an interceptor if there is a `when`.
    pub fn rule_file(&self, text: &str, when: Option<&str>) -> Result<RuleFile> {
        let outcome = self.outcome(text)?;
        let documents = if outcome.count <= DOCUMENTS_SHOWN { Some(&outcome.documents[..]) } else { None };
        let text = Draft::new(text, &self.name)?.finished(when, &format!("{SAMPLES}/{}", self.file_name()), documents);
        Ok(RuleFile { name: format!("{}.toml", self.name), text, version: None })
    }
}

/// The latest few.
#[derive(Default)]
pub struct Samples(Mutex<VecDeque<Arc<WizardSample>>>);

impl Samples {
    pub fn keep(&self, sample: WizardSample) {
        let mut all = lock(&self.0);
        all.push_front(sample.into());
        all.truncate(MOST_KEPT);
    }

    pub fn get(&self, id: &str) -> Result<Arc<WizardSample>> {
        let found = lock(&self.0).iter().find(|sample| sample.id == id).cloned();
        found.ok_or_else(|| Error::not_found("such sample any more; start the wizard again"))
    }
}
