//! `[[attributes]]`, `[[interceptor]]`, `[[route]]` and `[selector.NAME]`.

use std::num::NonZeroU64;

use schemars::JsonSchema;
use serde::Deserialize;

use super::values::{Name, Named, Spanned};
use crate::model::attributes::Pattern;
use crate::model::script::Script;
use crate::model::units::Period;
use crate::rules::job_rules::Exists;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Mapping {
    /// A condition on the job's attributes. Default: every job.
    pub when: Option<Spanned<String>>,
    /// For an attribute, a regular expression that it must match. The named groups become attributes.
    #[serde(default)]
    pub from: Named<Pattern>,
    /// For an attribute, its new value, in which `{NAME}` stands for an attribute.
    #[serde(default)]
    pub set: Named<Spanned<String>>,
    /// A routing exit: a Rhai script that defines `fn route(lines)`.
    pub script: Option<Script>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Interceptor {
    /// A condition on the job's attributes. Default: every job.
    pub when: Option<Spanned<String>>,
    /// The report that the job is archived as.
    pub report: Name,
    /// `true` keeps every route from sending the job on. Default: `false`.
    #[serde(default)]
    pub consume: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Route {
    /// A condition on the job's attributes. Default: every job.
    pub when: Option<Spanned<String>>,
    /// Recipients, lists, destinations or URLs. Each gets the whole job.
    pub to: Spanned<Vec<Name>>,
    /// The `[format.NAME]` to read the job with, if it has to be converted. Default: detected.
    pub format: Option<Name>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Selector {
    /// A condition on the job's attributes. Default: every job.
    pub when: Option<Spanned<String>>,
    /// The report that the jobs are archived as.
    pub report: Name,
    /// How often it runs. Default: only by `spoolgate select NAME`.
    pub every: Option<Period>,
    /// `delete` takes a captured job out of the spool, and `keep` leaves it held as well. Default: `delete`.
    #[serde(default)]
    pub source: Disposal,
    /// Pages that start beyond so many printed lines go to the unmatched document. Default: no limit.
    pub line_limit: Option<NonZeroU64>,
    /// Jobs that agree in these attributes, and in `queue`, `host`, `user` and `destination`, are joined into one.
    /// Default: none are joined.
    #[serde(default)]
    pub combine: Vec<Name>,
    /// If the report already has a job of this `name` and `user`: `keep` that and leave the new one held, `replace` it,
    /// or `extend` the report with the new one. Default: `extend`.
    #[serde(default)]
    pub exists: Exists,
}

#[derive(Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Disposal {
    Keep,
    #[default]
    Delete,
}
