//! The rules that look at a whole job: attribute mappings, interceptors, routes and selectors.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;

use super::recipient::Recipient;
use super::report::Report;
use super::when::When;
use crate::decode::Format;
use crate::model::attributes::Pattern;
use crate::model::condition::Condition;
use crate::model::script::Script;
use crate::model::units::Period;

/// The function that a mapping's script must define.
pub const ROUTING_FUNCTION: &str = "route";

/// Derives attributes from what a sender said.
#[derive(Debug)]
pub struct Mapping {
    pub when: When,
    pub from: Vec<(String, Pattern)>,
    /// Each value is text and attribute names in turn.
    pub set: Vec<(String, Vec<String>)>,
    pub script: Option<Script>,
}

#[derive(Debug)]
pub struct Interceptor {
    pub when: When,
    pub report: Arc<Report>,
    pub consume: bool,
}

#[derive(Debug)]
pub struct Route {
    pub when: When,
    pub to: Vec<Recipient>,
    pub format: Format,
}

#[derive(Debug)]
pub struct Selector {
    pub name: String,
    pub when: Condition,
    pub report: Arc<Report>,
    pub every: Option<Period>,
    pub keep_source: bool,
    pub line_limit: Option<u64>,
    /// Jobs that agree in these attributes are files of one job.
    pub combine: Vec<String>,
    pub exists: Exists,
}

/// What a selector does when the report already has a job of the same name.
#[derive(Debug, Default, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Exists {
    Keep,
    Replace,
    #[default]
    Extend,
}
