//! `lpr.*` in options: how a job is offered to an LPD printer.

use serde::{Deserialize, Serialize};

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct LprOptions {}
