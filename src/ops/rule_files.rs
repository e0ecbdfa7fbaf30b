//! `check`, `import`, and editing rule files in the browser.

use std::io::Read;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::replay::Difference;
use super::{Admin, Caller, List, Paging};
use crate::authoring;
pub use crate::authoring::{RuleFile, import, run_tests};
use crate::db::{Window, jobs, loads};
use crate::model::error::{Kind, Result};
use crate::model::problem::Problem;
use crate::model::state::JobState;
use crate::rules::Rules;
use crate::store::BlockingStore;

/// A check replays so many of the latest archived jobs, each up to this size.
const JOBS_REPLAYED: usize = 10;
const LARGEST_REPLAYED: u64 = 32 << 20;
const DIFFERENCES_OF_A_JOB: usize = 100;

/// Where rules whose tests pass could still misdirect a page. This blocks.
pub fn warnings(rules: &Rules) -> Result<Vec<Problem>> {
    let mut warnings = rules.risks();
    warnings.extend(authoring::mutation::mutate_tests(rules)?);
    Ok(warnings)
}

/// A file in the rules folder.
#[derive(Serialize, JsonSchema)]
pub struct RuleFileName {
    /// With its ending.
    pub name: String,
}

pub async fn list(caller: Admin, paging: Paging) -> Result<List<RuleFileName>> {
    let names = caller.site.service()?.editor.names()?;
    List::of_whole(names.into_iter().map(|name| RuleFileName { name }).collect(), &paging)
}

pub async fn show(caller: Admin, name: String) -> Result<RuleFile> {
    caller.site.service()?.editor.read(&name)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewText {
    /// The whole file.
    pub text: String,
    /// That of the file as it was read; `null` for a new one.
    pub version: Option<String>,
}

/// What a new text of a rule file would change.
#[derive(Serialize, JsonSchema)]
pub struct Checked {
    /// From the file to the new text, as a unified diff.
    pub diff: String,
    /// Whether somebody else has saved the file since it was read.
    pub stale: bool,
    /// That of the file as it is now.
    pub version: Option<String>,
    /// What is wrong with the new text. The remaining keys are there only if nothing is.
    pub problem: Option<String>,
    /// How many rules of each kind there would be.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub summary: Option<String>,
    /// How many archived jobs were tried.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replayed: Option<usize>,
    /// What would be different for them, up to 100 things for each.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub differences: Option<Vec<Difference>>,
    /// How many more differences there are than those.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub more_differences: Option<usize>,
}

pub async fn check(caller: Admin, name: String, NewText { text, version }: NewText) -> Result<Checked> {
    let admin = caller.clone();
    let checking = caller.blocking(move |store| {
        let editor = &admin.site.service()?.editor;
        let old = editor.read(&name)?;
        store.wait(admin.audit("rules check", json!({ "file": name })))?;
        let diff = similar::TextDiff::configure().timeout(Duration::from_secs(2)).diff_lines(&old.text, &text);
        let mut checked = Checked {
            diff: diff.unified_diff().to_string(),
            stale: old.version != version,
            version: old.version.clone(),
            problem: None,
            summary: None,
            replayed: None,
            differences: None,
            more_differences: None,
        };
        match editor.check(&old, &text) {
            Ok(new) => replay_latest(store, &*admin.rules()?, &new, &mut checked)?,
            Err(error) if error.is(Kind::Invalid) => checked.problem = Some(error.to_string()),
            Err(error) => return Err(error),
        }
        Ok(checked)
    });
    checking.await
}

fn replay_latest(store: &BlockingStore, current: &Rules, new: &Rules, checked: &mut Checked) -> Result<()> {
    let latest =
        store.wait(jobs::list(&store.db, &[JobState::Archived], Window { newest_first: true, ..Window::FIRST }))?;
    let mut replayed = 0;
    let mut differences = Vec::new();
    let mut left_out = 0;
    for job in latest.iter().filter(|job| job.bytes <= LARGEST_REPLAYED && !job.is_cut_down).take(JOBS_REPLAYED) {
        let Some(load) = store.wait(loads::latest_of(&store.db, job.id))? else { continue };
        let found = authoring::replay(store, &load, current, new)?.differences;
        replayed += 1;
        left_out += found.len().saturating_sub(DIFFERENCES_OF_A_JOB);
        differences.extend(found.into_iter().take(DIFFERENCES_OF_A_JOB));
    }
    checked.summary = Some(new.summary());
    checked.replayed = Some(replayed);
    checked.differences = Some(differences);
    checked.more_differences = Some(left_out);
    Ok(())
}

/// Saves a rule file, and puts the rules in force.
pub async fn activate(caller: Admin, name: String, NewText { text, version }: NewText) -> Result<RuleFile> {
    let admin = caller.clone();
    caller.blocking(move |store| put_in_force(store, &admin, &RuleFile { name, text, version }, None)).await
}

/// `sample` is a name and the bytes of a new sample for the file's test.
pub(super) fn put_in_force(
    store: &BlockingStore,
    caller: &Caller,
    file: &RuleFile,
    sample: Option<(&str, &mut dyn Read)>,
) -> Result<RuleFile> {
    let editor = &caller.site.service()?.editor;
    editor.activate(file, sample)?;
    let saved = editor.read(&file.name)?;
    store.wait(caller.audit("rules", json!({ "file": file.name, "from": file.version, "to": saved.version })))?;
    Ok(saved)
}
