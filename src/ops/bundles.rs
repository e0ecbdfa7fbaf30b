//! `bundle list`, `show`, `get`, `send`, `approve` and `reject`, and a reader's inbox.

use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::answers::{Bundle, FieldValues, field_values};
use super::orders::{self, Action, Effect, no_longer_matches};
use super::paging::{self, one_state};
use super::{Caller, Download, List, Operator, Order, Outcome, Paging};
use crate::db::{Read, Tx, Window, audit, bundle_entries, bundles};
use crate::model::error::{Error, Result, ensure};
use crate::model::ids::{BundleId, DocumentId, JobId};
use crate::model::state::{BundleOrder as Verb, BundleState};
use crate::pipeline::deliver;
use crate::pipeline::distribute::visible_fields;
use crate::render::Output;

#[derive(Default, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Filter {
    /// Only bundles in this state.
    #[serde(rename = "state", default, deserialize_with = "one_state")]
    #[schemars(with = "Option<BundleState>")]
    pub states: Vec<BundleState>,
    /// Only this recipient's, with `*` and `?`.
    pub recipient: Option<String>,
    /// Only those of this schedule.
    pub schedule: Option<String>,
    /// Only those with a document of this job.
    pub job: Option<JobId>,
    /// Only those with this document.
    pub document: Option<DocumentId>,
    /// An order's filter may be a list's whole query. Its paging does not count.
    #[serde(rename = "after")]
    #[schemars(skip)]
    pub _after: Option<IgnoredAny>,
    #[serde(rename = "limit")]
    #[schemars(skip)]
    pub _limit: Option<IgnoredAny>,
}

impl From<Filter> for bundles::Filter {
    fn from(Filter { states, recipient, schedule, job, document, .. }: Filter) -> Self {
        Self { states, recipient, schedule, job, document, ..Self::default() }
    }
}

pub async fn list(caller: Operator, filter: Filter, paging: Paging, with_ids: bool) -> Result<List<Bundle>> {
    let store = caller.store();
    let filter = bundles::Filter::from(filter);
    let ids = paging::all_ids(with_ids, |window| bundles::ids(store, &filter, window)).await?;
    let window = paging.latest_in_view()?;
    let rows = bundles::list(store, &filter, window).await?;
    Ok(List::of_rows(rows, window, |bundle| bundle.id.0, |bundle| bundle.into()).with_ids(ids))
}

/// A bundle that the caller has been sent.
#[derive(Serialize, JsonSchema)]
pub struct InboxBundle {
    #[serde(flatten)]
    pub bundle: Bundle,
    /// The reports that its documents are of.
    pub reports: Vec<String>,
}

pub async fn inbox(caller: Caller, paging: Paging) -> Result<List<InboxBundle>> {
    let recipients = Some(caller.access.recipients());
    let filter = bundles::Filter {
        recipients,
        states: vec![BundleState::Released],
        has_documents: true,
        ..bundles::Filter::default()
    };
    let window = paging.latest_in_view()?;
    let rows = bundles::list(caller.store(), &filter, window).await?;
    let mut list =
        List::of_rows(rows, window, |row| row.id.0, |row| InboxBundle { bundle: row.into(), reports: Vec::new() });
    for item in &mut list.items {
        item.reports = bundle_entries::reports_in(caller.store(), item.bundle.id).await?;
    }
    Ok(list)
}

/// A bundle, with its documents.
#[derive(Serialize, JsonSchema)]
pub struct BundleDetails {
    #[serde(flatten)]
    pub bundle: Bundle,
    /// In the bundle's order.
    pub contents: Vec<BundledDocument>,
    /// The `after` that gives more of `contents`, if a `limit` left some out.
    pub contents_next: Option<String>,
    /// Whether the caller may read the bundle's pages.
    pub readable: bool,
}

/// A document as a bundle has it.
#[derive(Serialize, JsonSchema)]
pub struct BundledDocument {
    pub document: DocumentId,
    /// The report that it is archived as.
    pub report: String,
    /// The job that has its pages.
    pub job: JobId,
    /// How many of its pages are in the bundle.
    pub pages: u64,
    /// The fields that the recipient does not see.
    pub masked: Vec<String>,
    /// As the recipient gets them. Null unless the caller may read the bundle.
    pub fields: Option<FieldValues>,
    /// Whether the caller may open the document itself.
    pub readable: bool,
}

fn is_own(caller: &Caller, bundle: &bundles::Bundle) -> bool {
    bundle.state == BundleState::Released && caller.access.recipients().contains(&bundle.recipient)
}

/// Somebody else's bundle fails as a missing one does, unless the caller `sees_all`.
async fn find(caller: &Caller, id: BundleId, sees_all: bool) -> Result<bundles::Bundle> {
    let bundle = bundles::get(caller.store(), id).await?;
    ensure!(sees_all || is_own(caller, &bundle), Error::not_found(format!("bundle {id}")));
    Ok(bundle)
}

