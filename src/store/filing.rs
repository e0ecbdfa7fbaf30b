//! Putting documents into bundles, letting bundles go, and taking documents out again.
//!
//! A document enters its recipient's bundle in the transaction that archives it, and the bundle gets its deliveries
//! in the transaction that releases it. That is why each recipient gets each document once, whenever the service dies.

use std::collections::{BTreeSet, HashMap};

use serde_json::json;

use super::delivery::add_delivery;
use super::event::{EventKind, raise};
use super::{BundleId, BundleState, Connection, DocumentId, Flag, JobId, Load, LoadId, PAGE_OF_ROWS, now, to_json};
use crate::model::error::Result;
use crate::model::units::counted;
use crate::rules::{Share, Target};

/// The bundles that one transaction has filed documents in.
#[derive(Default)]
pub(super) struct Filing(HashMap<(String, BundleState, Option<JobId>), BundleId>);

/// Where a share's documents wait at first.
pub(super) fn first_state(share: &Share) -> BundleState {
    match share {
        Share { schedule: Some(_), .. } => BundleState::Open,
        Share { needs_approval: true, .. } => BundleState::Unapproved,
        _ => BundleState::Due,
    }
}

impl Filing {
    /// Only staged and open bundles grow later: nothing may slip into one that somebody is about to approve.
    pub async fn bundle(
        &mut self,
        db: &mut Connection,
        share: &Share,
        state: BundleState,
        job: JobId,
        load: Option<LoadId>,
    ) -> Result<BundleId> {
        let key = (share.terms(), state, share.schedule.is_none().then_some(job));
        if let Some(&id) = self.0.get(&key) {
            return Ok(id);
        }
        let growing = match state {
            BundleState::Staged => {
                let query = sqlx::query_scalar("SELECT id FROM bundle WHERE load_id = $1 AND terms = $2");
                query.bind(load.map(|load| load.0)).bind(&key.0).fetch_optional(&mut *db).await?
            }
            BundleState::Open => open_bundle(db, &key.0).await?,
            _ => None,
        };
        let id = match growing {
            Some(id) => id,
            None => {
                let insert =
                    "INSERT INTO bundle (state, load_id, terms, recipient, schedule, needs_approval, targets, made_at)
                              VALUES ($1, $2, $3, $4, $5, $6, $7, $8) RETURNING id";
                let insert =
                    sqlx::query_scalar(insert).bind(state.to_string()).bind(load.map(|load| load.0)).bind(&key.0);
                let insert = insert.bind(&share.recipient).bind(&share.schedule).bind(i64::from(share.needs_approval));
                insert.bind(to_json(&share.targets)).bind(now()).fetch_one(db).await?
            }
        };
        self.0.insert(key, BundleId(id));
        Ok(BundleId(id))
    }
}

async fn open_bundle(db: &mut Connection, terms: &str) -> Result<Option<i64>> {
    Ok(sqlx::query_scalar("SELECT id FROM bundle WHERE state = 'open' AND terms = $1")
        .bind(terms)
        .fetch_optional(db)
        .await?)
}

pub(super) async fn enter(db: &mut Connection, bundle: BundleId, document: DocumentId, share: &Share) -> Result<()> {
    let insert =
        "INSERT INTO bundle_document (bundle_id, document_id, sort_key, mask, chosen_on) VALUES ($1, $2, $3, $4, $5)";
    let insert = sqlx::query(insert).bind(bundle.0).bind(document.0).bind(&share.sort_key).bind(to_json(&share.mask));
    insert.bind(share.chosen_on.to_string()).execute(db).await?;
    Ok(())
}

/// Notes why a document has not reached everybody, or that it has.
pub(super) async fn set_faults(db: &mut Connection, document: DocumentId, faults: &[String]) -> Result<()> {
    let change = match faults {
        [] => sqlx::query("DELETE FROM unaddressed WHERE document_id = $1").bind(document.0),
        _ => sqlx::query("INSERT INTO unaddressed VALUES ($1, $2) ON CONFLICT (document_id) DO UPDATE SET reason = $2")
            .bind(document.0)
            .bind(faults.join("; ").replace(char::is_control, " ")),
    };
    change.execute(db).await?;
    Ok(())
}

pub(super) async fn release(db: &mut Connection, bundle: BundleId, job: JobId, targets: &[Target]) -> Result<()> {
    let update = "UPDATE bundle SET state = 'released', load_id = NULL, released_at = $2 WHERE id = $1";
    sqlx::query(update).bind(bundle.0).bind(now()).execute(&mut *db).await?;
    for target in targets {
        add_delivery(db, job, Some(bundle), target).await?;
    }
    Ok(())
}

