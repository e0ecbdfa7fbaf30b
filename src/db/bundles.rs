//! Bundles: the documents that one recipient gets at one time.

use jiff::Timestamp;

use super::sql::like;
use super::stored::encode_targets;
use super::{BATCH, FromRow, Read, Row, Sql, Tx, Window, sql};
use crate::model::error::{Error, Result};
use crate::model::ids::{BundleId, DocumentId, JobId, LoadId};
use crate::model::state::BundleState;
use crate::rules::Target;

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

impl FromRow for Bundle {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            state: row.get("state")?,
            recipient: row.get("recipient")?,
            schedule: row.get("schedule")?,
            needs_approval: row.get("needs_approval")?,
            is_reprint: row.get::<Option<String>>("terms")?.is_none(),
            targets: row.targets("targets")?,
            documents: row.get("documents")?,
            made: row.get("made_at")?,
            judged_by: row.get("judged_by")?,
            released: row.get("released_at")?,
        })
    }
}

pub struct NewBundle<'a> {
    pub state: BundleState,
    /// The load that is staging it.
    pub load: Option<LoadId>,
    /// Documents share a bundle only if they agree in this. A reprint has none.
    pub terms: Option<&'a str>,
    pub recipient: &'a str,
    pub schedule: Option<&'a str>,
    pub needs_approval: bool,
    pub targets: &'a [Target],
}

/// A bundle that nobody sees yet, because its load is not published.
pub struct Staged {
    pub id: BundleId,
    pub terms: String,
    pub has_schedule: bool,
    pub needs_approval: bool,
    pub targets: Vec<Target>,
}

impl FromRow for Staged {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            terms: row.get("terms")?,
            has_schedule: row.get::<Option<String>>("schedule")?.is_some(),
            needs_approval: row.get("needs_approval")?,
            targets: row.targets("targets")?,
        })
    }
}

/// Chooses the bundles that agree with all of it. What is `None` or empty is not looked at.
#[derive(Debug, Default, Clone)]
pub struct Filter {
    pub ids: Vec<BundleId>,
    pub states: Vec<BundleState>,
    /// With `*` and `?`.
    pub recipient: Option<String>,
    /// Exactly these recipients.
    pub recipients: Option<Vec<String>>,
    pub schedule: Option<String>,
    pub job: Option<JobId>,
    pub document: Option<DocumentId>,
    /// Not those that have lost all their documents.
    pub has_documents: bool,
}

impl Filter {
    fn select(&self, columns: &str, window: Window) -> Sql {
        let Self { ids, states, recipient, recipients, schedule, job, document, has_documents } = self;
        let mut query = sql(format!("SELECT {columns} FROM bundle b WHERE load_id IS NULL"));
        if !ids.is_empty() {
            query.push(" AND id IN ").push_list(ids.iter().copied());
        }
        if !states.is_empty() {
            query.push(" AND state IN ").push_list(states.iter().copied());
        }
        if let Some(pattern) = recipient {
            query.push(" AND lower(recipient) LIKE ").push_bind(like(pattern)).push(r" ESCAPE '\'");
        }
        if let Some(names) = recipients {
            query.push(" AND recipient IN ").push_list(names);
        }
        if let Some(schedule) = schedule {
            query.push(" AND schedule = ").push_bind(schedule);
        }
        if let Some(job) = *job {
            query.push(
                " AND id IN (
                     SELECT e.bundle_id FROM load l
                     JOIN document d ON d.load_id = l.id
                     JOIN bundle_document e ON e.document_id = d.id
                     WHERE l.job_id = ",
            );
            query.push_bind(job).push(")");
        }
        if let Some(document) = *document {
            query
                .push(" AND id IN (SELECT bundle_id FROM bundle_document WHERE document_id = ")
                .push_bind(document)
                .push(")");
        }
        if *has_documents {
            query.push(" AND EXISTS (SELECT 1 FROM bundle_document WHERE bundle_id = b.id)");
        }
        query.push_window("id", window);
        query
    }
}

pub async fn list(db: &dyn Read, filter: &Filter, window: Window) -> Result<Vec<Bundle>> {
    filter.select("*, (SELECT count(*) FROM bundle_document WHERE bundle_id = b.id) AS documents", window).all(db).await
}

pub async fn ids(db: &dyn Read, filter: &Filter, window: Window) -> Result<Vec<BundleId>> {
    filter.select("id", window).all(db).await
}

pub async fn find(db: &dyn Read, id: BundleId) -> Result<Option<Bundle>> {
    Ok(list(db, &Filter { ids: vec![id], ..Filter::default() }, Window::FIRST).await?.pop())
}

pub async fn get(db: &dyn Read, id: BundleId) -> Result<Bundle> {
    find(db, id).await?.ok_or_else(|| Error::not_found(format!("bundle {id}")))
}

