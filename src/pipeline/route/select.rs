//! Selectors: capturing jobs that are held because no rule matched them when they arrived.

use std::collections::HashMap;
use std::io::{self, Read};
use std::time::Instant;

use jiff::Timestamp;

use crate::archive::detect_format;
use crate::blobs::Draft;
use crate::db::jobs::{self, Job};
use crate::db::loads;
use crate::decode::{Decoding, Format, Pages};
use crate::model::attributes::Attributes;
use crate::model::error::{Kind, Result};
use crate::model::ids::JobId;
use crate::model::stage::Stage;
use crate::model::units::local_date;
use crate::pipeline::capture::{self, Arrival, Origin, Selection};
use crate::pipeline::set_aside::Round;
use crate::rules::{Exists, Rules, Selector, UNMATCHED};
use crate::store::{BlockingStore, Store};

/// Files that differ in these are for different people, and are never combined.
const OWNER: [&str; 4] = ["queue", "host", "user", "destination"];

/// When each selector last ran.
#[derive(Default)]
pub struct Timetable(HashMap<String, Instant>);

impl Timetable {
    /// Runs the selectors whose interval has passed.
    pub async fn run_due(&mut self, store: &Store, rules: &Rules) -> Result<()> {
        let mut round = Round::begin(store, Stage::Selecting).await?;
        for selector in rules.selectors() {
            let Some(every) = selector.every else { continue };
            let began = Instant::now();
            let is_due = self.0.get(&selector.name).is_none_or(|last| last.elapsed() >= every.duration());
            if is_due
                && round.attempt(format!("selector \"{}\"", selector.name), select(store, selector)).await?.is_some()
            {
                self.0.insert(selector.name.clone(), began);
            }
        }
        round.end().await
    }
}

/// A job that goes into the archive.
pub struct Captured {
    pub job: JobId,
    /// The held jobs that it is made of.
    pub sources: Vec<JobId>,
}

/// Runs a selector. A group of jobs that fails does not keep the later ones back, and its error is given at the end.
pub async fn select(store: &Store, selector: &Selector) -> Result<Vec<Captured>> {
    // What exists is settled before the run, so that the files of one job do not displace each other.
    let mut planned = Vec::new();
    for group in groups(store, selector).await? {
        let existing = loads::latest_like(store, &selector.report.name, &group[0].attributes).await?;
        if existing.is_none() || selector.exists != Exists::Keep {
            planned.push((group, existing.filter(|_| selector.exists == Exists::Replace)));
        }
    }
    let mut captured = Vec::new();
    let mut first_failure = None;
    for (group, replaces) in planned {
        let first_job = group[0].id;
        match capture_group(store, selector, group, replaces).await {
            Ok(more) => captured.extend(more),
            Err(error) => _ = first_failure.get_or_insert(error.context(format!("job {first_job}"))),
        }
    }
    first_failure.map_or(Ok(captured), Err)
}

/// The jobs that the selector takes, oldest first, with those that it combines together.
async fn groups(store: &Store, selector: &Selector) -> Result<Vec<Vec<Job>>> {
    let today = local_date(Timestamp::now());
    let mut groups: Vec<Vec<Job>> = Vec::new();
    let mut places = HashMap::new();
    let mut after = JobId::default();
    while let held = jobs::held_for(store, UNMATCHED, after).await?
        && let Some(last) = held.last()
    {
        after = last.id;
        for job in held.into_iter().filter(|job| selector.when.holds(&job.attributes, today)) {
            let names = selector.combine.iter().map(String::as_str).chain(OWNER);
            let key: Vec<String> = names.map(|name| job.attributes.get(name).to_owned()).collect();
            // A blank identifies nothing.
            let is_identified = !selector.combine.is_empty() && !key[..selector.combine.len()].contains(&String::new());
            let place = if is_identified { *places.entry(key).or_insert(groups.len()) } else { groups.len() };
            match groups.get_mut(place) {
                Some(group) => group.push(job),
                None => groups.push(vec![job]),
            }
        }
    }
    Ok(groups)
}

/// Held jobs that become one job in the archive.
struct Part {
    jobs: Vec<Job>,
    /// Their bytes, one after another, if they are several.
    combined: Option<(Draft, Decoding)>,
}

