//! Loads: one job going into the archive as one report.
//!
//! A load's documents are written in batches, so that a huge job neither fills memory nor keeps the writer from
//! arriving jobs. Nobody sees them until one last transaction publishes them together with their deliveries.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use jiff::Timestamp;
use sqlx::Row as _;

use super::document::index_key;
use super::event::{EventKind, raise};
use super::filing::{self, Filing};
use super::job::{set_decoded, set_state};
use super::writer::change;
use super::{
    BundleState, Columns, Connection, Decoded, DocumentId, JobId, JobState, LoadId, Node, Packed, Row, Work, now,
    to_json,
};
use crate::decode::Mark;
use crate::model::condition::Fact;
use crate::model::error::{Result, ensure};
use crate::rules::Addressing;
use crate::split::{Document, Fields};

#[derive(Debug, Clone)]
pub struct Load {
    pub id: LoadId,
    pub job: JobId,
    pub report: String,
    /// Pages that start beyond this many lines go to the unmatched document.
    pub line_limit: Option<u64>,
    /// An interceptor chose the report, and not a selector or an index file.
    pub intercepted: bool,
    /// The load that this one reindexes.
    pub supersedes: Option<LoadId>,
}

pub(super) fn load(row: &Row) -> Result<Load> {
    Ok(Load {
        id: LoadId(row.try_get("id")?),
        job: JobId(row.try_get("job_id")?),
        report: row.try_get("report")?,
        line_limit: row.try_get::<Option<i64>, _>("line_limit")?.map(i64::unsigned_abs),
        intercepted: row.try_get::<i64, _>("intercepted")? > 0,
        supersedes: row.try_get::<Option<i64>, _>("supersedes")?.map(LoadId),
    })
}

#[derive(Default)]
pub struct Batch {
    /// Each with those who get it, and how long it is kept.
    pub documents: Vec<(Document, Addressing, Option<Timestamp>)>,
    pub marks: Vec<Mark>,
}

pub struct Loaded {
    pub last: Batch,
    pub decoded: Decoded,
    pub pages: u64,
    pub packed: Packed,
    pub full_text: bool,
    pub form: Option<std::sync::Arc<crate::render::Form>>,
    /// How many of the report's latest loads stay.
    pub versions: Option<u32>,
    /// The schedules that wait for its report.
    pub awaited_by: Vec<String>,
}

pub(super) async fn ensure_claimed(db: &mut Connection, load: &Load, node: i64) -> Result<()> {
    let claim = sqlx::query("SELECT id FROM load WHERE id = $1 AND node = $2")
        .bind(load.id.0)
        .bind(node)
        .fetch_optional(db)
        .await?;
    ensure!(claim.is_some(), "another node has taken this job over");
    Ok(())
}

pub(super) async fn insert_marks(db: &mut Connection, load: LoadId, marks: &[Mark]) -> Result<()> {
    for mark in marks {
        let insert = sqlx::query("INSERT INTO mark VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING").bind(load.0);
        insert.bind(mark.page as i64).bind(mark.offset as i64).bind(&mark.state).execute(&mut *db).await?;
    }
    Ok(())
}

/// Enters a document's values in the index. `known` saves looking a field's id up again.
pub(super) async fn index_fields<'a>(
    db: &mut Connection,
    report: &str,
    id: i64,
    fields: &'a Fields,
    known: &mut HashMap<&'a String, i64>,
) -> Result<()> {
    for (name, fact) in fields {
        let values = fact.values();
        if !known.contains_key(name) {
            let upsert = "INSERT INTO field (report, name, type) VALUES ($1, $2, $3)
                              ON CONFLICT (report, name, type) DO UPDATE SET type = $3 RETURNING id";
            let upsert =
                sqlx::query_scalar(upsert).bind(report).bind(name.to_lowercase()).bind(values[0].kind().to_string());
            known.insert(name, upsert.fetch_one(&mut *db).await?);
        }
        let field: i64 = known[name];
        if let Fact::Range(low, high) = fact {
            let insert = sqlx::query("INSERT INTO field_range VALUES ($1, $2, $3, $4)").bind(field);
            insert.bind(index_key(high)).bind(index_key(low)).bind(id).execute(&mut *db).await?;
            continue;
        }
        for value in values {
            let insert = sqlx::query("INSERT INTO field_value VALUES ($1, $2, $3) ON CONFLICT DO NOTHING").bind(field);
            insert.bind(index_key(value)).bind(id).execute(&mut *db).await?;
        }
    }
    Ok(())
}

