//! The report wizard. The browser holds the rule file's text; the service holds only the sample, and only in memory.

use std::collections::VecDeque;
use std::io::{Cursor, Read};
use std::sync::{Arc, Mutex, PoisonError};

use axum::body::Body;
use bytes::Bytes;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

use super::documents::Place;
use super::rules::put_in_force;
use crate::archive;
use crate::authoring::suggest::Draft;
use crate::authoring::{Outcome, RuleFile, Sample};
use crate::decode::{Decoding, Format, Pages};
use crate::model::attributes::Attributes;
use crate::model::error::{Result, ensure};
use crate::model::problem::Problem;
use crate::rules::{Rules, SAMPLES, check_nothing_local_is_added, is_plain_name};
use crate::store::{JobId, Missing};
use crate::web::call::Call;
use crate::web::routes::read_body;

const LARGEST: usize = 16 << 20;
const MOST_KEPT: usize = 4;
const DOCUMENTS_SHOWN: usize = 200;

struct Kept {
    id: String,
    name: String,
    bytes: Bytes,
    job: Attributes,
    decoding: Decoding,
}

/// The latest few.
#[derive(Default)]
pub struct Samples(Mutex<VecDeque<Arc<Kept>>>);

fn kept(call: &Call) -> Result<Arc<Kept>> {
    let all = call.app.samples.0.lock().unwrap_or_else(PoisonError::into_inner);
    Ok(all
        .iter()
        .find(|kept| kept.id == call.key)
        .cloned()
        .ok_or(Missing("such sample any more; start the wizard again".into()))?)
}

impl Kept {
    fn outcome(&self, text: &str) -> Result<Outcome> {
        check_nothing_local_is_added("", text)?;
        Sample { bytes: Cursor::new(&self.bytes), job: &self.job, name: &self.name, shown: DOCUMENTS_SHOWN }
            .outcome(&Rules::of(text)?)
    }

    fn state(&self, draft: &Draft) -> Value {
        let text = draft.to_string();
        let mut state = json!({ "id": self.id, "text": text, "report": draft.report(), "problem": null });
        match self.outcome(&text) {
            Err(error) => state["problem"] = error.to_string().into(),
            Ok(Outcome { documents, count, pages, remarks }) => {
                let shown = documents.iter().map(|document| (document.to_json(), json!(document.provenance))).map(
                    |(mut row, values)| {
                        row["values"] = values;
                        row
                    },
                );
                (state["documents"], state["count"], state["pages"], state["remarks"]) =
                    (shown.collect(), count.into(), pages.into(), remarks.into());
            }
        }
        state
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Start {
    /// What to call the report.
    name: String,
    /// The sample, in place of the body. Either may have 16 MB.
    job: Option<JobId>,
}

pub async fn start(call: Call, Start { name, job }: Start, body: Body) -> Result<Value> {
    ensure!(is_plain_name(&name), Problem::new("a report's name has letters, digits and ._- here"));
    ensure!(call.rules.report(&name).is_err(), "there is a report \"{name}\" already");
    let (mut bytes, mut attributes, mut format) =
        (read_body(body, LARGEST).await?, Attributes::default(), Format::default());
    if let Some(id) = job {
        let (job, mut original) = (call.store.job(id).await?, call.store.original(id).await?);
        ensure!(
            job.bytes <= LARGEST as u64,
            Problem::new(format!("a sample may have {} MB; upload the start of this job", LARGEST >> 20))
        );
        call.store.audit("view", json!({ "job": id })).await?;
        let read = call.blocking(move |_| {
            let mut all = Vec::new();
            Ok(original.read_to_end(&mut all).map(|_| all)?)
        });
        (bytes, attributes, format) = (read.await?.into(), job.attributes, job.format);
    }
    ensure!(!bytes.is_empty(), Problem::new("name a job, or send a file"));
    call.blocking(move |call| {
        let suggestion =
            Sample { bytes: Cursor::new(&bytes), job: &attributes, name: &name, shown: 0 }.suggest(&format)?;
        let kept = Kept { id: crate::auth::secret()?, name, bytes, job: attributes, decoding: suggestion.decoding };
        let mut state = kept.state(&Draft::new(&suggestion.rules, &kept.name)?);
        (state["advice"], state["job"]) = (suggestion.remarks.into(), json!(kept.job));
        let mut all = call.app.samples.0.lock().unwrap_or_else(PoisonError::into_inner);
        all.push_front(kept.into());
        all.truncate(MOST_KEPT);
        Ok(state)
    })
    .await
}

pub async fn page(call: Call, Place { page: number }: Place) -> Result<Value> {
    let kept = kept(&call)?;
    call.blocking(move |_| {
        let mut pages = Pages::new(Cursor::new(&kept.bytes), &kept.decoding, false)?;
        while let Some(page) = pages.next()? {
            if page.number == number.get() {
                return Ok(json!({ "page": number, "lines": archive::lines_of(page) }));
            }
        }
        Err(Missing(format!("page {number} in the sample")).into())
    })
    .await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Trial {
    /// The rule file so far.
    text: String,
    /// Keys of the report, such as `field.account` or `split_by`, each with its new value; `null` removes one.
    #[serde(default)]
    set: serde_json::Map<String, Value>,
}

pub async fn trial(call: Call, Trial { text, set }: Trial) -> Result<Value> {
    let kept = kept(&call)?;
    call.blocking(move |_| {
        let mut draft = Draft::new(&text, &kept.name)?;
        set.iter().try_for_each(|(key, value)| draft.set(key, value)).map(|()| kept.state(&draft))
    })
    .await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Finished {
    text: String,
    /// The condition on jobs by which an interceptor captures them. None is written without one.
    when: Option<String>,
}

pub async fn save(call: Call, Finished { text, when }: Finished) -> Result<Value> {
    let kept = kept(&call)?;
    call.blocking(move |call| {
        let (outcome, sample) = (kept.outcome(&text)?, format!("{}.prn", kept.name));
        let documents = Some(&outcome.documents[..]).filter(|_| outcome.count <= DOCUMENTS_SHOWN);
        let text = Draft::new(&text, &kept.name)?.finished(when.as_deref(), &format!("{SAMPLES}/{sample}"), documents);
        put_in_force(
            call,
            &RuleFile { name: format!("{}.toml", kept.name), text, version: None },
            Some((&sample, &mut &kept.bytes[..])),
        )
    })
    .await
}
