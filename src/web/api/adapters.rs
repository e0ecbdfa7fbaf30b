//! The routes whose input or answer has another shape than their operation's.

use std::collections::BTreeMap;
use std::num::NonZeroU8;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::inputs::{Session, parse};
use super::upload::JobUpload;
use crate::model::attributes::Attributes;
use crate::model::error::Result;
use crate::model::ids::{BundleId, DocumentId};
use crate::ops::accounting::{self, Days, Heading, Total};
use crate::ops::answers::Done;
use crate::ops::intake::{self, Submitted};
use crate::ops::reprints::{self, Changes, Reprinted};
use crate::ops::search::{self, Count, FoundDocument, Query};
use crate::ops::sign_in::{self, Me};
use crate::ops::{Caller, List, Operator, Paging, Reader, alerts, destinations, holds};

pub async fn me(caller: Caller, Session(session): Session) -> Result<Me> {
    sign_in::me(caller, session).await
}

pub async fn sign_out(caller: Caller, Session(session): Session) -> Result<()> {
    match session {
        Some(session) => sign_in::sign_out(caller, session).await,
        None => Ok(()),
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct NewJob {
    /// The queue that it arrives in. Any other parameter, such as `name` or `class`, is an attribute. `user` is always
    /// the caller.
    queue: String,
    #[serde(flatten)]
    attributes: BTreeMap<String, String>,
}

pub async fn submit(caller: Caller, job: NewJob, JobUpload(bytes): JobUpload) -> Result<Submitted> {
    let mut attributes = Attributes::default();
    for (name, value) in &job.attributes {
        attributes.set_said(name, value);
    }
    attributes.set("queue", &job.queue);
    intake::submit(caller, attributes, bytes).await
}

pub async fn find_documents(caller: Reader, query: Query, paging: Paging) -> Result<List<FoundDocument>> {
    search::find(caller, query, paging).await?.list().await
}

/// It takes a search's whole query, whose paging does not count.
pub async fn count_documents(caller: Reader, query: Query, _: Paging) -> Result<Count> {
    search::count(caller, query).await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DocumentReprint {
    /// Their ids.
    documents: Vec<DocumentId>,
    /// A recipient, a destination or a URL that the caller's roles allow.
    to: String,
    /// Only these pages of each, such as `2-3`.
    pages: Option<String>,
    /// From 1 to 255.
    copies: Option<NonZeroU8>,
}

pub async fn send_documents(caller: Reader, reprint: DocumentReprint) -> Result<Reprinted> {
    let pages = reprint.pages.map(|pages| parse("pages", &pages)).transpose()?;
    let changes = Changes { to: Some(reprint.to), copies: reprint.copies, ..Changes::default() };
    reprints::documents(caller, reprint.documents, pages, changes).await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BundleReprint {
    /// Its own recipient unless given.
    to: Option<String>,
    /// From 1 to 255.
    copies: Option<NonZeroU8>,
}

pub async fn reprint_bundle(
    caller: Operator,
    id: BundleId,
    BundleReprint { to, copies }: BundleReprint,
) -> Result<Reprinted> {
    reprints::bundle(caller, id, Changes { to, copies, ..Changes::default() }).await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct AlertIds {
    /// The alerts to clear.
    ids: Vec<i64>,
}

pub async fn clear_alerts(caller: Operator, AlertIds { ids }: AlertIds) -> Result<()> {
    alerts::clear(caller, ids).await?;
    Ok(())
}

pub async fn run_selector(caller: Operator, name: String) -> Result<Done> {
    let selected = intake::select(caller, Some(name)).await?;
    Ok(Done { done: selected.len() as u64 })
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum DestinationVerb {
    Pause,
    Resume,
    Test,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DestinationOrder {
    /// What to do.
    order: DestinationVerb,
    /// A name or a URL; for `pause` and `resume`, with `*` and `?`.
    destination: String,
}

/// What came of an order for a destination.
#[derive(Default, Serialize, JsonSchema)]
pub struct DestinationReply {
    /// What the remote end said of a test page, which may be nothing.
    #[serde(rename = "words")]
    reply: String,
}

pub async fn order_destination(
    caller: Operator,
    DestinationOrder { order, destination }: DestinationOrder,
) -> Result<DestinationReply> {
    let mut answer = DestinationReply::default();
    match order {
        DestinationVerb::Pause => destinations::pause(caller, &destination).await?,
        DestinationVerb::Resume => _ = destinations::resume(caller, &destination).await?,
        DestinationVerb::Test => answer.reply = destinations::test(caller, &destination).await?,
    }
    Ok(answer)
}

pub async fn add_hold(caller: Operator, name: String, scope: holds::Scope) -> Result<()> {
    // How many documents it covers is not for every operator.
    holds::add(caller, name, scope).await?;
    Ok(())
}

pub async fn totals(caller: Operator, days: Days, paging: Paging) -> Result<List<Total>> {
    accounting::totals(caller, days, &Heading::ALL, paging).await
}

/// The description of this API, in OpenAPI 3.1.
#[derive(Serialize, JsonSchema)]
pub struct OpenApiDocument(#[schemars(with = "BTreeMap<String, Value>")] Value);

pub async fn describe_api(_: Caller) -> Result<OpenApiDocument> {
    Ok(OpenApiDocument(super::description()))
}
