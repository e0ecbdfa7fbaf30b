//! Putting a reindex's new documents in the place of the old ones that it has cut up or joined.
//!
//! A new document whose pages were all in one old document takes its place in each bundle whose recipient it still has.
//! So it waits, is approved or is in an inbox as those pages were, and nobody gets them twice.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::recall::{self, Astray, Recall};
use crate::db::bundles::{self, Bundle};
use crate::db::documents::{self, StoredDocument};
use crate::db::{Tx, bundle_entries, corrections, deliveries, unaddressed};
use crate::model::condition::Fact;
use crate::model::error::Result;
use crate::model::ids::{DocumentId, LoadId};
use crate::model::page::PageRanges;
use crate::model::state::BundleState;
use crate::split::{Doubt, Layout};

/// An old document that somebody had, or was to get.
struct Former {
    id: DocumentId,
    pages: PageRanges,
    bundles: Vec<Bundle>,
    holders: Vec<Astray>,
    is_listed: bool,
    is_withheld: bool,
    /// It was released, and somebody deleted its deliveries.
    was_cancelled: bool,
    /// What a person has said that its fields are.
    corrected: BTreeMap<String, Option<Fact>>,
}

pub struct Replacement {
    formers: Vec<Former>,
    /// The formers that have each page. `None` if the job now has other pages.
    by_page: Option<HashMap<u64, Vec<usize>>>,
}

/// What an old document has turned out to be for one of its recipients, from the best to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    /// A part of a longer one of theirs. If it was sent, it stays in their inbox.
    PartOfTheirs,
    /// A new one has its place in their bundle.
    Succeeded,
    /// It has pages that are not theirs.
    Astray,
}

type Outcomes = HashMap<(DocumentId, String), Outcome>;

/// What had become of the pages of a new document.
#[derive(Default, Clone, Copy)]
struct Past {
    was_withheld: bool,
    /// They were in a bundle that nobody had rejected, or lacked a recipient.
    was_for_somebody: bool,
    has_left: bool,
}

impl Past {
    fn of<'a>(formers: impl IntoIterator<Item = &'a Former>) -> Self {
        let mut past = Self::default();
        for former in formers {
            past.was_withheld |= former.is_withheld && former.is_listed;
            past.was_for_somebody |=
                former.is_listed || former.bundles.iter().any(|bundle| bundle.state != BundleState::Rejected);
            past.has_left |= !former.holders.is_empty() || former.was_cancelled;
        }
        past
    }
}

impl Replacement {
    pub async fn of(tx: &Tx, old: BTreeSet<DocumentId>, has_same_pages: bool) -> Result<Self> {
        let mut formers = Vec::new();
        let mut by_page = HashMap::<u64, Vec<usize>>::new();
        for id in old {
            let stored = documents::get_even_if_withdrawn(tx, id).await?;
            for page in stored.document.pages.pages() {
                by_page.entry(page).or_default().push(formers.len());
            }
            let bundles = bundles::of_document(tx, id).await?;
            let holders = recall::holders(tx, &stored).await?;
            let had_deliveries =
                bundles.iter().any(|bundle| bundle.state == BundleState::Released && !bundle.targets.is_empty());
            let waiting = deliveries::unsent_with(tx, id, stored.job).await?;
            let corrections = corrections::of_document(tx, id).await?;
            formers.push(Former {
                id,
                was_cancelled: had_deliveries && holders.is_empty() && waiting.is_empty(),
                corrected: corrections.into_iter().map(|one| (one.field.to_lowercase(), one.after)).collect(),
                bundles,
                holders,
                is_listed: unaddressed::reason(tx, id).await?.is_some(),
                is_withheld: stored.document.is_withheld(),
                pages: stored.document.pages,
            });
        }
        Ok(Self { formers, by_page: has_same_pages.then_some(by_page) })
    }

