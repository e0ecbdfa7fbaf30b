//! `reprint`: sending documents, some of their pages, or a past bundle again.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;

use super::{Caller, Operator, Reader, destinations};
use crate::db::audit;
use crate::model::error::{Result, ensure};
use crate::model::ids::{BundleId, DocumentId};
use crate::model::page::PageChoice;
pub use crate::pipeline::distribute::reprint::Changes;
use crate::pipeline::distribute::reprint::{self, Reprint};

/// A reprint that is queued.
#[derive(Serialize, JsonSchema)]
pub struct Reprinted {
    /// The new bundle.
    pub bundle: BundleId,
    /// Where it goes.
    #[serde(skip)]
    pub destinations: Vec<String>,
}

/// The same `pages` of each, if not all.
pub async fn documents(
    caller: Reader,
    ids: Vec<DocumentId>,
    pages: Option<PageChoice>,
    changes: Changes,
) -> Result<Reprinted> {
    let documents = super::documents::several(&caller, &ids).await?;
    match &changes.to {
        Some(to) => ensure!(caller.access.may_send_to(to), Forbidden, "your roles do not allow sending to {to}"),
        None => ensure!(caller.access.is_local, Invalid, "say where the documents should go"),
    }
    let rules = caller.rules()?;
    queue(&caller, reprint::of_documents(caller.store(), &rules, documents, pages.as_ref(), &changes).await?).await
}

pub async fn bundle(caller: Operator, id: BundleId, changes: Changes) -> Result<Reprinted> {
    if let Some(to) = &changes.to {
        destinations::ensure_may_divert_to(&caller, to)?;
    }
    let rules = caller.rules()?;
    queue(&caller, reprint::of_bundle(caller.store(), &rules, id, &changes).await?).await
}

async fn queue(caller: &Caller, reprint: Reprint) -> Result<Reprinted> {
    let who = caller.who.clone();
    let queuing = caller.store().write(async move |tx| {
        let bundle = reprint.queue(&tx).await?;
        let documents: Vec<_> = reprint.parts.iter().map(|part| part.document).collect();
        let subject = json!({ "bundle": bundle, "documents": documents, "recipient": reprint.recipient });
        audit::record(&tx, &who, "reprint", subject).await?;
        Ok(Reprinted {
            bundle,
            destinations: reprint.targets.into_iter().map(|target| target.destination.name).collect(),
        })
    });
    queuing.await
}
