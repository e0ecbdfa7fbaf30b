//! Editing rule files.

use std::io::Read;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::runtime::Handle;

use crate::authoring::RuleFile;
use crate::model::error::{Kind, Result};
use crate::rules::Rules;
use crate::store::JobId;
use crate::store::JobState;
use crate::web::call::Call;
use crate::web::routes::{Listed, Nothing};

/// The archived jobs that a check replays: so many of the latest, each up to this size.
const REPLAYED: (usize, u64) = (10, 32 << 20);
const MOST_DIFFERENCES: usize = 100;

pub async fn list(call: Call, _: Nothing) -> Result<Listed> {
    Ok(call.app.editor.names()?.into_iter().map(|name| json!({ "name": name })).collect())
}

pub async fn show(call: Call, _: Nothing) -> Result<Value> {
    Ok(json!(call.app.editor.read(&call.key)?))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Text {
    text: String,
    /// That of the file as it was read; `null` for a new one.
    version: Option<String>,
}

pub fn diff(old: &str, new: &str) -> String {
    similar::TextDiff::configure()
        .timeout(std::time::Duration::from_secs(2))
        .diff_lines(old, new)
        .unified_diff()
        .to_string()
}

fn replayed(call: &Call, new: &Rules) -> Result<(usize, Vec<Value>)> {
    let (runtime, mut differences, mut count) = (Handle::current(), Vec::new(), 0);
    let jobs = runtime.block_on(call.store.latest_jobs(&[JobState::Archived], JobId(i64::MAX)))?;
    for job in jobs.iter().filter(|job| job.bytes <= REPLAYED.1 && !job.is_cut_down).take(REPLAYED.0) {
        let Some(load) = runtime.block_on(call.store.load_of_job(job.id))? else { continue };
        let found = crate::authoring::replay(&call.store, &load, &call.rules, new)?
            .differences
            .into_iter()
            .take(MOST_DIFFERENCES);
        differences.extend(found.map(|one| json!({ "job": job.id, "change": one.change, "pages": one.pages, "before": one.before, "after": one.after })));
        count += 1;
    }
    Ok((count, differences))
}

pub async fn check(call: Call, Text { text, version }: Text) -> Result<Value> {
    call.blocking(move |call| {
        let old = call.app.editor.read(&call.key)?;
        let mut verdict = json!({ "diff": diff(&old.text, &text), "stale": old.version != version, "version": old.version, "problem": null });
        match call.app.editor.check(&old, &text) {
            Err(error) if error.is(Kind::Invalid) => verdict["problem"] = error.to_string().into(),
            rules => {
                let rules = rules?;
                let (count, differences) = replayed(call, &rules)?;
                (verdict["summary"], verdict["replayed"], verdict["differences"]) = (rules.summary().into(), count.into(), differences.into());
            }
        }
        Ok(verdict)
    })
    .await
}

/// This blocks.
pub fn put_in_force(call: &Call, file: &RuleFile, sample: Option<(&str, &mut dyn Read)>) -> Result<Value> {
    call.app.editor.activate(file, sample)?;
    let saved = call.app.editor.read(&file.name)?;
    Handle::current()
        .block_on(call.store.audit("rules", json!({ "file": file.name, "from": file.version, "to": saved.version })))?;
    Ok(json!(saved))
}

pub async fn activate(call: Call, Text { text, version }: Text) -> Result<Value> {
    call.blocking(move |call| put_in_force(call, &RuleFile { name: call.key.clone(), text, version }, None)).await
}
