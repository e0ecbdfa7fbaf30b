//! A load that this node is working on. Every change for it checks the claim, so work that was taken over is void.

use serde_json::json;

use crate::db::jobs::{self, Decoded};
use crate::db::loads::{self, Load};
use crate::db::{Read, Tx, bundles, documents, events, marks};
use crate::model::error::{Error, Result, ensure};
use crate::model::ids::{LoadId, NodeId};
use crate::model::state::EventKind;
use crate::pipeline::spool;
use crate::store::{Node, Store};

#[derive(Clone)]
pub struct Claim {
    pub store: Store,
    pub load: Load,
    node: NodeId,
}

impl Claim {
    /// Claims a load, cleared of whatever an earlier try left. `None` if somebody else has come first.
    pub async fn take(node: &Node, load: Load) -> Result<Option<Self>> {
        let id = load.id;
        let owner = node.id;
        if !node.store.write(async move |tx| loads::claim(&tx, id, owner).await).await? {
            return Ok(None);
        }
        Self::cleared(node, load).await.map(Some)
    }

    /// Claims a load that is to take the place of `old`. It takes over from an earlier try that was cut off.
    pub async fn for_reindex(node: &Node, old: LoadId, report: String) -> Result<Self> {
        let owner = node.id;
        let claiming = node.store.write(async move |tx| {
            let load = if loads::is_current(&tx, old).await? {
                loads::claim_reindex(&tx, old, &report, owner).await?
            } else {
                None
            };
            load.ok_or_else(|| Error::conflict("it has been reindexed, or has lost documents, meanwhile"))
        });
        Self::cleared(node, claiming.await?).await
    }

    async fn cleared(node: &Node, load: Load) -> Result<Self> {
        let claim = Self { store: node.store.clone(), load, node: node.id };
        claim.clear().await?;
        Ok(claim)
    }

    /// Runs a change, if the load is still this node's.
    pub async fn write<T, F>(&self, change: impl FnOnce(Tx, Load) -> F + Send + 'static) -> Result<T>
    where
        T: Send + 'static,
        F: Future<Output = Result<T>> + Send + 'static,
    {
        let load = self.load.clone();
        let node = self.node;
        let writing = self.store.write(async move |tx| {
            ensure!(
                loads::is_claimed_by(&tx, load.id, node).await?,
                Unavailable,
                "another node has taken this job over"
            );
            change(tx, load).await
        });
        writing.await
    }

    /// Whether it is a reindex of a run that has since been unloaded, replaced or partly expired. Publishing it would
    /// bring those documents back.
    pub async fn is_overtaken(&self, db: &dyn Read) -> Result<bool> {
        match self.load.supersedes {
            Some(old) => Ok(!loads::is_current(db, old).await?),
            None => Ok(false),
        }
    }

    /// Deletes what the load has staged, a few documents at a time.
    async fn clear(&self) -> Result<()> {
        while loads::has_staged(&self.store, self.load.id).await? {
            let clearing = self.write(async move |tx, load| {
                marks::delete_of(&tx, load.id).await?;
                bundles::delete_staged_by(&tx, load.id).await?;
                documents::delete_some_of(&tx, load.id).await
            });
            clearing.await?;
        }
        Ok(())
    }

    /// Gives the load up, and holds its job with the reason. A job that was to be reindexed stays as it was.
    pub async fn abandon(&self, reason: String, decoded: Option<Decoded>) -> Result<()> {
        tracing::warn!(reason, "{}", if self.load.supersedes.is_some() { "not reindexed" } else { "held" });
        self.clear().await?;
        let abandoning = self.write(async move |tx, load| {
            loads::delete(&tx, load.id).await?;
            spool::drop_unused_packing(&tx, load.job).await?;
            if load.supersedes.is_some() {
                return Ok(());
            }
            if let Some(decoded) = decoded {
                jobs::set_decoded(&tx, load.job, &decoded).await?;
            }
            jobs::hold(&tx, load.job, &reason).await?;
            let text = format!("job {} cannot be archived as report \"{}\", and is held", load.job, load.report);
            events::raise(&tx, EventKind::Failure, &text, json!({ "job": load.job, "report": load.report })).await
        });
        abandoning.await
    }
}
