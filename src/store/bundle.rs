//! Bundles: the documents that one recipient gets at one time.

use std::collections::HashMap;

use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use serde_json::json;
use sqlx::Row as _;

use super::writer::change;
use super::{
    BundleId, Columns, DocumentId, JobId, Missing, Narrowing, PAGE_OF_ROWS, Query, Row, Store, StoredDocument, audit,
};
use crate::model::error::{Result, bail};
use crate::model::page::PageRanges;
use crate::rules::{Rules, Share, Target};
use crate::split::{Document, Fields, Secrets};

/// The state of an open bundle once it is closed.
pub(super) const CLOSED: &str = "CASE WHEN needs_approval > 0 THEN 'unapproved' ELSE 'due' END";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum BundleState {
    /// Its job is still being archived, and nobody sees it.
    #[value(skip)]
    #[schemars(skip)]
    Staged,
    /// It gathers documents until its schedule runs
    Open,
    /// It waits for approval
    Unapproved,
    /// The service is about to release it
    Due,
    /// Its deliveries have been made
    Released,
    /// It will not be sent
    Rejected,
}

serde_plain::derive_display_from_serialize!(BundleState);

#[derive(Debug, Clone)]
pub struct Bundle {
    pub id: BundleId,
    pub state: BundleState,
    pub recipient: String,
    pub schedule: Option<String>,
    pub needs_approval: bool,
    pub is_reprint: bool,
    /// Until it is released, as the rules had them when it was begun.
    pub targets: Vec<Target>,
    pub documents: u64,
    pub made: Timestamp,
    /// Who approved or rejected it.
    pub judged_by: Option<String>,
    pub released: Option<Timestamp>,
}

impl Bundle {
    /// An approval holds for the addresses that the bundle had when it was given.
    pub fn lacks_approval(&self, share: &Share) -> bool {
        let is_approved =
            |new: &Target| self.targets.iter().any(|old| old.destination.address == new.destination.address);
        share.needs_approval && !(self.needs_approval && share.targets.iter().all(is_approved))
    }
}

/// What is `None` is not looked at.
#[derive(Debug, Default, Clone)]
pub struct BundleFilter {
    pub id: Option<BundleId>,
    pub states: Vec<BundleState>,
    /// With `*` and `?`.
    pub recipient: Option<String>,
    pub schedule: Option<String>,
    pub job: Option<JobId>,
    pub document: Option<DocumentId>,
    /// Exactly these recipients.
    pub among: Option<Vec<String>>,
    /// "After" is then older.
    pub newest_first: bool,
}

/// What an operator can ask of a bundle that waits.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum BundleOrder {
    Send,
    Approve,
    Reject,
}

impl BundleOrder {
    fn applies_to(self, state: BundleState) -> bool {
        matches!(
            (self, state),
            (Self::Send | Self::Reject, BundleState::Open) | (Self::Approve | Self::Reject, BundleState::Unapproved)
        )
    }

    fn needs(self) -> &'static str {
        match self {
            Self::Send => "only an open bundle can be sent by hand",
            Self::Approve => "only a closed bundle that waits for approval can be approved",
            Self::Reject => "only a bundle that still waits can be rejected",
        }
    }
}

fn bundle(row: &Row) -> Result<Bundle> {
    Ok(Bundle {
        id: BundleId(row.try_get("id")?),
        state: serde_plain::from_str(row.try_get("state")?)?,
        recipient: row.try_get("recipient")?,
        schedule: row.try_get("schedule")?,
        needs_approval: row.count("needs_approval")? > 0,
        is_reprint: row.try_get::<Option<&str>, _>("terms")?.is_none(),
        targets: row.json("targets")?,
        documents: row.count("documents")?,
        made: row.time("made_at")?.unwrap_or_default(),
        judged_by: row.try_get("judged_by")?,
        released: row.time("released_at")?,
    })
}

/// A document as one bundle has it.
pub struct Entry {
    /// With only the pages that are in the bundle.
    pub stored: StoredDocument,
    /// All the pages that the document has.
    pub whole: PageRanges,
    /// The fields, in lower case, that its recipient must not see.
    pub mask: Vec<String>,
    /// What "today" was when a rule chose it.
    pub chosen_on: Option<Date>,
    sort_key: Vec<u8>,
}

fn entry(row: &Row, mut stored: StoredDocument) -> Result<Entry> {
    let whole = stored.document.pages.clone();
    if let Some(pages) = row.json::<Option<PageRanges>>("pages")? {
        stored.document.pages = pages;
    }
    let chosen_on = row.try_get::<Option<&str>, _>("chosen_on")?.map(str::parse).transpose()?;
    Ok(Entry { stored, whole, mask: row.json("mask")?, chosen_on, sort_key: row.try_get("sort_key")? })
}

