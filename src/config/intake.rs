//! The `[[socket]]` and `[[folder]]` sections.

use std::net::SocketAddr;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

use super::Networks;
use crate::model::attributes::Pattern;
use crate::model::problem::{Problem, Source};
use crate::model::units::{Period, Size};

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Socket {
    /// The address and port to listen on, such as `0.0.0.0:9100`.
    #[serde(deserialize_with = "super::lpd::addresses")]
    #[schemars(schema_with = "super::lpd::addresses_schema")]
    pub listen: Vec<SocketAddr>,
    /// The queue that its jobs arrive in.
    pub queue: String,
    /// The addresses and networks that may connect, such as `["192.0.2.0/24"]`. Default: loopback.
    #[serde(default)]
    pub allow: Networks,
    /// The largest job. Default: `8GB`.
    #[serde(default = "super::usual_max_job_size")]
    pub max_job_size: Size,
    /// The most connections at one time. Default: `4096`.
    #[serde(default = "usual_max_connections")]
    pub max_connections: usize,
    /// The longest silence of a sender. Default: `5m`.
    #[serde(default = "usual_idle_timeout")]
    pub idle_timeout: Period,
}

fn usual_max_connections() -> usize {
    super::Lpd::default().max_connections
}

fn usual_idle_timeout() -> Period {
    super::Lpd::default().idle_timeout
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Folder {
    /// The folder. Spoolgate must be able to write to it, since it removes each file that it takes.
    pub path: PathBuf,
    /// The queue that its files arrive in.
    pub queue: String,
    /// Which file names are taken. Its named groups become attributes. Default: every file.
    pub pattern: Option<Pattern>,
    /// An ending such as `".job"`. `X` is then taken only once `X.job` is there, whose `name = value` lines become
    /// attributes. Default: none.
    pub side_file: Option<String>,
    /// How long a file must stay unchanged to count as complete. Default: `5s`.
    #[serde(default = "usual_settle")]
    pub settle: Period,
}

fn usual_settle() -> Period {
    Period::seconds(5)
}

impl Folder {
    pub(super) fn check(all: &mut [Self], source: &Source) -> Result<(), Problem> {
        let mut watched = Vec::new();
        for folder in all {
            folder.path = source.resolve(&folder.path);
            if watched.contains(&folder.path) {
                let message = format!("{} watches {} twice", source.path.display(), folder.path.display());
                let hint = "watch it once; a group named queue in its pattern can choose the queue".to_owned();
                return Err(Problem::new(message).hint(hint));
            }
            watched.push(folder.path.clone());
        }
        Ok(())
    }
}