    /// `kept` are the documents of `new` that have taken over an old one's id.
    pub async fn carry_out(self, tx: &Tx, recall: &mut Recall, new: LoadId, kept: &BTreeSet<DocumentId>) -> Result<()> {
        let mut past_of_all = Past::of(&self.formers);
        past_of_all.was_withheld &= !past_of_all.has_left;
        let mut outcomes = Outcomes::new();
        let mut after = DocumentId::default();
        while let found = documents::of_load(tx, new, after).await?
            && let Some(last) = found.last()
        {
            after = last.id;
            for mut stored in found {
                if !kept.contains(&stored.id) && !stored.document.unmatched {
                    self.doubt_if_corrected(tx, &recall.report.layout, &mut stored).await?;
                    let past = self.take_places(tx, recall, &stored, &mut outcomes).await?;
                    settle(tx, recall, &stored, past.unwrap_or(past_of_all)).await?;
                }
                if stored.document.is_withheld() {
                    unaddressed::set(tx, stored.id, &stored.document.reasons_for_withholding()).await?;
                }
            }
        }
        for former in self.formers {
            let outcome = |recipient: &String| outcomes.get(&(former.id, recipient.clone())).copied();
            for bundle in &former.bundles {
                let was_sent = former.holders.iter().any(|holder| holder.recipient == bundle.recipient);
                if !was_sent || outcome(&bundle.recipient) != Some(Outcome::PartOfTheirs) {
                    recall.take_out(tx, bundle.id, former.id).await?;
                }
            }
            unaddressed::remove(tx, former.id).await?;
            let is_astray =
                |holder: &Astray| self.by_page.is_none() || outcome(&holder.recipient) == Some(Outcome::Astray);
            recall.astray.extend(former.holders.into_iter().filter(is_astray));
        }
        Ok(())
    }

    /// The formers that had any of some pages. `None` if pages cannot be compared.
    fn formers_of(&self, pages: &PageRanges) -> Option<Vec<&Former>> {
        let by_page = self.by_page.as_ref()?;
        let places: BTreeSet<usize> = pages.pages().filter_map(|page| by_page.get(&page)).flatten().copied().collect();
        Some(places.into_iter().map(|place| &self.formers[place]).collect())
    }

    /// A correction is of one document, and cannot be carried over to other pages. Nor may a reindex undo it unseen.
    async fn doubt_if_corrected(&self, tx: &Tx, layout: &Layout, stored: &mut StoredDocument) -> Result<()> {
        let document = &mut stored.document;
        let formers = self
            .formers_of(&document.pages)
            .unwrap_or_else(|| self.formers.iter().filter(|former| !former.corrected.is_empty()).collect());
        let known = document.doubts.len();
        for item in layout.items.iter().filter(|item| item.has_a_say()) {
            let read = document.fields.get(&item.name);
            let differs = |former: &&&Former| {
                former.corrected.get(&item.name.to_lowercase()).is_some_and(|fact| fact.as_ref() != read)
            };
            if let Some(former) = formers.iter().find(differs) {
                let reason = format!(
                    "it has pages of document {}, whose {} was corrected to another value",
                    former.id, item.name
                );
                document.doubts.push(Doubt { reason, field: Some(item.name.clone()) });
            }
        }
        if document.doubts.len() > known {
            documents::set_doubts(tx, stored.id, document.doubts.clone()).await?;
        }
        Ok(())
    }

    /// `None` if pages cannot be compared.
    async fn take_places(
        &self,
        tx: &Tx,
        recall: &Recall,
        stored: &StoredDocument,
        outcomes: &mut Outcomes,
    ) -> Result<Option<Past>> {
        let pages = &stored.document.pages;
        let Some(formers) = self.formers_of(pages) else { return Ok(None) };
        for former in &formers {
            let had_all =
                pages.pages().all(|page| former.pages.ranges().iter().any(|range| (range.0..=range.1).contains(&page)));
            for bundle in former.bundles.iter().filter(|bundle| !bundle.is_reprint) {
                let outcome = if !recall.recipients(stored, Some(bundle)).contains(&bundle.recipient) {
                    Outcome::Astray
                } else if had_all || bundle.state == BundleState::Rejected {
                    bundle_entries::copy(tx, bundle.id, former.id, stored.id).await?;
                    Outcome::Succeeded
                } else {
                    Outcome::PartOfTheirs
                };
                let worst = outcomes.entry((former.id, bundle.recipient.clone())).or_insert(outcome);
                *worst = outcome.max(*worst);
            }
        }
        Ok(Some(Past::of(formers)))
    }
}

/// Sends a new document to those who lack it, or lists it if its pages have left before.
async fn settle(tx: &Tx, recall: &mut Recall, stored: &StoredDocument, past: Past) -> Result<()> {
    if stored.document.is_withheld() || !past.was_for_somebody || past.was_withheld && !recall.report.is_distributed() {
        return Ok(());
    }
    if past.was_withheld || !past.has_left {
        recall.send(stored.id);
        return Ok(());
    }
    let served = bundle_entries::recipients_of(tx, stored.id).await?;
    if recall.recipients(stored, None).iter().any(|recipient| !served.contains(recipient)) {
        let reason = "a reindex made it of pages that had been sent; retry sends it to those who lack it";
        unaddressed::set(tx, stored.id, &[reason.into()]).await?;
    }
    Ok(())
}