impl From<StoredDocument> for Entry {
    fn from(stored: StoredDocument) -> Self {
        Self { whole: stored.document.pages.clone(), stored, mask: Vec::new(), chosen_on: None, sort_key: Vec::new() }
    }
}

impl Entry {
    /// How a recipient would get it today, if these rules had chosen them for it when it was bundled.
    pub fn share(&self, rules: &Rules, recipient: &str, today: Date) -> Option<Share> {
        let Self { stored, chosen_on, whole, .. } = self;
        let document = Document { pages: whole.clone(), ..stored.document.clone() };
        rules.report(&stored.report).ok()?.share_of(
            recipient,
            &document,
            &stored.attributes,
            [chosen_on.unwrap_or(today), today],
        )
    }

    /// The fields that its recipient may see.
    pub fn fields(&self) -> Fields {
        let shown = self.stored.document.fields.iter().filter(|(name, _)| !self.mask.contains(&name.to_lowercase()));
        let secrets = self.secrets();
        shown.map(|(name, fact)| (name.clone(), secrets.masked_fact(fact))).collect()
    }

    pub fn secrets(&self) -> Secrets {
        Secrets::among(&self.stored.document.fields, &self.mask)
    }
}

impl Store {
    /// The next few bundles after `after`, oldest first.
    pub async fn bundles(&self, filter: &BundleFilter, after: BundleId) -> Result<Vec<Bundle>> {
        let mut query = Query::new(
            "SELECT *, (SELECT count(*) FROM bundle_document WHERE bundle_id = b.id) AS documents FROM bundle b WHERE load_id IS NULL",
        );
        let BundleFilter { id, states, recipient, schedule, job, document, among, newest_first } = filter;
        if let Some(names) = among {
            query.push(" AND recipient IN ").push_list(names);
        }
        if let Some(id) = id {
            query.push(" AND id = ").push_bind(id.0);
        }
        if !states.is_empty() {
            query.push(" AND state IN ").push_list(states.iter().map(BundleState::to_string));
        }
        if let Some(recipient) = recipient {
            let pattern = super::queue::like(recipient);
            query.push(" AND lower(recipient) LIKE ").push_bind(pattern).push(" ESCAPE '\\'");
        }
        if let Some(schedule) = schedule {
            query.push(" AND schedule = ").push_bind(schedule);
        }
        if let Some(job) = job {
            query.push(" AND id IN (SELECT bundle_id FROM load l JOIN document d ON d.load_id = l.id");
            query.push(" JOIN bundle_document e ON e.document_id = d.id WHERE l.job_id = ").push_bind(job.0).push(")");
        }
        if let Some(document) = document {
            query
                .push(" AND id IN (SELECT bundle_id FROM bundle_document WHERE document_id = ")
                .push_bind(document.0)
                .push(")");
        }
        let (beyond, way) = super::direction(*newest_first);
        query
            .push(format!(" AND id {beyond} "))
            .push_bind(after.0)
            .push(format!(" ORDER BY id {way} LIMIT "))
            .push_bind(PAGE_OF_ROWS);
        query.build().fetch_all(self.readers()).await?.iter().map(bundle).collect()
    }

    /// What `keep` takes of every bundle that a filter lets through, oldest first.
    async fn all_bundles<T>(&self, filter: &BundleFilter, keep: fn(Bundle) -> T) -> Result<Vec<T>> {
        let (mut all, mut after) = (Vec::new(), BundleId::default());
        while let bundles = self.bundles(filter, after).await?
            && let Some(last) = bundles.last()
        {
            after = last.id;
            all.extend(bundles.into_iter().map(keep));
        }
        Ok(all)
    }

    /// Every bundle that has a document, oldest first.
    pub async fn bundles_of(&self, document: DocumentId) -> Result<Vec<Bundle>> {
        self.all_bundles(&BundleFilter { document: Some(document), ..BundleFilter::default() }, |bundle| bundle).await
    }

    pub async fn bundle(&self, id: BundleId) -> Result<Bundle> {
        let found =
            self.bundles(&BundleFilter { id: Some(id), ..BundleFilter::default() }, BundleId::default()).await?;
        Ok(found.into_iter().next().ok_or_else(|| Missing(format!("bundle {id}")))?)
    }

    pub async fn reports_in(&self, bundle: BundleId) -> Result<Vec<String>> {
        let query = "SELECT DISTINCT l.report FROM bundle_document e JOIN document d ON d.id = e.document_id JOIN load l ON l.id = d.load_id
                     WHERE e.bundle_id = $1 ORDER BY 1";
        Ok(sqlx::query_scalar(query).bind(bundle.0).fetch_all(self.readers()).await?)
    }

