//! Taking documents back from those whose they have turned out not to be, after a correction or a reindex.
//!
//! They leave waiting bundles, queued deliveries and inboxes. What had not left goes to its right recipients. What had
//! is listed as unaddressed instead, so that mending an old archive sends nothing by itself.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::Date;
use serde_json::json;

use super::{filing, readdress};
use crate::db::bundles::{self, Bundle};
use crate::db::documents::{self, StoredDocument};
use crate::db::{BATCH, Tx, bundle_entries, deliveries, events, ledger, unaddressed};
use crate::model::error::Result;
use crate::model::ids::{BundleId, DocumentId, JobId};
use crate::model::state::{BundleState, EventKind};
use crate::model::units::{counted, local_date};
use crate::rules::Report;

const MOST_IN_AN_ALERT: usize = 100;

/// A document that has left, or is leaving, for somebody.
#[derive(Clone)]
pub struct Astray {
    pub document: DocumentId,
    pub recipient: String,
    pub destination: String,
    /// `None` while the attempt is under way.
    pub sent: Option<Timestamp>,
}

impl fmt::Display for Astray {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { document, recipient, destination, sent } = self;
        match sent {
            Some(at) => {
                write!(f, "Document {document} was already sent to {recipient} ({destination}) on {}.", local_date(*at))
            }
            None => write!(f, "Document {document} is being sent to {recipient} ({destination}), and may get through."),
        }
    }
}

/// Everybody who has been sent a document in a bundle, or is being sent it.
pub(super) async fn holders(tx: &Tx, stored: &StoredDocument) -> Result<Vec<Astray>> {
    let document = stored.id;
    let mut holders = Vec::new();
    for sending in ledger::sendings_of_document(tx, document, stored.job).await? {
        if sending.bundle.is_some() {
            holders.push(Astray {
                document,
                recipient: sending.receiver().into(),
                destination: sending.destination,
                sent: Some(sending.at),
            });
        }
    }
    for delivery in deliveries::unsent_with(tx, document, stored.job).await? {
        if delivery.bundle.is_some() && delivery.node.is_some() {
            let recipient = delivery.target.name().into();
            holders.push(Astray { document, recipient, destination: delivery.target.destination.name, sent: None });
        }
    }
    Ok(holders)
}

#[derive(Default)]
pub struct Recalled {
    pub astray: Vec<Astray>,
    /// How many documents have new recipients.
    pub sent_on: usize,
}

/// What one transaction takes back, of one job.
pub struct Recall {
    pub(super) report: Arc<Report>,
    job: JobId,
    today: Date,
    changed_bundles: BTreeSet<BundleId>,
    /// Those that now go to whoever should have them.
    to_send: Vec<DocumentId>,
    pub(super) astray: Vec<Astray>,
}

impl Recall {
    pub fn new(report: Arc<Report>, job: JobId) -> Self {
        let today = local_date(Timestamp::now());
        Self { report, job, today, changed_bundles: BTreeSet::new(), to_send: Vec::new(), astray: Vec::new() }
    }

    /// Those whom the rules give a document, as they would have on the day that `bundle` was made.
    pub(super) fn recipients(&self, stored: &StoredDocument, bundle: Option<&Bundle>) -> Vec<String> {
        let day = bundle.map_or(self.today, |bundle| local_date(bundle.made));
        // Rules that cannot address a document give it to nobody.
        self.report
            .address(&stored.document, &stored.attributes, day)
            .map(|addressing| addressing.recipients())
            .unwrap_or_default()
    }

