//! `[transform.NAME]`.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

use super::values::{Several, Spanned};
use crate::model::template::Template;
use crate::model::units::{Period, Size};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Transform {
    /// The kind of data that the program reads on standard input, such as `postscript`.
    pub from: Several<String>,
    /// The kind that it writes on standard output. It may be a name of your own, which another transform takes.
    pub to: String,
    /// A condition on the job's attributes. Default: every job.
    pub when: Option<Spanned<String>>,
    /// The program and its arguments, which can use `{{ options.NAME }}`. It runs in the rule file's folder, without a
    /// shell.
    pub command: Spanned<Vec<Template>>,
    /// The options that `command` can use, each with its default value.
    #[serde(default)]
    pub options: BTreeMap<String, String>,
    /// The program is killed after this time. Default: `5m`.
    pub timeout: Option<Period>,
    /// The most memory that the program may use. Default: no limit.
    pub memory: Option<Size>,
    /// The program is killed if it writes more. Default: `1GB`.
    pub max_output: Option<Size>,
}
