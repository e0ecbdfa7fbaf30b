//! Sending again, at a person's request: documents, some of their pages, or a past bundle.
//!
//! What was masked for a recipient stays masked in their reprint, and in a bundle's whoever gets it.

use std::collections::BTreeSet;
use std::num::NonZeroU8;

use jiff::Timestamp;
use jiff::civil::Date;

use super::{filing, share_of};
use crate::db::Tx;
use crate::db::bundle_entries::{self, Entry, NewEntry};
use crate::db::bundles::{self, NewBundle};
use crate::db::documents::{self, StoredDocument};
use crate::model::error::{Error, Result, bail, ensure, failure};
use crate::model::ids::{BundleId, DocumentId};
use crate::model::page::{PageChoice, PageRanges};
use crate::model::state::BundleState;
use crate::model::units::local_date;
use crate::render::Output;
use crate::rules::{Rules, Target};
use crate::store::Store;

/// What is `None` stays as the rules have it.
#[derive(Default, clap::Args)]
pub struct Changes {
    /// A recipient, a list, a destination or a URL [default: who had it]
    #[arg(long, value_name = "NAME")]
    pub to: Option<String>,
    /// Use these [options] instead
    #[arg(long, value_name = "NAME")]
    pub options: Option<String>,
    /// What to send it as
    #[arg(long = "as", value_name = "KIND")]
    pub output: Option<Output>,
    /// How many copies
    #[arg(long)]
    pub copies: Option<NonZeroU8>,
}

/// A bundle that the rules did not ask for, before it is queued.
pub struct Reprint {
    pub recipient: String,
    pub targets: Vec<Target>,
    pub parts: Vec<Part>,
}

pub struct Part {
    pub document: DocumentId,
    /// If not all of them.
    pages: Option<PageRanges>,
    mask: BTreeSet<String>,
}

impl Reprint {
    pub async fn queue(&self, tx: &Tx) -> Result<BundleId> {
        let new = NewBundle {
            state: BundleState::Due,
            load: None,
            terms: None,
            recipient: &self.recipient,
            schedule: None,
            needs_approval: false,
            targets: &self.targets,
        };
        let bundle = bundles::insert(tx, new).await?;
        for (place, &Part { document, ref pages, ref mask }) in (0u64..).zip(&self.parts) {
            let stored = documents::get_even_if_withdrawn(tx, document).await?;
            ensure!(
                !stored.document.is_withheld(),
                Conflict,
                "document {document} is withheld; `spoolgate unaddressed list` says why"
            );
            ensure!(!stored.is_replaced, Conflict, "document {document} has been replaced by a reindex");
            if let Some(waiting) = bundle_entries::awaiting_approval(tx, document).await? {
                bail!(Conflict, "document {document} waits for approval in bundle {waiting}");
            }
            let entry =
                NewEntry { document, sort_key: &place.to_be_bytes(), pages: pages.as_ref(), mask, chosen_on: None };
            bundle_entries::insert(tx, bundle, entry).await?;
        }
        let job = bundle_entries::first_job(tx, bundle).await?.ok_or_else(nothing_to_reprint)?;
        filing::release(tx, bundle, job, &self.targets).await?;
        Ok(bundle)
    }

    fn with_changes(mut self, rules: &Rules, changes: &Changes) -> Result<Self> {
        ensure!(
            !self.targets.is_empty(),
            Conflict,
            "{} only reads online; say where it should go with --to",
            self.recipient
        );
        let options = changes.options.as_deref().map(|name| rules.options(name)).transpose()?;
        for Target { destination, .. } in &mut self.targets {
            destination.options = options.unwrap_or(&destination.options).locked_like(&destination.options);
            destination.options.output = changes.output.or(destination.options.output);
            destination.options.copies = changes.copies.or(destination.options.copies);
        }
        Ok(self)
    }
}

fn nothing_to_reprint() -> Error {
    Error::conflict("there is nothing to reprint")
}

/// The same `pages` of each, if not all.
pub async fn of_documents(
    store: &Store,
    rules: &Rules,
    documents: Vec<StoredDocument>,
    pages: Option<&PageChoice>,
    changes: &Changes,
) -> Result<Reprint> {
    let planner = Planner { store, rules, to: changes.to.as_ref(), today: local_date(Timestamp::now()) };
    let mut documents = documents.into_iter();
    let mut all = planner.document(documents.next().ok_or_else(nothing_to_reprint)?, pages).await?;
    for stored in documents {
        let is_new = all.parts.iter().all(|part| part.document != stored.id);
        let next = planner.document(stored, pages).await?;
        ensure!(
            is_new && next.recipient == all.recipient,
            Conflict,
            "choose each document once, and all for one recipient"
        );
        all.parts.extend(next.parts);
    }
    all.with_changes(rules, changes)
}