    /// How many bundles wait in each state, by schedule.
    pub async fn waiting_bundles(&self) -> Result<Vec<(BundleState, Option<String>, i64)>> {
        let query =
            "SELECT state, schedule, count(*) FROM bundle WHERE state IN ('open', 'unapproved', 'due') GROUP BY 1, 2";
        let counts: Vec<(String, _, _)> = sqlx::query_as(query).fetch_all(self.readers()).await?;
        counts
            .into_iter()
            .map(|(state, schedule, count)| Ok((serde_plain::from_str(&state)?, schedule, count)))
            .collect()
    }

    /// The bundles that a filter lets through, and that an order applies to.
    pub async fn bundles_awaiting(&self, order: BundleOrder, mut filter: BundleFilter) -> Result<Vec<BundleId>> {
        // Bundles that are still open are rejected only by their ids.
        filter.states = vec![if order == BundleOrder::Send { BundleState::Open } else { BundleState::Unapproved }];
        self.all_bundles(&filter, |bundle| bundle.id).await
    }

    /// Carries out an operator's order for all of the bundles, or for none, and returns how many they are.
    pub async fn order_bundles(&self, ids: Vec<BundleId>, order: BundleOrder) -> Result<usize> {
        if ids.is_empty() {
            return Ok(0);
        }
        let who = self.who();
        change!(self, |db| {
            for id in &ids {
                let state = sqlx::query_scalar("SELECT state FROM bundle WHERE id = $1 AND load_id IS NULL").bind(id.0);
                let state: String =
                    state.fetch_optional(&mut *db).await?.ok_or_else(|| Missing(format!("bundle {id}")))?;
                let state = serde_plain::from_str(&state)?;
                let next = match order {
                    _ if !order.applies_to(state) => bail!("bundle {id} is {state}; {}", order.needs()),
                    BundleOrder::Send => CLOSED,
                    BundleOrder::Approve => "'due'",
                    BundleOrder::Reject => "'rejected'",
                };
                let update = format!("UPDATE bundle SET state = {next}, judged_by = $2 WHERE id = $1");
                let judge = (order != BundleOrder::Send).then_some(&*who);
                sqlx::query(sqlx::AssertSqlSafe(update)).bind(id.0).bind(judge).execute(&mut *db).await?;
            }
            audit::record(db, &who, "bundle", json!({ "order": order, "bundles": ids })).await?;
            Ok(ids.len())
        })
        .await
    }

    /// The next few documents of a bundle, in its order.
    pub async fn entries(&self, bundle: BundleId, after: Option<&Entry>) -> Result<Vec<Entry>> {
        let query = "SELECT * FROM bundle_document WHERE bundle_id = $1 AND (sort_key, document_id) > ($2, $3)
                     ORDER BY sort_key, document_id LIMIT $4";
        let (key, id) = after.map_or((&[][..], 0), |entry| (&entry.sort_key, entry.stored.id.0));
        let rows =
            sqlx::query(query).bind(bundle.0).bind(key).bind(id).bind(PAGE_OF_ROWS).fetch_all(self.readers()).await?;
        let among = rows.iter().map(|row| Ok(DocumentId(row.try_get("document_id")?))).collect::<Result<Vec<_>>>()?;
        if among.is_empty() {
            return Ok(Vec::new());
        }
        let narrowing = Narrowing { among: among.clone(), with_withdrawn: true, ..Narrowing::default() };
        let found = self.documents(&narrowing, DocumentId::default()).await?;
        let mut found: HashMap<_, _> = found.into_iter().map(|stored| (stored.id, stored)).collect();
        let mut entries = Vec::new();
        for (row, id) in rows.iter().zip(among) {
            entries.extend(found.remove(&id).map(|stored| entry(row, stored)).transpose()?);
        }
        Ok(entries)
    }

    /// Calls `visit` with each document of a bundle, in its order. This blocks.
    pub fn each_entry(&self, bundle: BundleId, mut visit: impl FnMut(&Entry) -> Result<()>) -> Result<()> {
        let mut last = None;
        while let mut entries = tokio::runtime::Handle::current().block_on(self.entries(bundle, last.as_ref()))?
            && !entries.is_empty()
        {
            entries.iter().try_for_each(&mut visit)?;
            last = entries.pop();
        }
        Ok(())
    }

    /// A document as a bundle that holds it has it.
    pub async fn entry(&self, bundle: BundleId, stored: StoredDocument) -> Result<Entry> {
        let query = sqlx::query("SELECT * FROM bundle_document WHERE bundle_id = $1 AND document_id = $2");
        entry(&query.bind(bundle.0).bind(stored.id.0).fetch_one(self.readers()).await?, stored)
    }
}