async fn audit_view(caller: &Caller, bundle: BundleId, documents: &[DocumentId]) -> Result<()> {
    for some in audit::batches(documents) {
        caller.audit("view", json!({ "bundle": bundle, "documents": some })).await?;
    }
    Ok(())
}

/// One of the caller's own, or any for an operator.
pub async fn show(caller: Caller, id: BundleId, paging: Paging) -> Result<BundleDetails> {
    let store = caller.store();
    let bundle = find(&caller, id, caller.access.is_operator).await?;
    let readable = caller.access.is_admin || is_own(&caller, &bundle);
    let limit = paging.given_limit();
    let mut last = match paging.after_number()? {
        Some(document) => Some(bundle_entries::get(store, id, DocumentId(document)).await?),
        None => None,
    };
    let mut contents = Vec::new();
    while contents.len() <= limit {
        let mut entries = bundle_entries::list(store, id, last.as_ref()).await?;
        contents.extend(entries.iter().map(|entry| BundledDocument {
            document: entry.stored.id,
            report: entry.stored.report.clone(),
            job: entry.stored.job,
            pages: entry.stored.document.pages.count(),
            masked: entry.mask.clone(),
            fields: if readable { Some(field_values(&visible_fields(entry))) } else { None },
            readable: caller.access.may_read(&entry.stored),
        }));
        last = entries.pop();
        if last.is_none() {
            break;
        }
    }
    let contents_next = if contents.len() > limit { Some(contents[limit - 1].document.to_string()) } else { None };
    contents.truncate(limit);
    let shown: Vec<_> = contents.iter().map(|entry| entry.document).collect();
    audit_view(&caller, id, &shown).await?;
    Ok(BundleDetails { bundle: Bundle::from(&bundle), contents, contents_next, readable })
}

/// One of the caller's own, or any for an admin, as its recipient gets it, though without a password.
pub async fn download(caller: Caller, id: BundleId, output: Output) -> Result<Download> {
    let bundle = find(&caller, id, caller.access.is_admin).await?;
    let rules = caller.rules()?;
    audit_view(&caller, id, &bundle_entries::documents_in(caller.store(), id).await?).await?;
    Ok(Download::new(&caller, format!("bundle-{id}.{}", output.extension()), move |store, out| {
        Ok(deliver::preview(store, &rules, bundle, output, out)?.remarks)
    }))
}

pub type BundleOrder = Order<Verb, BundleId, Filter>;

pub async fn order(caller: Operator, order: BundleOrder) -> Result<Outcome> {
    let needs_matches = order.needs_matches()?;
    let mut filter = bundles::Filter::from(order.filter.clone().unwrap_or_default());
    // An open bundle is rejected only if it was shown, or chosen by its id or its state.
    if needs_matches && filter.states.is_empty() {
        filter.states.push(if order.order == Verb::Send { BundleState::Open } else { BundleState::Unapproved });
    }
    let mut matches = None;
    if needs_matches || order.filter.is_some() {
        matches = Some(BTreeSet::from_iter(bundles::ids(caller.store(), &filter, Window::ALL).await?));
    }
    let selection =
        order.selection(if needs_matches { matches.iter().flatten().copied().collect() } else { Vec::new() });
    let action = BundleAction { verb: order.order, states: filter.states, matches };
    Ok(orders::carry_out(&caller, action, selection).await?.into())
}

struct BundleAction {
    verb: Verb,
    /// Of all that a filter asks, only this can change while an order is carried out.
    states: Vec<BundleState>,
    /// What the filter gave when the order was given, if there is one.
    matches: Option<BTreeSet<BundleId>>,
}

impl Action for BundleAction {
    type Id = BundleId;

    const IS_ALL_OR_NOTHING: bool = true;

    async fn objection(&self, db: &dyn Read, id: BundleId) -> Result<Option<Effect>> {
        let Some(bundle) = bundles::find(db, id).await? else { return Ok(Some(Effect::Missing)) };
        let state = bundle.state;
        let did_match = self.matches.as_ref().is_none_or(|matches| matches.contains(&id));
        if !did_match || !self.states.is_empty() && !self.states.contains(&state) {
            return Ok(Some(no_longer_matches()));
        }
        Ok(state.after(self.verb, bundle.needs_approval).err().map(|why| Effect::Refused(format!("is {state}; {why}"))))
    }

    async fn apply(&self, tx: &Tx, who: &str, ids: &[BundleId]) -> Result<Vec<Effect>> {
        let judged_by = if self.verb == Verb::Send { None } else { Some(who) };
        for &id in ids {
            let bundle = bundles::get(tx, id).await?;
            let state = bundle.state.after(self.verb, bundle.needs_approval).map_err(Error::conflict)?;
            bundles::set_state(tx, id, state, judged_by).await?;
        }
        audit::record(tx, who, "bundle", json!({ "order": self.verb, "bundles": ids })).await?;
        Ok(ids.iter().map(|_| Effect::Done).collect())
    }
}
