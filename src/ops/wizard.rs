//! The report wizard. The browser holds the rule file's text; the service holds only the sample.

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::Arc;

use bytes::Bytes;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Admin;
use super::answers::{Indexed, PageLines, Source};
use super::documents::PageNumber;
use super::rule_files::{RuleFile, put_in_force};
use crate::authoring::suggest::Draft;
use crate::authoring::{LARGEST_SAMPLE, WizardSample};
use crate::db::jobs;
use crate::decode::Format;
use crate::model::attributes::Attributes;
use crate::model::error::{Result, ensure};
use crate::model::ids::JobId;
use crate::rules::is_plain_name;

pub const LARGEST_UPLOAD: usize = LARGEST_SAMPLE;

/// A report as it stands, and what it makes of the sample.
#[derive(Serialize, JsonSchema)]
pub struct WizardState {
    /// The sample's.
    pub id: String,
    /// The rule file so far.
    pub text: String,
    /// The report's keys, as the text has them.
    #[schemars(with = "BTreeMap<String, Value>")]
    pub report: Value,
    /// What is wrong with the text. The documents, their count, the pages and the remarks are there only if nothing is.
    pub problem: Option<String>,
    /// The first 200, and the unmatched ones.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub documents: Option<Vec<SampleDocument>>,
    /// How many documents there are, without the unmatched ones.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<usize>,
    /// How many the sample has.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pages: Option<u64>,
    /// What was odd in the sample.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub remarks: Option<Vec<String>>,
    /// At the start: what the suggestion decided, and what to check.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub advice: Option<Vec<String>>,
    /// At the start: the attributes of the sample's job.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<BTreeMap<String, String>>")]
    pub job: Option<Attributes>,
}

/// A document of a sample.
#[derive(Serialize, JsonSchema)]
pub struct SampleDocument {
    #[serde(flatten)]
    pub indexed: Indexed,
    /// Where each field's first value came from.
    pub values: Vec<Source>,
}

fn state(sample: &WizardSample, draft: &Draft) -> WizardState {
    let mut state = WizardState {
        id: sample.id.clone(),
        text: draft.to_string(),
        report: draft.report(),
        problem: None,
        documents: None,
        count: None,
        pages: None,
        remarks: None,
        advice: None,
        job: None,
    };
    match sample.outcome(&state.text) {
        Err(error) => state.problem = Some(error.to_string()),
        Ok(outcome) => {
            let shown = |document: &crate::split::Document| SampleDocument {
                indexed: document.into(),
                values: document.provenance.iter().map(Source::from).collect(),
            };
            state.documents = Some(outcome.documents.iter().map(shown).collect());
            state.count = Some(outcome.count);
            state.pages = Some(outcome.pages);
            state.remarks = Some(outcome.remarks);
        }
    }
    state
}

fn sample(caller: &Admin, id: &str) -> Result<Arc<WizardSample>> {
    caller.site.service()?.samples.get(id)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Start {
    /// What to call the report.
    pub name: String,
    /// The sample, in place of the body. Either may have 16 MB.
    pub job: Option<JobId>,
}

/// Starts on a job or on an `upload`, with a suggested report.
pub async fn start(caller: Admin, Start { name, job }: Start, upload: Bytes) -> Result<WizardState> {
    ensure!(is_plain_name(&name), Invalid, "a report's name has letters, digits and ._- here");
    ensure!(caller.rules()?.report(&name).is_err(), Conflict, "there is a report \"{name}\" already");
    let mut bytes = upload;
    let mut attributes = Attributes::default();
    let mut format = Format::default();
    if let Some(id) = job {
        let job = jobs::get(caller.store(), id).await?;
        let most = LARGEST_SAMPLE >> 20;
        ensure!(
            job.bytes <= LARGEST_SAMPLE as u64,
            Invalid,
            "a sample may have {most} MB; upload the start of this job"
        );
        caller.audit("view", json!({ "job": id })).await?;
        let reading = caller.blocking(move |store| {
            let mut all = Vec::new();
            store.wait(store.blobs.original(id))?.read_to_end(&mut all)?;
            Ok(all)
        });
        bytes = reading.await?.into();
        attributes = job.attributes;
        format = job.format;
    }
    ensure!(!bytes.is_empty(), Invalid, "name a job, or send a file");
    let id = crate::auth::secret()?;
    let admin = caller.clone();
    let starting = caller.blocking(move |_| {
        let (sample, suggestion) = WizardSample::new(id, name, bytes, attributes, &format)?;
        let state = state(&sample, &Draft::new(&suggestion.rules, &sample.name)?);
        let job = Some(sample.job.clone());
        admin.site.service()?.samples.keep(sample);
        Ok(WizardState { advice: Some(suggestion.remarks), job, ..state })
    });
    starting.await
}

pub async fn page(caller: Admin, id: String, PageNumber { page }: PageNumber) -> Result<PageLines> {
    let sample = sample(&caller, &id)?;
    caller.blocking(move |_| Ok(PageLines::of(page.get(), &sample.page(page.get())?))).await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Trial {
    /// The rule file so far.
    pub text: String,
    /// Keys of the report, such as `field.account` or `split_by`, each with its new value; `null` removes one.
    #[serde(default)]
    pub set: serde_json::Map<String, Value>,
}

/// Changes a report, and splits the sample by it.
pub async fn trial(caller: Admin, id: String, Trial { text, set }: Trial) -> Result<WizardState> {
    let sample = sample(&caller, &id)?;
    let trying = caller.blocking(move |_| {
        let mut draft = Draft::new(&text, &sample.name)?;
        for (key, value) in &set {
            draft.set(key, value)?;
        }
        Ok(state(&sample, &draft))
    });
    trying.await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Finished {
    /// The rule file.
    pub text: String,
    /// The condition on jobs by which an interceptor captures them. None is written without one.
    pub when: Option<String>,
}

/// Saves the report with its sample and its test, and puts it in force.
pub async fn save(caller: Admin, id: String, Finished { text, when }: Finished) -> Result<RuleFile> {
    let sample = sample(&caller, &id)?;
    let admin = caller.clone();
    let saving = caller.blocking(move |store| {
        let file = sample.rule_file(&text, when.as_deref())?;
        put_in_force(store, &admin, &file, Some((&sample.file_name(), &mut &sample.bytes[..])))
    });
    saving.await
}