    /// Deals with a document that has kept its id, and was `before` until now.
    pub async fn follow_change(&mut self, tx: &Tx, before: &StoredDocument) -> Result<()> {
        let id = before.id;
        let mut now = documents::get_even_if_withdrawn(tx, id).await?;
        if before.is_vouched_for && now.document.fields == before.document.fields {
            documents::vouch_for(tx, id).await?;
            now = documents::get_even_if_withdrawn(tx, id).await?;
        }
        if now.document.fields == before.document.fields && now.document.doubts == before.document.doubts {
            return Ok(());
        }
        let holders = holders(tx, before).await?;
        let mut losers = Vec::new();
        let mut was_rejected = false;
        for bundle in bundles::of_document(tx, id).await? {
            if self.has_lost_it(&bundle, before, &now) {
                was_rejected |= bundle.state == BundleState::Rejected;
                self.take_out(tx, bundle.id, id).await?;
                losers.push(bundle.recipient);
            }
        }
        let needs_a_person = was_rejected || !holders.is_empty();
        let mut served = bundle_entries::recipients_of(tx, id).await?;
        served.extend(holders.iter().map(|holder| holder.recipient.clone()));
        let is_lacking = self.recipients(&now, None).iter().any(|recipient| !served.contains(recipient));
        let is_listed = unaddressed::reason(tx, id).await?.is_some();
        self.astray.extend(holders.into_iter().filter(|holder| losers.contains(&holder.recipient)));
        let was_withheld = before.document.is_withheld() && is_listed;
        if now.document.is_withheld() {
            unaddressed::set(tx, id, &now.document.reasons_for_withholding()).await
        } else if was_withheld && !self.report.is_distributed() {
            unaddressed::remove(tx, id).await
        } else if was_withheld
            || !losers.is_empty() && !needs_a_person
            || (is_listed || !losers.is_empty()) && !is_lacking
        {
            self.send(id);
            Ok(())
        } else if !losers.is_empty() {
            unaddressed::set(
                tx,
                id,
                &[format!("it was taken from {}; retry sends it to those who lack it", losers.join(", "))],
            )
            .await
        } else {
            Ok(())
        }
    }

    /// Only the change in the document counts, and not that the rules have changed since it was sent.
    fn has_lost_it(&self, bundle: &Bundle, before: &StoredDocument, now: &StoredDocument) -> bool {
        let recipient = &bundle.recipient;
        let present = self.recipients(now, Some(bundle));
        // The data now names another of the same kind, as `customer:WOODFORD` is to `customer:WOOD`.
        let kind = |name: &str| name.split_once(':').map(|(kind, _)| kind.to_owned());
        let has_successor = !bundle.is_reprint
            && kind(recipient).is_some()
            && present.iter().any(|other| kind(other) == kind(recipient));
        let former = self.recipients(before, Some(bundle));
        now.document.is_withheld()
            || !present.contains(recipient) && (former.contains(recipient) || has_successor && former != present)
    }

    pub(super) async fn take_out(&mut self, tx: &Tx, bundle: BundleId, document: DocumentId) -> Result<()> {
        self.changed_bundles.insert(bundle);
        bundle_entries::remove(tx, bundle, document).await.map(drop)
    }

    pub(super) fn send(&mut self, document: DocumentId) {
        self.to_send.push(document);
    }

    /// Raises an alert if anything had already left for others than its owners.
    pub async fn finish(self, tx: &Tx) -> Result<Recalled> {
        for bundle in self.changed_bundles {
            // An emptied bundle stays for as long as the record that it was sent.
            let is_empty = bundle_entries::first_job(tx, bundle).await?.is_none();
            if !is_empty || !deliveries::delete_unsent_of_bundle(tx, bundle).await? {
                filing::tidy(tx, [bundle].into()).await?;
            }
        }
        let mut sent_on = 0;
        for ids in self.to_send.chunks(BATCH) {
            let results = readdress(tx, std::slice::from_ref(&self.report), ids).await?;
            sent_on += results.iter().filter(|result| !result.bundles.is_empty()).count();
        }
        if !self.astray.is_empty() {
            let ids: BTreeSet<_> = self.astray.iter().map(|astray| astray.document).collect();
            let some: Vec<_> = ids.iter().take(MOST_IN_AN_ALERT).collect();
            let text = format!(
                "job {}: {} had been sent with pages that may be somebody else's; `spoolgate trace {}` says to whom",
                self.job,
                counted(ids.len(), "document"),
                some[0]
            );
            events::raise(tx, EventKind::Alert, &text, json!({ "job": self.job, "documents": some })).await?;
        }
        Ok(Recalled { astray: self.astray, sent_on })
    }
}
