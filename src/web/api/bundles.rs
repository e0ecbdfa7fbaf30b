//! Bundles, for their recipients and for operators, and the documents that found no bundle.

use std::collections::BTreeSet;
use std::num::NonZeroU8;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

use super::orders::{Chosen, chosen, tally};
use super::{Paging, some};
use crate::model::error::{Result, ensure};
use crate::pipeline::distribute::{self, Changes, Subject};
use crate::render::Output;
use crate::rows;
use crate::split::fields_json;
use crate::store::{Bundle, BundleFilter, BundleId, BundleOrder, BundleState, DocumentId, JobId, Missing, Unaddressed};
use crate::web::call::Call;
use crate::web::failure::forbidden;
use crate::web::routes::{Attachment, Listed, Nothing};

fn is_own(call: &Call, bundle: &Bundle) -> bool {
    bundle.state == BundleState::Released && call.access.recipients().contains(&bundle.recipient)
}

async fn find(call: &Call, sees_all: bool) -> Result<Bundle> {
    let id = call.id()?;
    Ok(Some(call.store.bundle(id).await?)
        .filter(|bundle| sees_all || is_own(call, bundle))
        .ok_or_else(|| Missing(format!("bundle {id}")))?)
}

pub async fn inbox(call: Call, Paging { after, limit }: Paging) -> Result<Listed> {
    let filter = BundleFilter {
        among: Some(call.access.recipients()),
        states: vec![BundleState::Released],
        newest_first: true,
        ..BundleFilter::default()
    };
    let bundles = call.store.bundles(&filter, BundleId(after.unwrap_or(i64::MAX))).await?;
    let mut listed = some(bundles.iter().map(rows::bundle), "id", limit);
    for (row, bundle) in listed.0.iter_mut().zip(&bundles) {
        row["reports"] = json!(call.store.reports_in(bundle.id).await?);
    }
    Ok(listed)
}

/// Its first documents. Their values are as its recipient gets them, and are not for an operator.
pub async fn show(call: Call, _: Nothing) -> Result<Value> {
    let bundle = find(&call, call.access.is_operator).await?;
    let (mut whole, is_readable) = (rows::bundle(&bundle), call.access.is_admin || is_own(&call, &bundle));
    call.store.audit("view", json!({ "bundle": bundle.id })).await?;
    let entries = call.store.entries(bundle.id, None).await?;
    let entries = entries.iter().map(|entry| {
        let (stored, fields) = (&entry.stored, is_readable.then(|| fields_json(&entry.fields())));
        json!({ "document": stored.id, "report": stored.report, "job": stored.job, "pages": stored.document.pages.count(), "masked": entry.mask, "fields": fields, "readable": call.can_read(stored) })
    });
    (whole["contents"], whole["readable"]) = (entries.collect(), is_readable.into());
    Ok(whole)
}

pub async fn pdf(call: Call, _: Nothing) -> Result<Attachment> {
    let id = find(&call, call.access.is_admin).await?.id;
    call.attachment(format!("bundle-{id}.pdf"), move |call, out| {
        crate::pipeline::deliver::preview(&call.store, &call.rules, id, Output::Pdf, out).map(drop)
    })
    .await
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Choice {
    state: Option<BundleState>,
    /// With `*` and `?`.
    recipient: Option<String>,
    schedule: Option<String>,
    job: Option<JobId>,
    document: Option<DocumentId>,
    after: Option<i64>,
    limit: Option<usize>,
}

impl Choice {
    fn filter(self) -> BundleFilter {
        let Self { state, recipient, schedule, job, document, .. } = self;
        BundleFilter { states: Vec::from_iter(state), recipient, schedule, job, document, ..BundleFilter::default() }
    }
}

pub async fn list(call: Call, choice: Choice) -> Result<Listed> {
    let (before, limit) = (BundleId(choice.after.unwrap_or(i64::MAX)), choice.limit);
    Ok(some(
        call.store
            .bundles(&BundleFilter { newest_first: true, ..choice.filter() }, before)
            .await?
            .iter()
            .map(rows::bundle),
        "id",
        limit,
    ))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Ordered {
    order: BundleOrder,
    #[serde(default)]
    ids: Vec<BundleId>,
    /// In place of `ids`: all that match the `filter`, and that the order applies to.
    #[serde(default)]
    all: bool,
    filter: Option<Choice>,
}

pub async fn order(call: Call, Ordered { order, ids, all, filter }: Ordered) -> Result<Value> {
    let ids = match chosen(ids, all, filter)? {
        Chosen::Ids(ids) => ids,
        Chosen::All(choice) => call.store.bundles_awaiting(order, choice.filter()).await?,
    };
    Ok(tally::<BundleId>(call.store.order_bundles(ids, order).await?, []))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Again {
    /// Its own recipient unless given.
    to: Option<String>,
    copies: Option<NonZeroU8>,
}

pub fn check_diversion(call: &Call, to: &str) -> Result<()> {
    ensure!(
        call.access.may_divert_to(to) && (call.access.is_admin || call.rules.destination(to).is_some()),
        forbidden("name a destination of the rules; only an admin can give a URL, and never of a folder or a program")
    );
    Ok(())
}

pub async fn reprint(call: Call, Again { to, copies }: Again) -> Result<Value> {
    to.iter().try_for_each(|to| check_diversion(&call, to))?;
    let bundle = distribute::reprint(
        &call.store,
        &call.rules,
        Subject::Bundle(call.id()?),
        &Changes { to, copies, ..Changes::default() },
    )
    .await?;
    Ok(json!({ "bundle": bundle.id }))
}

pub async fn unaddressed(call: Call, Paging { after, limit }: Paging) -> Result<Listed> {
    Ok(some(
        call.store.unaddressed(None, DocumentId(after.unwrap_or(0))).await?.iter().map(|one| json!(one)),
        "document",
        limit,
    ))
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Remedy {
    Retry,
    Dismiss,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Remedied {
    order: Remedy,
    #[serde(default)]
    ids: Vec<DocumentId>,
    /// In place of `ids`: all that match the `filter`.
    #[serde(default)]
    all: bool,
    filter: Option<OfJob>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct OfJob {
    job: Option<JobId>,
}

pub async fn order_unaddressed(call: Call, Remedied { order, ids, all, filter }: Remedied) -> Result<Value> {
    let (mut left, job) = match chosen(ids, all, filter)? {
        Chosen::Ids(ids) => (BTreeSet::from_iter(ids), None),
        Chosen::All(OfJob { job }) => (BTreeSet::new(), job),
    };
    let (mut after, mut done) = (DocumentId::default(), 0);
    while let mut listed = call.store.unaddressed(job, after).await?
        && let Some(last) = listed.last()
    {
        after = last.document;
        listed.retain(|one| all || left.remove(&one.document));
        done += listed.len();
        match order {
            _ if listed.is_empty() => {}
            Remedy::Retry => _ = distribute::readdress(&call.store, &call.rules, &listed).await?,
            Remedy::Dismiss => {
                call.store.dismiss_unaddressed(listed.iter().map(|one: &Unaddressed| one.document).collect()).await?
            }
        }
    }
    Ok(tally(done, left.into_iter().map(|id| (id, format!("document {id} is not unaddressed")))))
}
