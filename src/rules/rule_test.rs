//! `[[test]]`: a sample, and what the rules must make of it.

use std::path::PathBuf;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;

use super::report::Report;
use crate::model::attributes::Attributes;
use crate::model::problem::Problem;

/// A sample, and what must become of it. What is `None` is not looked at.
#[derive(Debug)]
pub struct RuleTest {
    pub sample: PathBuf,
    pub job: Attributes,
    /// The job goes through the interceptors and routes, and not straight to `report`.
    pub by_rules: bool,
    pub report: Option<Arc<Report>>,
    pub held: bool,
    pub to: Option<Vec<String>>,
    pub documents: Option<Vec<ExpectedDocument>>,
    /// The start of what is said if it fails.
    pub failure: Problem,
}

#[derive(Debug, Default, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct ExpectedDocument {
    /// The pages that the document must have, such as `"2-4"`.
    pub pages: Option<String>,
    /// Values that its fields must have, by their names.
    #[schemars(with = "serde_json::Map<String, serde_json::Value>")]
    pub fields: toml::Table,
    /// The recipients who must get it.
    pub to: Option<Vec<String>>,
    /// `true` for the document that holds the unmatched pages. Default: `false`.
    pub unmatched: bool,
}
