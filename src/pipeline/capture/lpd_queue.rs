//! LPD's queue commands: listing the jobs that wait, and removing one's own.

use std::fmt::Write;
use std::net::IpAddr;

use serde_json::json;

use crate::db::audit;
use crate::db::jobs::{self, Job};
use crate::model::error::Result;
use crate::model::ids::JobId;
use crate::model::state::JobState;
use crate::pipeline::spool;
use crate::protocol::lpd::Request;
use crate::store::Store;

const MOST_LISTED: usize = 2000;

/// Senders know a job by the number that they gave it.
fn number(job: &Job) -> Option<u64> {
    job.attributes.get("number").parse().ok()
}

fn is_named(job: &Job, word: &str) -> bool {
    job.attributes.get("user") == word || word.parse().ok().is_some_and(|word| number(job) == Some(word))
}

async fn waiting(store: &Store, queue: &str, wanted: impl Fn(&Job) -> bool) -> Result<Vec<Job>> {
    let mut found = Vec::new();
    let mut after = JobId::default();
    while found.len() < MOST_LISTED {
        let jobs = jobs::unfinished(store, queue, after).await?;
        let Some(last) = jobs.last() else { break };
        after = last.id;
        found.extend(jobs.into_iter().filter(&wanted));
    }
    Ok(found)
}

/// The listing, in the layout of BSD's `lpq`.
pub async fn state(store: &Store, request: &Request, long: bool) -> Result<String> {
    let jobs = waiting(store, &request.queue, |job| {
        request.words.is_empty() || request.words.iter().any(|word| is_named(job, word))
    })
    .await?;
    let mut text = match (jobs.is_empty(), long) {
        (true, _) => "no entries\n".to_owned(),
        (false, true) => String::new(),
        (false, false) => format!("{:<7}{:<11}{:<5}{:<38}Total Size\n", "Rank", "Owner", "Job", "Files"),
    };
    for (place, job) in (1..).zip(&jobs) {
        let rank = match (job.state, place % 100, place % 10) {
            (JobState::Held, ..) => "held".to_owned(),
            (_, 11..=13, _) | (_, _, 0 | 4..) => format!("{place}th"),
            (_, _, last) => format!("{place}{}", ["st", "nd", "rd"][last - 1]),
        };
        let [user, number, host, name] = ["user", "number", "host", "name"].map(|name| job.attributes.get(name));
        if long {
            writeln!(
                text,
                "\n{:<40} [job {number}{host}]\n\t{name:<32} {} bytes",
                format!("{user}: {rank}"),
                job.bytes
            )?;
        } else {
            writeln!(text, "{rank:<6} {user:<10} {number:<4} {name:<37} {} bytes", job.bytes)?;
        }
    }
    if jobs.len() >= MOST_LISTED {
        writeln!(text, "the list stops here; `spoolgate job list` shows all")?;
    }
    Ok(text)
}

/// Removes jobs that came from the asker's address under the asker's user name. Not even root may remove others.
pub async fn remove(store: &Store, request: &Request, peer: IpAddr) -> Result<String> {
    let Some((agent, words)) = request.words.split_first() else {
        return Ok("the request does not say who asks\n".into());
    };
    let address = peer.to_string();
    let own = waiting(store, &request.queue, |job| {
        job.attributes.get("user") == agent && job.attributes.get("address") == address
    })
    .await?;
    let chosen: Vec<&Job> = match words {
        [] => own.first().into_iter().collect(),
        _ if words.iter().any(|word| word == agent || word == "-" || word == "all") => own.iter().collect(),
        // Numbers wrap around, so one means only the latest job that has it.
        _ => words.iter().filter_map(|word| own.iter().rfind(|job| is_named(job, word))).collect(),
    };
    let mut text = String::new();
    for job in chosen {
        if withdraw(store, job.id, format!("{agent} (lpd {peer})")).await? {
            tracing::info!(job = %job.id, user = agent, %peer, "removed by its sender");
            writeln!(text, "job {} dequeued", job.attributes.get("number"))?;
        }
    }
    Ok(if text.is_empty() { "no job of yours matches\n".into() } else { text })
}

async fn withdraw(store: &Store, job: JobId, who: String) -> Result<bool> {
    let withdrawing = store.write(async move |tx| {
        let was_withdrawn = spool::withdraw(&tx, job).await?;
        if was_withdrawn {
            audit::record(&tx, &who, "withdraw", json!({ "job": job })).await?;
        }
        Ok(was_withdrawn)
    });
    withdrawing.await
}
