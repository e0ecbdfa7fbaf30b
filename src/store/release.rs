//! Bundles that waited, and documents that lacked a recipient, as the rules in force address them; and reprints.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use super::event::{EventKind, raise};
use super::filing::{self, Filing};
use super::writer::change;
use super::{
    Bundle, BundleId, BundleState, Connection, DocumentId, JobId, PAGE_OF_ROWS, Store, Work, audit, now, to_json,
};
use crate::model::error::{Context, Result, ensure};
use crate::model::page::PageRanges;
use crate::rules::{Addressing, Share, Target};

/// What the rules in force make of some of a due bundle's documents, where that is news.
#[derive(Default)]
pub struct Vetting {
    /// They stay, with more fields masked.
    pub masked: Vec<(DocumentId, Vec<String>)>,
    /// They are still their recipient's, on other terms.
    pub moved: Vec<(DocumentId, JobId, Share)>,
    /// They are not their recipient's any more.
    pub lost: Vec<DocumentId>,
}

/// A document in a reprint.
pub struct Reprinted {
    pub document: DocumentId,
    /// If not all of them.
    pub pages: Option<PageRanges>,
    pub mask: BTreeSet<String>,
}

#[derive(serde::Serialize)]
pub struct Unaddressed {
    pub document: DocumentId,
    pub job: JobId,
    pub report: String,
    pub reason: String,
}

async fn is_due(db: &mut Connection, bundle: BundleId) -> Result<bool> {
    Ok(sqlx::query("SELECT id FROM bundle WHERE id = $1 AND state = 'due'")
        .bind(bundle.0)
        .fetch_optional(db)
        .await?
        .is_some())
}

/// Whether it was in there.
async fn remove(db: &mut Connection, bundle: BundleId, document: DocumentId) -> Result<bool> {
    let delete = sqlx::query("DELETE FROM bundle_document WHERE bundle_id = $1 AND document_id = $2");
    Ok(delete.bind(bundle.0).bind(document.0).execute(db).await?.rows_affected() > 0)
}

async fn set_masks(db: &mut Connection, bundle: BundleId, masks: Vec<(DocumentId, Vec<String>)>) -> Result<()> {
    for (document, mask) in masks {
        let update = sqlx::query("UPDATE bundle_document SET mask = $3 WHERE bundle_id = $1 AND document_id = $2");
        update.bind(bundle.0).bind(document.0).bind(to_json(&mask)).execute(&mut *db).await?;
    }
    Ok(())
}

impl Store {
    pub async fn set_masks(&self, bundle: BundleId, masks: Vec<(DocumentId, Vec<String>)>) -> Result<()> {
        if masks.is_empty() { Ok(()) } else { change!(self, |db| { set_masks(db, bundle, masks).await }).await }
    }

    pub async fn apply_vetting(&self, bundle: &Bundle, vetting: Vetting) -> Result<()> {
        let Vetting { masked, moved, lost } = vetting;
        if masked.is_empty() && moved.is_empty() && lost.is_empty() {
            return Ok(());
        }
        let bundle = bundle.clone();
        change!(self, |db| {
            if !is_due(db, bundle.id).await? {
                return Ok(());
            }
            set_masks(db, bundle.id, masked).await?;
            let mut filing = Filing::default();
            for (document, job, share) in moved {
                let state = match &share {
                    Share { schedule: Some(_), .. } if share.schedule != bundle.schedule => BundleState::Open,
                    _ if bundle.lacks_approval(&share) => BundleState::Unapproved,
                    _ => BundleState::Due,
                };
                if remove(db, bundle.id, document).await? {
                    let other = filing.bundle(db, &share, state, job, None).await?;
                    filing::enter(db, other, document, &share).await?;
                }
            }
            let reason = [format!("it waited for {}, but the rules no longer say so", bundle.recipient)];
            for &document in &lost {
                remove(db, bundle.id, document).await?;
                filing::set_faults(db, document, &reason).await?;
            }
            if !lost.is_empty() {
                // A changed table can do this to ten thousand bundles, and one alert says it all.
                let text =
                    "documents that waited in bundles have lost their recipient; see `spoolgate unaddressed list`";
                let recent = sqlx::query(
                    "SELECT id FROM event WHERE id > (SELECT max(id) - 1000 FROM event) AND text = $1 AND at > $2",
                );
                if recent.bind(text).bind(now() - 60_000).fetch_optional(&mut *db).await?.is_none() {
                    raise(db, EventKind::Alert, text, json!({ "bundle": bundle.id })).await?;
                }
            }
            filing::tidy(db, [bundle.id.0].into()).await
        })
        .await
    }

    /// Gives a due bundle its deliveries, unless somebody else has.
    pub async fn release_bundle(&self, bundle: BundleId, targets: Vec<Target>) -> Result<()> {
        change!(self, |db| {
            if !is_due(db, bundle).await? {
                return Ok(());
            }
            let Some(job) = filing::first_job(db, bundle).await? else {
                return filing::tidy(db, [bundle.0].into()).await;
            };
            let update = sqlx::query("UPDATE bundle SET targets = $2 WHERE id = $1");
            update.bind(bundle.0).bind(to_json(&targets)).execute(&mut *db).await?;
            filing::release(db, bundle, job, &targets).await
        })
        .await?;
        self.ring(Work::Deliveries);
        Ok(())
    }

