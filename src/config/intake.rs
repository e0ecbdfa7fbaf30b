//! The `[[socket]]` and `[[folder]]` sections.

use std::net::SocketAddr;
use std::path::PathBuf;

use serde::Deserialize;

use super::Networks;
use crate::model::attributes::Pattern;
use crate::model::units::{Period, Size};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Socket {
    #[serde(deserialize_with = "super::lpd::addresses")]
    pub listen: Vec<SocketAddr>,
    pub queue: String,
    #[serde(default)]
    pub allow: Networks,
    #[serde(default = "super::usual_max_job_size")]
    pub max_job_size: Size,
    #[serde(default = "usual_max_connections")]
    pub max_connections: usize,
    #[serde(default = "usual_idle_timeout")]
    pub idle_timeout: Period,
}

fn usual_max_connections() -> usize {
    super::Lpd::default().max_connections
}

fn usual_idle_timeout() -> Period {
    super::Lpd::default().idle_timeout
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Folder {
    pub path: PathBuf,
    pub queue: String,
    /// Which files are taken; its named groups become attributes.
    pub pattern: Option<Pattern>,
    /// What is added to a file's name to give the name of its side file.
    pub side_file: Option<String>,
    #[serde(default = "usual_settle")]
    pub settle: Period,
}

fn usual_settle() -> Period {
    Period::seconds(5)
}