pub async fn of_bundle(store: &Store, rules: &Rules, id: BundleId, changes: &Changes) -> Result<Reprint> {
    let planner = Planner { store, rules, to: changes.to.as_ref(), today: local_date(Timestamp::now()) };
    planner.bundle(id).await?.with_changes(rules, changes)
}

struct Planner<'a> {
    store: &'a Store,
    rules: &'a Rules,
    /// Whom the person named, if anybody.
    to: Option<&'a String>,
    today: Date,
}

impl Planner<'_> {
    async fn document(&self, stored: StoredDocument, pages: Option<&PageChoice>) -> Result<Reprint> {
        let id = stored.id;
        ensure!(stored.document.pages.count() > 0, Conflict, "document {id} has no pages");
        let pages = pages.map(|choice| choice.among(&stored.document.pages)).transpose();
        let pages = pages.map_err(|lack| failure!(Conflict, "document {id} {lack}"))?;
        let mut had = bundles::of_document(self.store, id).await?;
        if let Some(rejected) =
            had.iter().find(|bundle| bundle.state == BundleState::Rejected && Some(&bundle.recipient) == self.to)
        {
            bail!(Conflict, "document {id} was rejected for {}, in bundle {}", rejected.recipient, rejected.id);
        }
        had.retain(|bundle| !bundle.is_reprint && bundle.state != BundleState::Rejected);
        let recipient = match (self.to, &had[..]) {
            (Some(name), _) => name,
            (None, [only]) => &only.recipient,
            (None, []) => bail!(Conflict, "document {id} has had no recipient; name one with --to"),
            (None, several) => {
                let names: Vec<_> = several.iter().map(|bundle| bundle.recipient.as_str()).collect();
                bail!(Conflict, "document {id} went to {}; choose with --to", names.join(", "))
            }
        };
        let entry = match had.iter().find(|bundle| bundle.recipient == *recipient) {
            Some(bundle) => bundle_entries::get(self.store, bundle.id, id).await?,
            None => Entry::from(stored),
        };
        let targets = self.targets(recipient, &entry)?;
        let mask = self.mask(recipient, &targets, &entry);
        Ok(Reprint { recipient: recipient.clone(), targets, parts: vec![Part { document: id, pages, mask }] })
    }

    async fn bundle(&self, id: BundleId) -> Result<Reprint> {
        let past = bundles::get(self.store, id).await?;
        let state = past.state;
        ensure!(
            state == BundleState::Released,
            Conflict,
            "bundle {id} is {state}, and only one that was released can be reprinted"
        );
        let recipient = self.to.unwrap_or(&past.recipient);
        let mut entries = bundle_entries::list(self.store, id, None).await?;
        let mut targets = if self.to.is_none() && past.is_reprint {
            past.targets.clone()
        } else {
            self.targets(recipient, entries.first().ok_or_else(|| Error::conflict("it has no documents left"))?)?
        };
        if let Some(first) = past.targets.first().filter(|_| *recipient != past.recipient) {
            for target in &mut targets {
                target.binding = first.binding.clone();
                target.schedule = first.schedule.clone();
                // On somebody else's printer, the banner still says where to take it.
                if target.recipient.is_none() {
                    target.address = first.address.clone();
                    target.row = first.row.clone();
                }
            }
        }
        let mut parts = Vec::new();
        while !entries.is_empty() {
            for entry in &entries {
                if self.to.is_none() && !past.is_reprint {
                    // The rules must still give every one of them to this recipient.
                    self.targets(recipient, entry)?;
                }
                let pages = Some(entry.stored.document.pages.clone());
                parts.push(Part { document: entry.stored.id, pages, mask: self.mask(recipient, &targets, entry) });
            }
            entries = bundle_entries::list(self.store, id, entries.last()).await?;
        }
        Ok(Reprint { recipient: recipient.clone(), targets, parts })
    }

    /// Only a person's `to` can send a document to somebody whom the rules do not choose for it.
    fn targets(&self, recipient: &str, entry: &Entry) -> Result<Vec<Target>> {
        if let Some(share) = share_of(entry, self.rules, recipient, self.today) {
            return Ok(share.targets);
        }
        let id = entry.stored.id;
        ensure!(
            self.to.is_some(),
            Conflict,
            "the rules no longer give document {id} to {recipient}; say who gets it with --to"
        );
        Ok(self.rules.addressed(recipient, self.today)?)
    }

    fn mask(&self, recipient: &str, targets: &[Target], entry: &Entry) -> BTreeSet<String> {
        let mut mask = BTreeSet::from_iter(entry.mask.iter().cloned());
        if let Ok(report) = self.rules.report(&entry.stored.report) {
            for name in targets.iter().map(Target::name).chain([recipient]) {
                mask.extend(report.hidden_from(name));
            }
        }
        if let Some(share) = share_of(entry, self.rules, recipient, self.today) {
            mask.extend(share.mask);
        }
        mask
    }
}