    /// The next few documents after `after` that lack a recipient.
    pub async fn unaddressed(&self, job: Option<JobId>, after: DocumentId) -> Result<Vec<Unaddressed>> {
        let query = "SELECT d.id, l.job_id, l.report, u.reason FROM unaddressed u CROSS JOIN document d CROSS JOIN load l
                     WHERE d.id = u.document_id AND l.id = d.load_id AND u.document_id > $1 AND ($2 IS NULL OR l.job_id = $2)
                     AND l.archived_at IS NOT NULL ORDER BY u.document_id LIMIT $3";
        let query = sqlx::query_as(query).bind(after.0).bind(job.map(|job| job.0)).bind(PAGE_OF_ROWS);
        let found =
            |(id, job, report, reason)| Unaddressed { document: DocumentId(id), job: JobId(job), report, reason };
        Ok(query.fetch_all(self.readers()).await?.into_iter().map(found).collect())
    }

    pub async fn count_unaddressed(&self) -> Result<i64> {
        Ok(sqlx::query_scalar("SELECT count(*) FROM unaddressed").fetch_one(self.readers()).await?)
    }

    /// Bundles documents for those of their recipients who have not had them, and returns how often that was.
    pub async fn readdress(&self, documents: Vec<(DocumentId, JobId, Addressing)>) -> Result<u64> {
        let who = self.who();
        change!(self, |db| {
            let (mut filing, mut filed, mut due) = (Filing::default(), Vec::new(), BTreeMap::new());
            for (document, job, Addressing { shares, faults }) in documents {
                let is_listed = sqlx::query("SELECT 1 FROM unaddressed WHERE document_id = $1").bind(document.0);
                if is_listed.fetch_optional(&mut *db).await?.is_none() {
                    continue;
                }
                let served = "SELECT b.recipient FROM bundle_document e JOIN bundle b ON b.id = e.bundle_id
                              WHERE e.document_id = $1 AND b.terms IS NOT NULL";
                let served: Vec<String> = sqlx::query_scalar(served).bind(document.0).fetch_all(&mut *db).await?;
                for share in shares.iter().filter(|share| !served.contains(&share.recipient)) {
                    let bundle = filing.bundle(db, share, filing::first_state(share), job, None).await?;
                    filing::enter(db, bundle, document, share).await?;
                    filed.push(document);
                    if filing::first_state(share) == BundleState::Due {
                        due.entry(bundle).or_insert_with(|| (job, share.targets.clone()));
                    }
                }
                filing::set_faults(db, document, &faults).await?;
            }
            // Not left to the service, which may not have reloaded the rules that found these recipients.
            for (bundle, (job, targets)) in due {
                filing::release(db, bundle, job, &targets).await?;
            }
            if !filed.is_empty() {
                audit::record(db, &who, "readdress", json!({ "documents": filed })).await?;
            }
            Ok(filed.len() as u64)
        })
        .await
    }

    /// Stops listing documents as lacking a recipient.
    pub async fn dismiss_unaddressed(&self, documents: Vec<DocumentId>) -> Result<()> {
        let who = self.who();
        change!(self, |db| {
            for &document in &documents {
                filing::set_faults(db, document, &[]).await?;
            }
            audit::record(db, &who, "dismiss", json!({ "documents": documents })).await
        })
        .await
    }

    /// Makes and queues a bundle that the rules did not ask for.
    pub async fn reprint(&self, recipient: String, targets: Vec<Target>, entries: Vec<Reprinted>) -> Result<BundleId> {
        let who = self.who();
        let bundle = change!(self, |db| {
            let insert = "INSERT INTO bundle (state, recipient, needs_approval, targets, made_at) VALUES ('due', $1, 0, $2, $3) RETURNING id";
            let insert = sqlx::query_scalar(insert).bind(&recipient).bind(to_json(&targets)).bind(now());
            let bundle = BundleId(insert.fetch_one(&mut *db).await?);
            for (place, Reprinted { document, pages, mask }) in (0u64..).zip(&entries) {
                let waiting = "SELECT min(b.id) FROM bundle_document e JOIN bundle b ON b.id = e.bundle_id
                               WHERE e.document_id = $1 AND b.needs_approval > 0 AND b.state IN ('open', 'unapproved')";
                let waiting: Option<i64> = sqlx::query_scalar(waiting).bind(document.0).fetch_one(&mut *db).await?;
                ensure!(waiting.is_none(), "document {document} waits for approval in bundle {}", waiting.unwrap_or_default());
                let insert = sqlx::query("INSERT INTO bundle_document VALUES ($1, $2, $3, $4, $5, NULL)").bind(bundle.0).bind(document.0);
                let insert = insert.bind(&place.to_be_bytes()[..]).bind(pages.as_ref().map(to_json)).bind(to_json(mask));
                insert.execute(&mut *db).await?;
            }
            let job = filing::first_job(db, bundle).await?.context("there is nothing to reprint")?;
            filing::release(db, bundle, job, &targets).await?;
            let documents: Vec<_> = entries.iter().map(|entry| entry.document).collect();
            audit::record(db, &who, "reprint", json!({ "bundle": bundle, "documents": documents, "recipient": recipient })).await?;
            Ok(bundle)
        })
        .await?;
        self.ring(Work::Deliveries);
        Ok(bundle)
    }
}
