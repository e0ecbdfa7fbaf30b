use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;

use super::Moment;
use crate::db::jobs;
use crate::decode::Decoding;
use crate::model::attributes::Attributes;
use crate::model::ids::JobId;
use crate::model::state::JobState;

/// One spool file as a host sent it.
#[derive(Serialize, JsonSchema)]
pub struct Job {
    pub id: JobId,
    /// The queue that it arrived in.
    pub queue: String,
    /// What its sender called it.
    pub name: String,
    /// Its sender's user.
    pub user: String,
    /// Its size.
    pub bytes: u64,
    pub state: JobState,
    /// Why it is held.
    pub reason: Option<String>,
    /// When it became durable.
    pub arrived: Moment,
    /// What its sender said of it, as the rules have left that.
    #[schemars(with = "BTreeMap<String, String>")]
    pub attributes: Attributes,
    /// How it was read, in the keys of a format. Null until it has been read.
    #[schemars(with = "Option<BTreeMap<String, serde_json::Value>>")]
    pub format: Option<Decoding>,
    /// The keys of `format` that no rule stated.
    pub detected: Vec<String>,
    /// What was odd in its data.
    pub remarks: Vec<String>,
}

impl From<&jobs::Job> for Job {
    fn from(job: &jobs::Job) -> Self {
        let decoded = job.decoded.as_ref();
        Self {
            id: job.id,
            queue: job.attributes.get("queue").into(),
            name: job.attributes.get("name").into(),
            user: job.attributes.get("user").into(),
            bytes: job.bytes,
            state: job.state,
            reason: job.reason.clone(),
            arrived: Moment(job.arrived),
            attributes: job.attributes.clone(),
            format: decoded.map(|decoded| decoded.format.clone()),
            detected: decoded.map(|decoded| decoded.detected.clone()).unwrap_or_default(),
            remarks: decoded.map(|decoded| decoded.remarks.clone()).unwrap_or_default(),
        }
    }
}
