//! Legal holds, expiry, the audit trail, `verify` and backups.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::Site;
use super::listing::Style;
use super::output::{note, say};
use crate::archive;
use crate::model::error::{Context, Result, ensure};
use crate::model::units::counted;
use crate::rows;
use crate::store::{JobId, Store};
use crate::system::meter::Meter;

#[derive(clap::Subcommand)]
pub enum Hold {
    /// Keep documents from every kind of deletion, also those that arrive later
    Add {
        name: String,
        /// Only documents of this report
        #[arg(long, value_name = "NAME")]
        report: Option<String>,
        /// A condition on fields and job attributes
        #[arg(long = "where", value_name = "CONDITION", required_unless_present = "report")]
        condition: Option<String>,
    },
    /// End a hold
    Release { name: String },
    /// List the holds
    List(Style),
}

impl Hold {
    pub async fn run(self, site: &Site) -> Result<()> {
        let (store, rules) = (site.store().await?, site.settings()?.rules().unwrap_or_default());
        match self {
            Self::Add { name, report, condition } => {
                archive::add_hold(&store, &rules, name.clone(), report, condition).await?;
                let documents =
                    store.holds().await?.iter().find(|hold| hold.name == name).map_or(0, |hold| hold.documents);
                note(format!("The hold \"{name}\" covers {} now.", counted(documents, "document")));
                Ok(())
            }
            Self::Release { name } => store.release_hold(name).await,
            Self::List(style) => {
                let mut listing = style.listing(&["name", "created", "documents", "report", "where"]);
                rows::holds(&store, &rules).await?.iter().try_for_each(|row| listing.row(row))?;
                listing.finish()
            }
        }
    }
}

#[derive(clap::Args)]
pub struct Expire {
    /// List what would go, and delete nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    style: Style,
}

impl Expire {
    pub async fn run(self, site: &Site) -> Result<()> {
        let (store, rules, mut listing) = (
            site.store().await?,
            site.settings()?.rules().unwrap_or_default(),
            self.style.listing(&["id", "job", "report"]),
        );
        let failures = archive::expire(&store, &rules, self.dry_run, &mut |id, job, report| {
            listing.row(&json!({ "id": id, "job": job, "report": report }))
        })
        .await?;
        while !self.dry_run && crate::pipeline::deliver::expire(&store).await? {}
        listing.finish()?;
        ensure!(failures.is_empty(), "{}", failures.join("\n"));
        Ok(())
    }
}

pub async fn unload(site: &Site, job: JobId) -> Result<()> {
    let (store, rules) = (site.store().await?, site.settings()?.rules().unwrap_or_default());
    archive::pin(&store, &rules).await?;
    store.withdraw(job).await?;
    note(format!("Job {job}'s documents are out of the archive; the next expiry deletes their bytes."));
    Ok(())
}

#[derive(clap::Subcommand)]
pub enum Audit {
    /// List the audit trail, oldest first
    List(Style),
    /// Print the trail's head, to keep elsewhere and give to verify later
    Head,
}

impl Audit {
    pub async fn run(self, store: Store) -> Result<()> {
        let Self::List(style) = self else { return say(store.audit_head().await?) };
        let (mut listing, mut after) = (style.listing(&["number", "at", "who", "action", "subject"]), 0);
        while let entries = store.audit_entries(after).await?
            && let Some(last) = entries.last()
        {
            after = last.number;
            entries.iter().try_for_each(|entry| listing.row(&rows::audit_entry(entry)))?;
        }
        listing.finish()
    }
}

#[derive(clap::Args)]
pub struct Verify {
    /// A head that audit head printed earlier, which the trail must still hold
    #[arg(long, value_name = "NUMBER:HASH")]
    head: Option<String>,
    #[command(flatten)]
    style: Style,
}

impl Verify {
    pub async fn run(self, store: Store) -> Result<()> {
        let mut faults = Vec::new();
        let all: usize = store.job_counts().await?.iter().map(|(_, count)| count.unsigned_abs() as usize).sum();
        let mut meter = Meter::new("jobs checked", all);
        super::job::each_job(&store, &[], async |job| {
            if let Some(fault) = store.check_original(job.id).await? {
                faults.push(json!({ "kind": "original", "job": job.id, "documents": store.documents_of_job(job.id).await?, "fault": fault }));
            }
            meter.add(1);
            Ok(())
        })
        .await?;
        drop(meter);
        faults.extend(
            store
                .orphans()
                .await?
                .iter()
                .map(|file| json!({ "kind": "orphan", "fault": format!("no job has the file {file}") })),
        );
        faults.extend(store.check_database().await?.iter().map(|fault| json!({ "kind": "database", "fault": fault })));
        faults.extend(
            store.check_audit(self.head.as_deref()).await?.map(|fault| json!({ "kind": "audit", "fault": fault })),
        );
        if self.style.json || !faults.is_empty() {
            let mut listing = self.style.listing(&["kind", "job", "fault", "documents"]);
            faults.iter().try_for_each(|fault| listing.row(fault))?;
            listing.finish()?;
        }
        ensure!(faults.is_empty(), "{} found", counted(faults.len(), "fault"));
        note(format!("{}, the database and the audit trail are sound.", counted(all, "job")));
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Folder {
    /// The backup's folder
    #[arg(value_name = "DIR")]
    pub path: PathBuf,
}

pub async fn backup(store: Store, to: &Path) -> Result<()> {
    let (files, copied) = store.backup(to).await?;
    note(format!(
        "{} has the database and {}, of which {copied} had to be copied.",
        to.display(),
        counted(files, "file")
    ));
    Ok(())
}

pub async fn restore(site: &Site, from: &Path) -> Result<()> {
    let settings = site.settings()?;
    let store = Store::restore(from, &settings.data_dir, &settings.archive).await?;
    store.clone().acting_as(super::user()).audit("restore", json!({ "from": from })).await?;
    let checked = Verify { head: None, style: Style { json: false } }.run(store).await;
    checked.context("the backup is restored, but is not whole")
}

pub async fn migrate(site: &Site) -> Result<()> {
    let settings = site.settings()?;
    let store = Store::migrate(&settings.data_dir, &settings.archive).await?.acting_as(super::user());
    store.audit("migrate", json!({})).await?;
    Verify { head: None, style: Style { json: false } }
        .run(store)
        .await
        .context("the store has moved, but is not whole")
}

pub async fn rotate_key(store: Store) -> Result<()> {
    let jobs = counted(store.rotate_key().await?, "job");
    note(format!(
        "The key file has a new key, for {jobs} and those to come. Keep a copy of it apart from the backups."
    ));
    Ok(())
}