async fn capture_group(
    store: &Store,
    selector: &Selector,
    group: Vec<Job>,
    replaces: Option<crate::model::ids::LoadId>,
) -> Result<Vec<Captured>> {
    let parts = if group.len() > 1 {
        let format = selector.report.format.clone();
        store.blocking(move |store| combine(store, &format, group)).await?
    } else {
        vec![Part { jobs: group, combined: None }]
    };
    let mut captured = Vec::new();
    for part in parts {
        let sources: Vec<_> = part.jobs.iter().map(|job| job.id).collect();
        let selection = Selection {
            selector: selector.name.clone(),
            sources: sources.clone(),
            report: selector.report.name.clone(),
            keep_sources: selector.keep_source,
            line_limit: selector.line_limit,
            replaces,
        };
        if let Some(job) = capture_part(store, part, selection).await? {
            tracing::info!(%job, selector = selector.name, report = selector.report.name, ?sources, "selected");
            captured.push(Captured { job, sources });
        }
    }
    Ok(captured)
}

/// `None` if something else has dealt with a single job meanwhile.
async fn capture_part(store: &Store, part: Part, selection: Selection) -> Result<Option<JobId>> {
    if let Some((draft, decoding)) = part.combined {
        let attributes = shared_attributes(&part.jobs);
        let arrival = Arrival {
            draft,
            attributes,
            held: None,
            format: decoding.as_stated(),
            origin: Origin::Selection(selection),
        };
        return Ok(Some(capture::commit(store, vec![arrival]).await?.jobs()[0].id));
    }
    let job = part.jobs[0].id;
    let capturing = store.write(async move |tx| {
        if !selection.is_still_possible(&tx).await? {
            return Ok(None);
        }
        selection.capture(&tx, job).await?;
        Ok(Some(job))
    });
    capturing.await
}

/// What is not true of every file must not decide who gets them all.
fn shared_attributes(jobs: &[Job]) -> Attributes {
    let mut shared = Attributes::default();
    for (name, value) in jobs[0].attributes.iter() {
        if jobs.iter().all(|job| job.attributes.get(name) == value) {
            shared.set(name, value);
        }
    }
    shared
}

/// Files that can be read as one.
struct Alike {
    /// `None` for a single file that cannot be decoded.
    decoding: Option<Decoding>,
    /// Each with the bytes that must follow it, so that the next starts on a new page.
    files: Vec<(Job, Vec<u8>)>,
}

/// Joins the files of one job. Only bytes of one format can be joined; the rest stay apart.
fn combine(store: &BlockingStore, format: &Format, group: Vec<Job>) -> Result<Vec<Part>> {
    let mut sets: Vec<Alike> = Vec::new();
    for job in group {
        let mut original = store.wait(store.blobs.original(job.id))?;
        let decoding = detect_format(&job, &mut original, format)?.format;
        let ends_without_break = Pages::new(original, &decoding, false).and_then(|mut pages| {
            while pages.next()?.is_some() {}
            Ok(pages.ended_without_break())
        });
        let joint = match ends_without_break {
            Ok(needs_break) => decoding.joint(job.bytes, needs_break),
            Err(error) if error.is(Kind::Undecodable) => {
                sets.push(Alike { decoding: None, files: vec![(job, Vec::new())] });
                continue;
            }
            Err(error) => return Err(error),
        };
        match sets.iter_mut().find_map(|set| Some((set.decoding.as_ref()?.common(&decoding)?, set))) {
            Some((common, set)) => {
                set.decoding = Some(common);
                set.files.push((job, joint));
            }
            None => sets.push(Alike { decoding: Some(decoding), files: vec![(job, joint)] }),
        }
    }
    sets.into_iter().map(|set| join(store, set)).collect()
}

fn join(store: &BlockingStore, Alike { decoding, files }: Alike) -> Result<Part> {
    let mut combined = None;
    if let Some(decoding) = decoding.filter(|_| files.len() > 1) {
        let mut draft = store.blobs.draft();
        for (job, joint) in &files {
            let mut bytes = store.wait(store.blobs.original(job.id))?.chain(io::Cursor::new(joint));
            let mut chunk = Vec::new();
            while bytes.by_ref().take(512 << 10).read_to_end(&mut chunk)? > 0 {
                store.wait(draft.append(&chunk))?;
                chunk.clear();
            }
        }
        combined = Some((draft, decoding));
    }
    Ok(Part { jobs: files.into_iter().map(|(job, _)| job).collect(), combined })
}
