//! `explain`: which rules match a job or a file, why the others do not, and where each value comes from.

use std::fs::File;

use jiff::Timestamp;
use serde::Serialize;
use serde_json::json;

use super::Local;
use super::answers::{Indexed, Source};
use crate::authoring::{self, Candidate, DryRun};
use crate::db::{jobs, loads};
use crate::decode::{Decoding, Format};
use crate::model::attributes::Attributes;
use crate::model::error::{Result, ensure};
use crate::model::ids::JobId;
use crate::model::units::local_date;
use crate::rules::{Rules, Step};
use crate::split::DocumentFacts;

#[derive(Serialize)]
pub struct Explanation {
    /// As the rules leave them.
    pub attributes: Attributes,
    /// Each rule about jobs, and whether it matched.
    pub rules: Vec<Step>,
    /// Why the job would be held.
    pub held: Option<String>,
    /// Where routes would send it.
    pub to: Vec<String>,
    pub report: Option<String>,
    pub format: Option<Decoding>,
    pub remarks: Vec<String>,
    pub documents: Vec<ExplainedDocument>,
}

#[derive(Serialize)]
pub struct ExplainedDocument {
    #[serde(flatten)]
    pub indexed: Indexed,
    /// Who would get it.
    pub to: Vec<String>,
    pub values: Vec<Source>,
    /// Each distribution, and whether it matched.
    pub rules: Vec<Step>,
}

/// `report` is one to read it as, whatever the interceptors say.
pub fn file(rules: &Rules, bytes: File, as_sent: &Attributes, report: Option<&str>) -> Result<Explanation> {
    let forced = report.map(|name| rules.report(name).cloned()).transpose()?;
    let candidate = Candidate { bytes, as_sent, format: &Format::default(), line_limit: None };
    Ok(explained(authoring::dry_run(rules, candidate, |chosen| forced.or(chosen))?))
}

/// `change` lays other attributes over those that the job was sent with.
pub async fn job(
    caller: Local,
    rules: Rules,
    id: JobId,
    change: impl FnOnce(Attributes) -> Attributes,
    report: Option<&str>,
) -> Result<Explanation> {
    let store = caller.store();
    let mut forced = report.map(|name| rules.report(name).cloned()).transpose()?;
    let job = jobs::get(store, id).await?;
    ensure!(
        !job.is_cut_down,
        Conflict,
        "some pages of job {id} have expired, so the rules would not see what they saw"
    );
    let bytes = store.blobs.original(id).await?;
    let load = loads::latest_of(store, id).await?;
    // A job that a selector or an index file brought in has no interceptor, and stays with its report.
    if let Some(load) = load.as_ref().filter(|load| !load.intercepted && forced.is_none()) {
        forced = rules.report(&load.report).ok().cloned();
    }
    caller.audit("view", json!({ "job": id })).await?;
    let as_sent = change(job.attributes_as_sent().clone());
    let explaining = caller.blocking(move |_| {
        let line_limit = load.and_then(|load| load.line_limit);
        let candidate = Candidate { bytes, as_sent: &as_sent, format: &job.format, line_limit };
        Ok(explained(authoring::dry_run(&rules, candidate, |chosen| forced.or(chosen))?))
    });
    explaining.await
}

fn explained(DryRun { decision, decoding, documents, remarks, held }: DryRun) -> Explanation {
    let today = local_date(Timestamp::now());
    let mut explained = Vec::new();
    if let Some(report) = &decision.report {
        for (document, to) in documents {
            let facts = DocumentFacts { scope: &report.scope, document: &document, job: &decision.attributes };
            let values = document.provenance.iter().map(Source::from).collect();
            explained.push(ExplainedDocument {
                indexed: Indexed::from(&document),
                to,
                values,
                rules: report.explain(&facts, today),
            });
        }
    }
    Explanation {
        to: decision.targets.iter().map(|target| target.name().to_owned()).collect(),
        report: decision.report.map(|report| report.name.clone()),
        attributes: decision.attributes,
        rules: decision.steps,
        held,
        format: decoding,
        remarks,
        documents: explained,
    }
}