async fn insert(db: &mut Connection, load: &Load, batch: Batch) -> Result<()> {
    insert_marks(db, load.id, &batch.marks).await?;
    let (mut fields, mut filing) = (HashMap::new(), Filing::default());
    for (document, Addressing { shares, faults }, keep_until) in &batch.documents {
        let id: i64 = sqlx::query_scalar(
            "INSERT INTO document (load_id, pages, fields, unmatched, keep_until, page_values, varying, remarks)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8) RETURNING id",
        )
        .bind(load.id.0)
        .bind(to_json(&document.pages))
        .bind(to_json(&document.fields))
        .bind(i64::from(document.unmatched))
        .bind(keep_until.map(Timestamp::as_millisecond))
        .bind(to_json(&document.page_values))
        .bind(to_json(&document.varying))
        .bind(to_json(&document.remarks))
        .fetch_one(&mut *db)
        .await?;
        index_fields(db, &load.report, id, &document.fields, &mut fields).await?;
        for share in shares {
            let bundle = filing.bundle(db, share, BundleState::Staged, load.job, Some(load.id)).await?;
            filing::enter(db, bundle, DocumentId(id), share).await?;
        }
        if !faults.is_empty() {
            filing::set_faults(db, DocumentId(id), faults).await?;
        }
    }
    Ok(())
}

impl Node {
    /// Claims the oldest waiting load whose job's size is in `sizes`, cleared of whatever an earlier try left.
    /// A node has one caller for each range of sizes. A report that another node is loading waits, to keep its order.
    pub async fn claim_load(&self, sizes: RangeInclusive<i64>) -> Result<Option<Load>> {
        let node = self.id;
        let oldest = "SELECT l.*, EXISTS (SELECT 1 FROM document WHERE load_id = l.id) AS tried
                      FROM load l JOIN job j ON j.id = l.job_id
                      WHERE l.archived_at IS NULL AND (l.node IS NULL OR l.node = $1) AND j.bytes BETWEEN $2 AND $3
                      AND l.report NOT IN (SELECT c.report FROM load c JOIN job k ON k.id = c.job_id
                          WHERE c.node IS NOT NULL AND c.node != $1 AND c.supersedes IS NULL AND k.bytes BETWEEN $2 AND $3)
                      ORDER BY l.id LIMIT 1";
        let Some(row) = sqlx::query(oldest)
            .bind(node)
            .bind(sizes.start())
            .bind(sizes.end())
            .fetch_optional(self.store.readers())
            .await?
        else {
            return Ok(None);
        };
        let load = load(&row)?;
        let id = load.id.0;
        let claimed = change!(self.store, |db| {
            let claim =
                "UPDATE load SET node = $2 WHERE id = $1 AND archived_at IS NULL AND (node IS NULL OR node = $2)";
            let claimed = sqlx::query(claim).bind(id).bind(node).execute(&mut *db).await?.rows_affected() > 0;
            if claimed {
                sqlx::query("DELETE FROM mark WHERE load_id = $1").bind(id).execute(&mut *db).await?;
                sqlx::query("DELETE FROM bundle WHERE load_id = $1").bind(id).execute(db).await?;
            }
            Ok(claimed)
        })
        .await?;
        if claimed && row.flag("tried")? {
            self.clear(&load).await?;
        }
        Ok(claimed.then_some(load))
    }

    /// Deletes what a load has staged, a few documents at a time.
    pub(super) async fn clear(&self, load: &Load) -> Result<()> {
        loop {
            let (node, load) = (self.id, load.clone());
            let deleted = change!(self.store, |db| {
                ensure_claimed(db, &load, node).await?;
                sqlx::query("DELETE FROM mark WHERE load_id = $1").bind(load.id.0).execute(&mut *db).await?;
                let delete = "DELETE FROM document WHERE id IN (SELECT id FROM document WHERE load_id = $1 LIMIT 2000)";
                Ok(sqlx::query(delete).bind(load.id.0).execute(db).await?.rows_affected())
            });
            if deleted.await? == 0 {
                return Ok(());
            }
        }
    }

    pub async fn stage(&self, load: &Load, batch: Batch) -> Result<()> {
        let (node, load) = (self.id, load.clone());
        change!(self.store, |db| {
            ensure_claimed(db, &load, node).await?;
            insert(db, &load, batch).await
        })
        .await
    }

