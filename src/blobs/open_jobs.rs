//! Jobs that the service was reading when it died.
//!
//! While a job is open, an empty file in the data folder names it and the node. A process that dies leaves those traces
//! behind. They are only hints, so a disk that has no room for them stops nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::Duration;

use super::Blobs;
use crate::model::error::Result;
use crate::model::ids::{JobId, NodeId};

const FOLDER: &str = "reading";
/// One death may have any cause.
const DEATHS: usize = 2;
const REMEMBERED: Duration = Duration::from_secs(86_400);

/// A file named `JOB.NODE.RANDOM`, which goes when this is dropped.
pub(super) struct Trace(PathBuf);

impl Drop for Trace {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.0);
    }
}

/// A job that was open at several deaths. Its traces go when this is dropped.
pub struct Suspect {
    pub job: JobId,
    _traces: Vec<Trace>,
}

/// The traces of one job. Each start is a new node, so each node stands for one death.
#[derive(Default)]
struct Found {
    nodes: BTreeSet<NodeId>,
    paths: Vec<PathBuf>,
}

fn parse_trace(name: &str) -> Option<(JobId, NodeId)> {
    let parts: Vec<&str> = name.split('.').collect();
    let [job, node, _random] = parts[..] else { return None };
    Some((job.parse().ok()?, node.parse().ok()?))
}

impl Blobs {
    /// From now on, the jobs that this process opens leave traces in the node's name.
    pub fn trace_open_jobs(&self, node: NodeId) {
        _ = fs::create_dir(self.folder().join(FOLDER));
        _ = self.shared.serving_node.set(node);
    }

    pub(super) fn trace(&self, job: JobId) -> Option<Trace> {
        let node = self.shared.serving_node.get()?;
        let path = self.folder().join(FOLDER).join(format!("{job}.{node}.{}", fastrand::u32(..)));
        File::create(&path).ok()?;
        Some(Trace(path))
    }

    /// Also removes the traces that are too old to count.
    pub fn suspects(&self) -> Result<Vec<Suspect>> {
        let entries = match self.folder().join(FOLDER).read_dir() {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries?,
        };
        let mut jobs = BTreeMap::<JobId, Found>::new();
        for entry in entries {
            let entry = entry?;
            let age = entry.metadata()?.modified()?.elapsed().unwrap_or_default();
            match parse_trace(&entry.file_name().to_string_lossy()) {
                Some((job, node)) if age < REMEMBERED => {
                    let found = jobs.entry(job).or_default();
                    found.nodes.insert(node);
                    found.paths.push(entry.path());
                }
                _ => _ = fs::remove_file(entry.path()),
            }
        }
        jobs.retain(|_, found| found.nodes.len() >= DEATHS);
        let suspect =
            |(job, found): (JobId, Found)| Suspect { job, _traces: found.paths.into_iter().map(Trace).collect() };
        Ok(jobs.into_iter().map(suspect).collect())
    }
}
