//! Selectors: capturing jobs that are held because no rule matched them when they arrived.

use std::collections::HashMap;
use std::io::{self, Read};
use std::time::Instant;

use tokio::runtime::Handle;

use crate::decode::{Decoding, Pages};
use crate::model::attributes::Attributes;
use crate::model::error::Result;
use crate::model::units::local_date;
use crate::rules::{Exists, Rules, Selector, UNMATCHED};
use crate::store::{Arrival, Draft, Job, JobId, JobState, Origin, Selection, Store};

/// Files that differ in these are for different people, and are never combined.
const OWNER: [&str; 4] = ["queue", "host", "user", "destination"];

/// When each selector last ran.
#[derive(Default)]
pub struct Timetable(HashMap<String, Instant>);

impl Timetable {
    /// Runs the selectors whose interval has passed.
    pub async fn run_due(&mut self, store: &Store, rules: &Rules) -> Result<()> {
        for selector in rules.selectors() {
            let last = self.0.get(&selector.name);
            if selector.every.is_some_and(|every| last.is_none_or(|last| last.elapsed() >= every.duration())) {
                self.0.insert(selector.name.clone(), Instant::now());
                select(store, selector).await?;
            }
        }
        Ok(())
    }
}

/// Runs a selector. Returns each job that goes into the archive, with the held jobs that it is made of.
pub async fn select(store: &Store, selector: &Selector) -> Result<Vec<(JobId, Vec<JobId>)>> {
    let mut captured = Vec::new();
    // What exists is settled before the run, so that the files of one job do not displace each other.
    let mut runs = Vec::new();
    for group in groups(store, selector).await? {
        runs.push((store.latest_load(&selector.report.name, &group[0].attributes).await?, group));
    }
    for (existing, group) in
        runs.into_iter().filter(|(existing, _)| existing.is_none() || selector.exists != Exists::Keep)
    {
        let parts = if group.len() > 1 { combine(store, selector, &group).await? } else { vec![(group, None)] };
        for (jobs, combined) in parts {
            let selection = Selection {
                selector: selector.name.clone(),
                sources: jobs.iter().map(|job| job.id).collect(),
                reason: UNMATCHED,
                report: selector.report.name.clone(),
                keep_sources: selector.keep_source,
                line_limit: selector.line_limit,
                replaces: existing.filter(|_| selector.exists == Exists::Replace).unwrap_or_default(),
            };
            let sources = selection.sources.clone();
            let job = match combined {
                Some((draft, decoding)) => {
                    let arrival = Arrival {
                        format: decoding.as_stated(),
                        origin: Origin::Selection(selection),
                        ..Arrival::new(draft, shared_attributes(&jobs))
                    };
                    Some(store.commit(vec![arrival]).await?.jobs()[0].id)
                }
                None => store.select(selection).await?,
            };
            job.inspect(|job| tracing::info!(%job, selector = selector.name, report = selector.report.name, ?sources, "selected"));
            captured.extend(job.map(|job| (job, sources)));
        }
    }
    Ok(captured)
}

/// The jobs that the selector takes, oldest first, with those that it combines together.
async fn groups(store: &Store, selector: &Selector) -> Result<Vec<Vec<Job>>> {
    let (mut groups, mut places, today) = (Vec::<Vec<Job>>::new(), HashMap::new(), local_date(jiff::Timestamp::now()));
    let mut jobs = store.jobs(&[JobState::Held], JobId::default()).await?;
    while let Some(last) = jobs.last().map(|job| job.id) {
        for job in jobs
            .into_iter()
            .filter(|job| job.reason.as_deref() == Some(UNMATCHED) && selector.when.holds(&job.attributes, today))
        {
            let names = selector.combine.iter().map(String::as_str).chain(OWNER);
            let key: Vec<String> = names.map(|name| job.attributes.get(name).to_owned()).collect();
            // A blank identifies nothing.
            let identified = !selector.combine.is_empty() && !key[..selector.combine.len()].contains(&String::new());
            let place = if identified { *places.entry(key).or_insert(groups.len()) } else { groups.len() };
            groups.resize_with(groups.len().max(place + 1), Vec::new);
            groups[place].push(job);
        }
        jobs = store.jobs(&[JobState::Held], last).await?;
    }
    Ok(groups)
}

/// What is not true of every file must not decide who gets them all.
fn shared_attributes(jobs: &[Job]) -> Attributes {
    let mut shared = Attributes::default();
    let is_shared = |&(name, value): &(&str, &str)| jobs.iter().all(|job| job.attributes.get(name) == value);
    jobs[0].attributes.iter().filter(is_shared).for_each(|(name, value)| shared.set(name, value));
    shared
}

/// Files of one format, each with what must follow it. Without a format, one file that cannot be decoded.
type Alike = (Option<Decoding>, Vec<(Job, Vec<u8>)>);
type Part = (Vec<Job>, Option<(Draft, Decoding)>);

/// Joins the files of one job, each on a new page. Only bytes of one format can be joined; the rest stay apart.
async fn combine(store: &Store, selector: &Selector, group: &[Job]) -> Result<Vec<Part>> {
    let (store, format, group) = (store.clone(), selector.report.format.clone(), group.to_vec());
    tokio::task::spawn_blocking(move || {
        let runtime = Handle::current();
        let mut parts: Vec<Alike> = Vec::new();
        for job in group {
            let mut original = runtime.block_on(store.original(job.id))?;
            let decoding = job.decode(&mut original, &format)?.format;
            let joint = Pages::new(original, &decoding, false).and_then(|mut pages| {
                while pages.next()?.is_some() {}
                Ok(decoding.joint(job.bytes, pages.ended_without_break()))
            });
            let decoding = joint.is_ok().then_some(decoding);
            let file = (job, joint.unwrap_or_default());
            let common = parts.iter_mut().find_map(|part| Some((part.0.as_ref()?.common(decoding.as_ref()?)?, part)));
            match common {
                Some((common, part)) => {
                    part.0 = Some(common);
                    part.1.push(file);
                }
                None => parts.push((decoding, vec![file])),
            }
        }
        let join = |(decoding, files): Alike| {
            let decoding = decoding.filter(|_| files.len() > 1);
            let mut draft = store.draft();
            for (job, joint) in files.iter().filter(|_| decoding.is_some()) {
                let (mut bytes, mut chunk) =
                    (runtime.block_on(store.original(job.id))?.chain(io::Cursor::new(joint)), Vec::new());
                while bytes.by_ref().take(512 << 10).read_to_end(&mut chunk)? > 0 {
                    runtime.block_on(draft.append(&std::mem::take(&mut chunk)))?;
                }
            }
            Ok((files.into_iter().map(|(job, _)| job).collect(), decoding.map(|decoding| (draft, decoding))))
        };
        parts.into_iter().map(join).collect()
    })
    .await?
}