    /// Makes the documents visible, lets their bundles go or wait, and drops the spool's copy of the job.
    pub async fn publish(&self, load: &Load, mut loaded: Loaded) -> Result<()> {
        let (node, load) = (self.id, load.clone());
        let who = self.store.who();
        let spooled = change!(self.store, |db| {
            ensure_claimed(db, &load, node).await?;
            insert(db, &load, loaded.last).await?;
            let update =
                sqlx::query("UPDATE load SET node = NULL, decoding = $2, pages = $3, archived_at = $4, wants_text = $5 WHERE id = $1")
                    .bind(load.id.0);
            update
                .bind(to_json(&loaded.decoded.format))
                .bind(loaded.pages as i64).bind(now()).bind(i64::from(loaded.full_text))
                .execute(&mut *db)
                .await?;
            super::form::attach(db, &load, loaded.form.as_deref()).await?;
            let unchanged = "SELECT checksum FROM job WHERE id = $1 AND kept IS NULL";
            let checksum: String = sqlx::query_scalar(unchanged).bind(load.job.0).fetch_one(&mut *db).await?;
            let action = if load.supersedes.is_some() { "reindex" } else { "load" };
            let subject = serde_json::json!({ "job": load.job, "report": load.report, "pages": loaded.pages, "checksum": checksum });
            if load.supersedes.is_none() {
                let text = format!("job {} is archived as report \"{}\"", load.job, load.report);
                raise(db, EventKind::Load, &text, subject.clone()).await?;
            }
            super::audit::record(db, &who, action, subject).await?;
            if let Some(versions) = loaded.versions.filter(|_| load.supersedes.is_none()) {
                // A job of which no page was recognised is no version, and must not push a real one out.
                let older = "UPDATE load SET withdrawn_at = $3 WHERE report = $1 AND archived_at IS NOT NULL AND withdrawn_at IS NULL AND job_id < (
                                 SELECT DISTINCT job_id FROM load l WHERE report = $1 AND archived_at IS NOT NULL AND withdrawn_at IS NULL
                                 AND EXISTS (SELECT 1 FROM document WHERE load_id = l.id AND unmatched = 0 AND pages != '[]')
                                 ORDER BY job_id DESC LIMIT 1 OFFSET $2 - 1)";
                sqlx::query(older).bind(&load.report).bind(i64::from(versions)).bind(now()).execute(&mut *db).await?;
            }
            if let Some(old) = load.supersedes {
                super::reindex::supersede(db, old, load.id).await?;
            }
            let replace = "UPDATE load SET withdrawn_at = $2 WHERE id IN (
                               SELECT old.id FROM load new JOIN job a ON a.id = new.job_id
                               JOIN job b ON b.name = a.name AND b.user_name = a.user_name JOIN load old ON old.job_id = b.id
                               WHERE new.id = $1 AND old.report = new.report AND old.id <= new.replaces AND old.archived_at IS NOT NULL)
                           RETURNING id";
            for replaced in sqlx::query_scalar(replace).bind(load.id.0).bind(now()).fetch_all(&mut *db).await? {
                filing::take_out(db, replaced, false).await?;
            }
            loaded.decoded.remarks.extend(filing::publish(db, &load).await?);
            super::schedule::note_arrival(db, &load, &loaded.awaited_by).await?;

            let before: Option<String> =
                sqlx::query_scalar("SELECT file FROM job WHERE id = $1").bind(load.job.0).fetch_one(&mut *db).await?;
            sqlx::query("UPDATE job SET file = $2 WHERE id = $1")
                .bind(load.job.0)
                .bind(&loaded.packed.0)
                .execute(&mut *db)
                .await?;
            sqlx::query("DELETE FROM job_bytes WHERE job_id = $1").bind(load.job.0).execute(&mut *db).await?;
            set_decoded(db, load.job, &loaded.decoded).await?;
            // A job that a selector left in the spool stays there.
            sqlx::query("UPDATE job SET state = 'archived' WHERE id = $1 AND state = 'archiving'").bind(load.job.0).execute(&mut *db).await?;
            Ok(before.filter(|file| *file != loaded.packed.0))
        })
        .await?;
        self.store.ring(Work::Deliveries);
        self.store.remove_files(spooled).await;
        Ok(())
    }

    /// Gives a load up, and holds its job with the reason. A job that was to be reindexed stays as it was.
    pub async fn abandon(&self, load: &Load, reason: String, decoded: Option<Decoded>) -> Result<()> {
        self.clear(load).await?;
        let (node, load) = (self.id, load.clone());
        let unused = change!(self.store, |db| {
            ensure_claimed(db, &load, node).await?;
            sqlx::query("DELETE FROM load WHERE id = $1").bind(load.id.0).execute(&mut *db).await?;
            if load.supersedes.is_some() {
                return Ok(None);
            }
            if let Some(decoded) = decoded {
                set_decoded(db, load.job, &decoded).await?;
            }
            set_state(db, load.job, JobState::Held, Some(&reason)).await?;
            let text = format!("job {} cannot be archived as report \"{}\", and is held", load.job, load.report);
            raise(db, EventKind::Failure, &text, serde_json::json!({ "job": load.job, "report": load.report })).await?;
            let in_use: Option<String> =
                sqlx::query_scalar("SELECT file FROM job WHERE id = $1").bind(load.job.0).fetch_one(db).await?;
            Ok(Some(super::original::archive_file(load.job, "")).filter(|packed| Some(packed) != in_use.as_ref()))
        })
        .await?;
        self.store.remove_files(unused).await;
        Ok(())
    }
}