/// Part of publishing a load: its bundles leave, wait for approval, or join those that wait for their schedule.
/// Returns a remark if some documents lack a recipient.
pub(super) async fn publish(db: &mut Connection, load: &Load) -> Result<Option<String>> {
    let staged = "SELECT id, terms, schedule IS NOT NULL, needs_approval > 0, targets FROM bundle
                  WHERE state = 'staged' AND id > $2 AND load_id = $1 ORDER BY id LIMIT $3";
    let mut after = 0;
    loop {
        let query = sqlx::query_as(staged).bind(load.id.0).bind(after).bind(PAGE_OF_ROWS);
        let bundles: Vec<(i64, String, Flag, Flag, String)> = query.fetch_all(&mut *db).await?;
        if bundles.is_empty() {
            break;
        }
        for (id, terms, Flag(is_scheduled), Flag(needs_approval), targets) in bundles {
            after = id;
            if !is_scheduled && !needs_approval {
                release(db, BundleId(id), load.job, &serde_json::from_str::<Vec<Target>>(&targets)?).await?;
            } else if is_scheduled && let Some(open) = open_bundle(db, &terms).await? {
                let join = sqlx::query("UPDATE bundle_document SET bundle_id = $2 WHERE bundle_id = $1");
                join.bind(id).bind(open).execute(&mut *db).await?;
                sqlx::query("DELETE FROM bundle WHERE id = $1").bind(id).execute(&mut *db).await?;
            } else {
                let state = if is_scheduled { BundleState::Open } else { BundleState::Unapproved };
                let update = sqlx::query("UPDATE bundle SET state = $2, load_id = NULL WHERE id = $1");
                update.bind(id).bind(state.to_string()).execute(&mut *db).await?;
            }
        }
    }
    let count = "SELECT count(*) FROM document d JOIN unaddressed u ON u.document_id = d.id WHERE d.load_id = $1";
    let count: i64 = sqlx::query_scalar(count).bind(load.id.0).fetch_one(&mut *db).await?;
    if count == 0 {
        return Ok(None);
    }
    let remark =
        format!("a recipient is missing for {}; see `spoolgate unaddressed list`", counted(count as u64, "document"));
    let subject = json!({ "job": load.job, "report": load.report, "unaddressed": count });
    raise(db, EventKind::Alert, &format!("job {}: {remark}", load.job), subject).await?;
    Ok(Some(remark))
}

/// After a bundle has lost documents: its deliveries belong to a job that is still in it, and without one it goes.
pub(super) async fn tidy(db: &mut Connection, bundles: BTreeSet<i64>) -> Result<()> {
    for bundle in bundles {
        let statements: &[_] = match first_job(db, BundleId(bundle)).await? {
            Some(job) => {
                let update = sqlx::query("UPDATE delivery SET job_id = $2 WHERE bundle_id = $1 AND job_id != $2");
                update.bind(bundle).bind(job.0).execute(&mut *db).await?;
                // Parts that were sent are no longer the same parts.
                &["DELETE FROM progress WHERE delivery_id IN (SELECT id FROM delivery WHERE bundle_id = $1)"]
            }
            None => &["DELETE FROM delivery WHERE bundle_id = $1", "DELETE FROM bundle WHERE id = $1"],
        };
        for &statement in statements {
            sqlx::query(statement).bind(bundle).execute(&mut *db).await?;
        }
    }
    Ok(())
}

pub(super) async fn first_job(db: &mut Connection, bundle: BundleId) -> Result<Option<JobId>> {
    let first =
        "SELECT l.job_id FROM bundle_document b JOIN document d ON d.id = b.document_id JOIN load l ON l.id = d.load_id
                 WHERE b.bundle_id = $1 ORDER BY b.sort_key, b.document_id LIMIT 1";
    Ok(sqlx::query_scalar(first).bind(bundle.0).fetch_optional(db).await?.map(JobId))
}

/// Takes a load's documents out of the bundles that still wait, and, `even_if_queued`, out of those that have not got
/// through yet.
pub(super) async fn take_out(db: &mut Connection, load: i64, even_if_queued: bool) -> Result<()> {
    let delete = "DELETE FROM bundle_document AS e WHERE document_id IN (SELECT id FROM document WHERE load_id = $1)
                  AND ((SELECT state FROM bundle WHERE id = e.bundle_id) IN ('open', 'unapproved', 'due')
                       OR $2 AND EXISTS (SELECT 1 FROM delivery WHERE bundle_id = e.bundle_id AND state != 'sent'))
                  RETURNING bundle_id";
    let bundles: Vec<i64> = sqlx::query_scalar(delete).bind(load).bind(even_if_queued).fetch_all(&mut *db).await?;
    let forget = "DELETE FROM unaddressed WHERE document_id IN (SELECT id FROM document WHERE load_id = $1)";
    sqlx::query(forget).bind(load).execute(&mut *db).await?;
    tidy(db, bundles.into_iter().collect()).await
}
