//! The one transaction that makes a load's documents visible, lets their bundles go or wait, and retires what they
//! replace.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde_json::json;

use super::claim::Claim;
use super::splitting::Split;
use crate::archive::corrections;
use crate::db::bundle_entries::Reach;
use crate::db::loads::{self, Load};
use crate::db::{Tx, audit, documents, events, files, forms, jobs, schedules};
use crate::model::error::Result;
use crate::model::ids::LoadId;
use crate::model::state::{EventKind, JobState};
use crate::pipeline::distribute::{self, Recall, Recalled, Replacement};
use crate::rules::Report;

pub enum Published {
    /// With what a reindex has taken back.
    Yes(Recalled),
    /// Nothing was changed; see [`Claim::is_overtaken`].
    Overtaken,
}

pub async fn publish(claim: &Claim, split: Split, who: String) -> Result<Published> {
    let own = claim.clone();
    let publishing = claim.write(async move |tx, load| {
        if own.is_overtaken(&tx).await? {
            return Ok(Published::Overtaken);
        }
        let Split { report, last_batch, mut decoded, pages, packed, is_exported, is_new, .. } = split;
        last_batch.insert(&tx, &load).await?;
        loads::set_format(&tx, load.id, &decoded.format, pages).await?;
        loads::publish(&tx, load.id, report.full_text).await?;
        let checksum = jobs::checksum(&tx, load.job).await?;
        let subject = json!({ "job": load.job, "report": load.report, "pages": pages, "checksum": checksum });
        let mut recalled = Recalled::default();
        if let Some(old) = load.supersedes {
            audit::record(&tx, &who, "reindex", subject).await?;
            recalled = supersede(&tx, old, &load, report.clone()).await?;
        } else {
            let text = format!("job {} is archived as report \"{}\"", load.job, load.report);
            events::raise(&tx, EventKind::Load, &text, subject.clone()).await?;
            audit::record(&tx, &who, "load", subject).await?;
            attach_form(&tx, &load, &report).await?;
            retire_older(&tx, &load, report.versions.filter(|_| !is_exported)).await?;
        }
        decoded.remarks.extend(distribute::publish_bundles(&tx, &load).await?);
        if is_new {
            tell_schedules(&tx, &load, &report).await?;
        }
        jobs::set_decoded(&tx, load.job, &decoded).await?;
        move_out_of_spool(&tx, &load, &packed.file).await?;
        Ok(Published::Yes(recalled))
    });
    publishing.await
}

async fn attach_form(tx: &Tx, load: &Load, report: &Report) -> Result<()> {
    let Some(form) = &report.form else { return Ok(()) };
    forms::insert_if_new(tx, &form.version, &form.stored).await?;
    forms::attach(tx, load.id, &form.version).await
}

/// Withdraws the runs beyond the latest `versions`, and those that a selector's load replaces.
async fn retire_older(tx: &Tx, load: &Load, versions: Option<u32>) -> Result<()> {
    if let Some(versions) = versions {
        loads::withdraw_older_versions(tx, &load.report, versions).await?;
    }
    for replaced in loads::withdraw_replaced_by(tx, load.id).await? {
        distribute::take_out_run(tx, replaced, Reach::Waiting).await?;
    }
    Ok(())
}

/// A document whose pages stay the same keeps its id, and so all that refers to it, and its old values become history.
/// The others stay behind in the old run, which neither search nor any bundle has any more.
async fn supersede(tx: &Tx, old: LoadId, new: &Load, report: Arc<Report>) -> Result<Recalled> {
    loads::supersede(tx, old).await?;
    if let Some(version) = forms::version_of(tx, old).await? {
        forms::attach(tx, new.id, &version).await?;
    }
    let before = loads::format(tx, old).await?;
    let now = loads::format(tx, new.id).await?;
    let mut addressed = BTreeSet::from_iter(documents::addressed_of(tx, old).await?);
    let mut recall = Recall::new(report, new.job);
    let mut kept = BTreeSet::new();
    // A newer decoder that finds as many pages in the same format has found the same ones.
    let has_same_pages = before.pages == now.pages;
    let is_read_alike = has_same_pages && before.decoding.with_revision(now.decoding.revision()) == now.decoding;
    let pairs = if is_read_alike { documents::with_same_pages(tx, old, new.id).await? } else { Vec::new() };
    for pair in pairs {
        let former = if addressed.remove(&pair.old) {
            Some(documents::get_even_if_withdrawn(tx, pair.old).await?)
        } else {
            None
        };
        corrections::carry_over(tx, &new.report, &pair).await?;
        documents::merge(tx, &pair).await?;
        if let Some(former) = former {
            recall.follow_change(tx, &former).await?;
        }
        kept.insert(pair.old);
    }
    let replacement = Replacement::of(tx, addressed, has_same_pages).await?;
    replacement.carry_out(tx, &mut recall, new.id, &kept).await?;
    recall.finish(tx).await
}

/// A job of which no page was recognised is not the report that anybody waits for.
async fn tell_schedules(tx: &Tx, load: &Load, report: &Report) -> Result<()> {
    if !report.awaited_by.is_empty() && documents::any_matched_of(tx, load.id).await? {
        for schedule in &report.awaited_by {
            schedules::add_arrival(tx, schedule, &load.report).await?;
        }
    }
    Ok(())
}

async fn move_out_of_spool(tx: &Tx, load: &Load, packed: &str) -> Result<()> {
    if let Some(spooled) = jobs::file(tx, load.job).await?.filter(|file| file != packed) {
        tx.drop_file(spooled);
    }
    jobs::set_file(tx, load.job, packed).await?;
    files::delete_inline_bytes(tx, load.job).await?;
    // A job that a selector left in the spool stays held there.
    jobs::advance(tx, load.job, JobState::Archiving, JobState::Archived, None).await.map(drop)
}
