//! Sending again, on an operator's word: a document, some of its pages, or a past bundle.
//!
//! What was masked for a recipient stays masked in their reprint, and in a bundle's whoever gets it.

use std::collections::BTreeSet;
use std::num::NonZeroU8;

use jiff::Timestamp;
use jiff::civil::Date;

use crate::model::error::{Context, Result, bail, ensure, failure};
use crate::model::page::PageChoice;
use crate::model::units::local_date;
use crate::render::Output;
use crate::rules::{Rules, Target};
use crate::store::{Bundle, BundleId, BundleState, DocumentId, Entry, Reprinted, Store};

pub enum Subject {
    /// With the same pages of each.
    Documents(Vec<DocumentId>, Option<PageChoice>),
    Bundle(BundleId),
}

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

struct Reprinter<'a> {
    store: &'a Store,
    rules: &'a Rules,
    changes: &'a Changes,
    today: Date,
}

/// Returns the new bundle.
pub async fn reprint(store: &Store, rules: &Rules, subject: Subject, changes: &Changes) -> Result<Bundle> {
    let reprinter = Reprinter { store, rules, changes, today: local_date(Timestamp::now()) };
    let (name, mut targets, documents) = match subject {
        Subject::Documents(ids, pages) => {
            let mut all =
                reprinter.document(*ids.first().context("there is nothing to reprint")?, pages.clone()).await?;
            for &id in &ids[1..] {
                let (name, _, more) = reprinter.document(id, pages.clone()).await?;
                ensure!(
                    name == all.0 && all.2.iter().all(|other| other.document != id),
                    "choose each document once, and all for one recipient"
                );
                all.2.extend(more);
            }
            all
        }
        Subject::Bundle(id) => reprinter.bundle(id).await?,
    };
    ensure!(!targets.is_empty(), "{name} only reads online; say where it should go with --to");
    let options = changes.options.as_deref().map(|name| rules.options(name)).transpose()?;
    for Target { destination, .. } in &mut targets {
        destination.options = options.unwrap_or(&destination.options).locked_like(&destination.options);
        destination.options.output = changes.output.or(destination.options.output);
        destination.options.copies = changes.copies.or(destination.options.copies);
    }
    store.bundle(store.reprint(name, targets, documents).await?).await
}

impl Reprinter<'_> {
    async fn document(
        &self,
        id: DocumentId,
        pages: Option<PageChoice>,
    ) -> Result<(String, Vec<Target>, Vec<Reprinted>)> {
        let entry = Entry::from(self.store.document(id).await?);
        ensure!(entry.stored.document.pages.count() > 0, "document {id} has no pages");
        let pages = pages.map(|choice| choice.among(&entry.stored.document.pages)).transpose();
        let pages = pages.map_err(|lack| failure!("document {id} {lack}"))?;
        let had = self.store.bundles_of(id).await?;
        let is_rejected = |bundle: &&Bundle| {
            bundle.state == BundleState::Rejected && Some(&bundle.recipient) == self.changes.to.as_ref()
        };
        if let Some(Bundle { id: bundle, recipient, .. }) = had.iter().find(is_rejected) {
            bail!("document {id} was rejected for {recipient}, in bundle {bundle}");
        }
        let had: Vec<_> =
            had.iter().filter(|bundle| !bundle.is_reprint && bundle.state != BundleState::Rejected).collect();
        let name = match (&self.changes.to, &had[..]) {
            (Some(name), _) => name,
            (None, [only]) => &only.recipient,
            (None, []) => bail!("document {id} has had no recipient; name one with --to"),
            (None, several) => {
                let names: Vec<_> = several.iter().map(|bundle| bundle.recipient.as_str()).collect();
                bail!("document {id} went to {}; choose with --to", names.join(", "))
            }
        };
        let entry = match had.iter().find(|bundle| bundle.recipient == *name) {
            Some(bundle) => self.store.entry(bundle.id, entry.stored).await?,
            None => entry,
        };
        let targets = self.targets(name, &entry)?;
        let mask = self.mask(name, &targets, &entry);
        Ok((name.clone(), targets, vec![Reprinted { document: id, pages, mask }]))
    }

    async fn bundle(&self, id: BundleId) -> Result<(String, Vec<Target>, Vec<Reprinted>)> {
        let past = self.store.bundle(id).await?;
        ensure!(
            past.state == BundleState::Released,
            "bundle {id} is {}, and only one that was released can be reprinted",
            past.state
        );
        let name = self.changes.to.as_ref().unwrap_or(&past.recipient);
        let mut entries = self.store.entries(id, None).await?;
        let mut targets = match self.changes.to.is_none() && past.is_reprint {
            true => past.targets.clone(),
            false => self.targets(name, entries.first().context("it has no documents left")?)?,
        };
        if let Some(first) = past.targets.first().filter(|_| *name != past.recipient) {
            for target in &mut targets {
                (target.binding, target.schedule) = (first.binding.clone(), first.schedule.clone());
                // On somebody else's printer, the banner still says where to take it.
                if target.recipient.is_none() {
                    (target.address, target.row) = (first.address.clone(), first.row.clone());
                }
            }
        }
        let mut documents = Vec::new();
        while !entries.is_empty() {
            for entry in &entries {
                if self.changes.to.is_none() && !past.is_reprint {
                    self.targets(name, entry)?;
                }
                let (document, pages) = (entry.stored.id, Some(entry.stored.document.pages.clone()));
                documents.push(Reprinted { document, pages, mask: self.mask(name, &targets, entry) });
            }
            entries = self.store.entries(id, entries.last()).await?;
        }
        Ok((name.clone(), targets, documents))
    }

    /// Only an operator's `to` can send a document to somebody whom the rules do not choose for it.
    fn targets(&self, name: &str, entry: &Entry) -> Result<Vec<Target>> {
        if let Some(share) = entry.share(self.rules, name, self.today) {
            return Ok(share.targets);
        }
        let id = entry.stored.id;
        ensure!(
            self.changes.to.is_some(),
            "the rules no longer give document {id} to {name}; say who gets it with --to"
        );
        Ok(self.rules.addressed(name, self.today)?)
    }

    fn mask(&self, name: &str, targets: &[Target], entry: &Entry) -> BTreeSet<String> {
        let names = targets.iter().map(Target::name).chain([name]);
        let report = self.rules.report(&entry.stored.report).ok();
        let hidden = names.flat_map(|name| report.map(|report| report.hidden_from(name)).unwrap_or_default());
        let shared = entry.share(self.rules, name, self.today).map(|share| share.mask).unwrap_or_default();
        hidden.chain(shared).chain(entry.mask.iter().cloned()).collect()
    }
}
