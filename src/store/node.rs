//! A process's membership of the store: the lease under which it claims work, and the duties that only one node may do.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use super::Store;
use crate::blobs::{self, Locked};
use crate::db::nodes::{self, Lease, Member};
use crate::db::{Db, deliveries, installation, queues, set_aside};
use crate::model::error::Result;
use crate::model::ids::NodeId;
use crate::system::heartbeat::Heartbeat;
use crate::system::lock;

const RENEWALS_PER_LEASE: u32 = 4;
/// How often a node looks whether a duty has become free.
const DUTY_POLL: Duration = Duration::from_millis(500);

/// A change made for claimed work checks that the claim is still this node's, so work that was taken over is void.
#[derive(Clone)]
pub struct Node {
    pub id: NodeId,
    pub store: Store,
    standing: Arc<Mutex<Standing>>,
    left: CancellationToken,
    /// A service's locks on its data folder.
    _locks: Option<Arc<[Locked; 2]>>,
}

#[derive(Default)]
struct Standing {
    /// `None` for a command.
    member: Option<Member>,
    /// It is cancelled and replaced when the node finds that the others have given it up for dead.
    term: CancellationToken,
}

impl Node {
    /// Becomes the one service of the store's folder, and recovers from however the last one ended.
    pub async fn join(store: &Store) -> Result<Self> {
        let only_service = blobs::lock_for_service(store.blobs.folder())?;
        let name = store.node_name()?;
        store.blobs.claim_objects().await?;
        recover(store, name.clone()).await?;
        store.blobs.remove_stray_files().await?;
        let running = blobs::lock_as_running(store.blobs.folder()).await?;

        let mut node = Self::visit(store).await?;
        node._locks = Some(Arc::new([only_service, running]));
        let member = Member { name, version: env!("CARGO_PKG_VERSION").into(), ..Member::default() };
        lock(&node.standing).member = Some(member);
        store.blobs.trace_open_jobs(node.id);
        node.renew().await?;
        Ok(node)
    }

    /// Takes a lease beside the service, for a command that claims work. It is renewed until the node leaves.
    pub async fn visit(store: &Store) -> Result<Self> {
        let lease = store.blobs.storage().lease();
        let id = store.write(async move |tx| nodes::insert(&tx, lease).await).await?;
        let left = CancellationToken::new();
        let node = Self { id, store: store.clone(), standing: Arc::default(), left: left.clone(), _locks: None };
        tokio::spawn(left.run_until_cancelled_owned(node.clone().keep_renewing(lease / RENEWALS_PER_LEASE)));
        Ok(node)
    }

    /// The same node, for a stage whose progress `heartbeat` shows.
    pub fn with_heartbeat(&self, heartbeat: Heartbeat) -> Self {
        self.through(self.store.db.with_heartbeat(heartbeat))
    }

    fn through(&self, db: Db) -> Self {
        Self { store: self.store.through(db), ..self.clone() }
    }

    /// Changes what the service says of itself.
    pub async fn describe(&self, change: impl FnOnce(&mut Member)) -> Result<()> {
        let has_changed = match &mut lock(&self.standing).member {
            Some(member) => {
                let before = member.clone();
                change(member);
                *member != before
            }
            None => false,
        };
        if has_changed { self.renew().await } else { Ok(()) }
    }

    async fn keep_renewing(self, every: Duration) {
        loop {
            tokio::time::sleep(every).await;
            if let Err(error) = self.renew().await {
                tracing::error!(error = error.to_string(), "cannot renew the lease");
            }
        }
    }

    /// Extends this node's lease, and frees the work of nodes whose lease has ended. A node that was given up for dead
    /// comes back without its claims.
    async fn renew(&self) -> Result<()> {
        let id = self.id;
        let lease = self.store.blobs.storage().lease();
        let standing = self.standing.clone();
        self.store
            .write(async move |tx| {
                match nodes::lease(&tx, id).await? {
                    Lease::Valid => {
                        if nodes::delete_ended(&tx).await? {
                            queues::line_up_all(&tx).await?;
                        }
                    }
                    // After a database outage every lease has ended, and the others get a round to renew theirs.
                    Lease::Ended => {}
                    Lease::Revoked => {
                        tracing::warn!("this node's lease had ended, and its work has been given to others");
                        std::mem::take(&mut lock(&standing).term).cancel();
                    }
                }
                let member = lock(&standing).member.clone();
                nodes::renew(&tx, id, lease, member).await
            })
            .await
    }

    /// Frees whatever this node has not finished.
    pub async fn leave(&self) -> Result<()> {
        self.left.cancel();
        let id = self.id;
        self.store
            .write(async move |tx| {
                if nodes::delete(&tx, id).await? {
                    queues::line_up_all(&tx).await?;
                }
                Ok(())
            })
            .await?;
        installation::checkpoint(&self.store).await
    }

    /// Runs `work` whenever the duty is this node's, until it ends by itself or the service is `draining` without it.
    /// The node that `work` gets can change nothing once the duty has passed on.
    pub async fn on_duty<F: Future<Output = ()>>(
        &self,
        name: &str,
        draining: &CancellationToken,
        mut work: impl FnMut(Self) -> F,
    ) {
        if !self.store.db.engine().is_shared() {
            return work(self.clone()).await;
        }
        while !draining.is_cancelled() {
            let term = lock(&self.standing).term.clone();
            // The lease's renewal reports a database that fails.
            if let Some(Ok(Some(duty))) = draining.run_until_cancelled(self.take_duty(name.into())).await {
                tracing::info!(duty = name, "took up");
                let fenced = self.through(self.store.db.fenced_by(duty));
                if term.run_until_cancelled(work(fenced)).await.is_some() {
                    return;
                }
            }
            draining.run_until_cancelled(tokio::time::sleep(DUTY_POLL)).await;
        }
    }

    async fn take_duty(&self, name: String) -> Result<Option<i64>> {
        let id = self.id;
        // Looking first spares the writer.
        if nodes::is_duty_of_another(&self.store, &name, id).await? {
            return Ok(None);
        }
        self.store.write(async move |tx| nodes::take_duty(&tx, &name, id).await).await
    }
}

/// Frees the claims of the folder's last service, and lets all that waits after a failure be tried at once.
async fn recover(store: &Store, name: String) -> Result<()> {
    let is_shared = store.db.engine().is_shared();
    store
        .write(async move |tx| {
            deliveries::end_all_waits(&tx).await?;
            set_aside::end_all_waits(&tx).await?;
            // The lock shows that the last service of this folder is dead, so its lease need not run out.
            if is_shared {
                nodes::delete_named(&tx, &name).await?;
            } else {
                nodes::delete_all(&tx).await?;
            }
            queues::line_up_all(&tx).await
        })
        .await
}
