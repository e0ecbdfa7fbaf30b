//! `[[test]]`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

use super::values::Name;
use crate::rules::rule_test::ExpectedDocument;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Test {
    /// A print file. A relative path starts at the rule file's folder.
    pub sample: PathBuf,
    /// The attributes that the sample arrives with. Without them, it goes straight to `report`.
    pub job: Option<BTreeMap<String, String>>,
    /// The report that must capture it.
    pub report: Option<Name>,
    /// `true` if the job must be held. Default: `false`.
    #[serde(default)]
    pub held: bool,
    /// Where its route must send it.
    pub to: Option<Vec<String>>,
    /// All of its documents, in the order that `spoolgate split` lists them.
    pub documents: Option<Vec<ExpectedDocument>>,
}