/// Every bundle that has a document, oldest first.
pub async fn of_document(db: &dyn Read, document: DocumentId) -> Result<Vec<Bundle>> {
    list(db, &Filter { document: Some(document), ..Filter::default() }, Window::ALL).await
}

pub async fn is_due(db: &dyn Read, id: BundleId) -> Result<bool> {
    sql("SELECT 1 FROM bundle WHERE id = $1 AND state = 'due'").bind(id).exists(db).await
}

/// The oldest that are due and not set aside, each with its recipient.
pub async fn due(db: &dyn Read) -> Result<Vec<(BundleId, String)>> {
    let query = sql("SELECT id, recipient FROM bundle
         WHERE state = 'due'
           AND id NOT IN (SELECT number FROM set_aside WHERE stage = 'distributing' AND number IS NOT NULL AND retry_at > $1)
         ORDER BY id LIMIT $2");
    query.bind(Timestamp::now()).bind(BATCH).all(db).await
}

pub async fn count_waiting(db: &dyn Read) -> Result<Vec<(BundleState, u64)>> {
    sql("SELECT state, count(*) FROM bundle WHERE state IN ('open', 'unapproved', 'due') GROUP BY state").all(db).await
}

pub async fn count_open(db: &dyn Read, schedule: &str) -> Result<u64> {
    sql("SELECT count(*) FROM bundle WHERE state = 'open' AND schedule = $1").bind(schedule).one(db).await
}

pub async fn insert(tx: &Tx, bundle: NewBundle<'_>) -> Result<BundleId> {
    sql("INSERT INTO bundle (state, load_id, terms, recipient, schedule, needs_approval, targets, made_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
         RETURNING id")
    .bind(bundle.state)
    .bind(bundle.load)
    .bind(bundle.terms)
    .bind(bundle.recipient)
    .bind(bundle.schedule)
    .bind(bundle.needs_approval)
    .bind(encode_targets(bundle.targets, tx.rules_folder()))
    .bind(Timestamp::now())
    .one(tx)
    .await
}

pub async fn open_with(db: &dyn Read, terms: &str) -> Result<Option<BundleId>> {
    sql("SELECT id FROM bundle WHERE state = 'open' AND terms = $1").bind(terms).optional(db).await
}

pub async fn staged_with(db: &dyn Read, load: LoadId, terms: &str) -> Result<Option<BundleId>> {
    sql("SELECT id FROM bundle WHERE load_id = $1 AND terms = $2").bind(load).bind(terms).optional(db).await
}

pub async fn staged_by(db: &dyn Read, load: LoadId, after: BundleId) -> Result<Vec<Staged>> {
    let query = sql("SELECT * FROM bundle WHERE state = 'staged' AND id > $2 AND load_id = $1 ORDER BY id LIMIT $3");
    query.bind(load).bind(after).bind(BATCH).all(db).await
}

pub async fn delete_staged_by(tx: &Tx, load: LoadId) -> Result<()> {
    sql("DELETE FROM bundle WHERE load_id = $1").bind(load).run(tx).await
}

pub async fn set_state(tx: &Tx, id: BundleId, state: BundleState, judged_by: Option<&str>) -> Result<()> {
    let query = sql("UPDATE bundle SET state = $2, load_id = NULL, judged_by = $3 WHERE id = $1");
    query.bind(id).bind(state).bind(judged_by).run(tx).await
}

pub async fn set_released(tx: &Tx, id: BundleId) -> Result<()> {
    let query = sql("UPDATE bundle SET state = 'released', load_id = NULL, released_at = $2 WHERE id = $1");
    query.bind(id).bind(Timestamp::now()).run(tx).await
}

pub async fn set_targets(tx: &Tx, id: BundleId, targets: &[Target]) -> Result<()> {
    sql("UPDATE bundle SET targets = $2 WHERE id = $1")
        .bind(id)
        .bind(encode_targets(targets, tx.rules_folder()))
        .run(tx)
        .await
}

/// Gives a state to a schedule's open bundles that need approval, or to those that do not. Returns their number.
pub async fn set_state_of_open(tx: &Tx, schedule: &str, needs_approval: bool, state: BundleState) -> Result<u64> {
    let query = sql("UPDATE bundle SET state = $3 WHERE state = 'open' AND schedule = $1 AND needs_approval = $2");
    query.bind(schedule).bind(needs_approval).bind(state).changed(tx).await
}

/// Makes a schedule's open bundles due, as bundles that nobody has approved.
pub async fn make_open_due(tx: &Tx, schedule: &str) -> Result<()> {
    let query = sql("UPDATE bundle SET state = 'due', needs_approval = 0 WHERE state = 'open' AND schedule = $1");
    query.bind(schedule).run(tx).await
}

pub async fn delete(tx: &Tx, id: BundleId) -> Result<()> {
    sql("DELETE FROM bundle WHERE id = $1").bind(id).run(tx).await
}
