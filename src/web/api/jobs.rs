//! Submitting, listing and steering jobs.

use std::io;

use axum::body::Body;
use futures_util::StreamExt;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio_util::io::StreamReader;

use super::orders::{Chosen, chosen, tally};
use super::some;
use crate::decode::Format;
use crate::model::attributes::Attributes;
use crate::model::error::{Error, Kind, Result, bail, ensure};
use crate::model::problem::Problem;
use crate::pipeline::capture::file;
use crate::render::{Options, Output};
use crate::rows;
use crate::store::{Contents, JobId, JobState, Origin};
use crate::web::call::Call;
use crate::web::failure::forbidden;
use crate::web::routes::{Attachment, Listed, Nothing};
use crate::web::server::PATIENCE;

#[derive(Deserialize, JsonSchema)]
pub struct Said {
    queue: String,
    /// Any other parameter, such as `name` or `class`, is an attribute. `user` is always the caller.
    #[serde(flatten)]
    attributes: std::collections::BTreeMap<String, String>,
}

pub async fn submit(call: Call, Said { queue, attributes: said }: Said, body: Body) -> Result<Value> {
    ensure!(
        call.access.may_submit_to(&queue),
        forbidden(format!("your roles do not allow submitting to the queue {queue:?}"))
    );
    let mut attributes = Attributes::default();
    said.iter().for_each(|(name, value)| attributes.set_said(name, value));
    [("queue", &*queue), ("user", &call.access.user), ("source", "web")]
        .into_iter()
        .for_each(|(name, value)| attributes.set(name, value));
    let most = call.app.front.settings.max_job_size;
    let chunks = futures_util::stream::unfold((body.into_data_stream(), 0), move |(mut body, before)| async move {
        let refusal = |kind, why: String| Err(io::Error::from(Error::new(kind, why)));
        let chunk = match tokio::time::timeout(4 * PATIENCE, body.next()).await {
            Ok(None) if before == 0 => refusal(Kind::Invalid, "the job is empty".into()),
            Ok(None) => return None,
            Ok(Some(Ok(chunk))) if before + chunk.len() as u64 > most.0 => {
                refusal(Kind::TooLarge, format!("a job may have {most}"))
            }
            Ok(Some(Ok(chunk))) => Ok(chunk),
            _ => refusal(Kind::Invalid, "the job is cut off".into()),
        };
        let length = before + chunk.as_ref().map_or(0, |chunk| chunk.len() as u64);
        Some((chunk, (body, length)))
    });
    let submitted =
        file::submit(&call.store, StreamReader::new(Box::pin(chunks)), attributes, Origin::Sender, None).await;
    let receipt = submitted?;
    Ok(json!({ "id": receipt.jobs()[0].id }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Choice {
    state: Option<JobState>,
    after: Option<i64>,
    limit: Option<usize>,
}

pub async fn list(call: Call, Choice { state, after, limit }: Choice) -> Result<Listed> {
    Ok(some(
        call.store.latest_jobs(state.as_slice(), JobId(after.unwrap_or(i64::MAX))).await?.iter().map(rows::job),
        "id",
        limit,
    ))
}

pub async fn show(call: Call, _: Nothing) -> Result<Value> {
    let id = call.id()?;
    let mut whole =
        call.blocking(move |call| tokio::runtime::Handle::current().block_on(rows::job_story(&call.store, id))).await?;
    whole["sent"] = call.store.sendings_of_job(id).await?.iter().map(rows::sending).collect();
    Ok(whole)
}

pub async fn original(call: Call, _: Nothing) -> Result<Attachment> {
    let id = call.store.job(call.id()?).await?.id;
    call.store.audit("view", json!({ "job": id })).await?;
    let contents = Contents::Job(id, Format::default());
    call.attachment(format!("job-{id}.prn"), move |call, out| {
        call.store.render(&contents, Output::Original, &Options::default(), out).map(drop)
    })
    .await
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Verb {
    Reprocess,
    Release,
    Delete,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Ordered {
    order: Verb,
    #[serde(default)]
    ids: Vec<JobId>,
    /// In place of `ids`, for `reprocess`: all held jobs.
    #[serde(default)]
    all: bool,
}

pub async fn order(call: Call, Ordered { order, ids, all }: Ordered) -> Result<Value> {
    let (mut ids, mut passed) = match chosen(ids, all, None)? {
        Chosen::Ids(ids) => (ids, Vec::new()),
        Chosen::All(()) if matches!(order, Verb::Reprocess) => Default::default(),
        Chosen::All(()) => bail!(Problem::new("only reprocess takes all")),
    };
    while all
        && let held = call.store.jobs(&[JobState::Held], ids.last().copied().unwrap_or_default()).await?
        && !held.is_empty()
    {
        ids.extend(held.iter().map(|job| job.id));
    }
    for &id in &ids {
        let done = match order {
            Verb::Reprocess => call.store.reprocess_job(id).await,
            Verb::Release => call.store.release_duplicate(id).await,
            Verb::Delete => call.store.delete_job(id).await,
        };
        match done {
            Err(error) if error.is(Kind::Unavailable) => return Err(error),
            done => passed.extend(done.err().map(|error| (id, error.to_string()))),
        }
    }
    Ok(tally(ids.len() - passed.len(), passed))
}
