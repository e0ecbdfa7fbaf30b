//! A running service's membership of the store, and the lease under which it claims work.

use std::fs::{File, TryLockError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};
use serde_json::json;
use sqlx::AssertSqlSafe;
use tokio_util::sync::CancellationToken;

use super::event::{EventKind, raise};
use super::queue::line_up_all;
use super::writer::change;
use super::{Columns, Connection, Flag, Store, to_json};
use crate::model::error::{Result, bail};

/// Apart from the lock that admits one service, so that asking whether it runs never keeps one from starting.
const RUNNING: &str = "running.lock";

/// What a service says of itself.
#[derive(Debug, Default, Clone, PartialEq, Serialize, Deserialize)]
pub struct Member {
    /// Its host and its data folder.
    pub name: String,
    pub version: String,
    /// The fingerprint of the rules in force.
    pub rules: String,
    /// Each a section of the settings, and an address.
    pub listeners: Vec<(String, String)>,
}

/// A change made for claimed work checks that the claim is still this node's, so work that was taken over is void.
#[derive(Clone)]
pub struct Node {
    pub(super) id: i64,
    pub store: Store,
    standing: Arc<Mutex<Standing>>,
    left: CancellationToken,
    /// The operating system frees these locks however the process ends.
    _locks: Option<Arc<[File; 2]>>,
}

#[derive(Default)]
struct Standing {
    /// `None` for a command.
    member: Option<Member>,
    /// It ends when the node finds that the others have given it up for dead.
    term: CancellationToken,
}

async fn remove(db: &mut Connection, condition: String, value: Option<&str>) -> Result<()> {
    let delete = sqlx::query(AssertSqlSafe(format!("DELETE FROM node WHERE {condition}")));
    let removed = value.into_iter().fold(delete, |delete, value| delete.bind(value)).execute(&mut *db).await?;
    if removed.rows_affected() > 0 { line_up_all(db).await } else { Ok(()) }
}

pub(super) fn lock_for_service(folder: &std::path::Path) -> Result<File> {
    let lock = File::create(folder.join("serve.lock"))?;
    match lock.try_lock() {
        Ok(()) => Ok(lock),
        Err(TryLockError::WouldBlock) => {
            bail!("{} is in use: spoolgate serve is already running on it", folder.display())
        }
        Err(TryLockError::Error(error)) => Err(error.into()),
    }
}

impl Store {
    /// Becomes the one service of this folder, and recovers from however the last one ended.
    pub async fn join(&self) -> Result<Node> {
        let (lock, is_shared) = (lock_for_service(&self.0.folder)?, self.0.engine.is_shared());
        let name = self.node_name()?;
        self.claim_objects().await?;
        let own = name.clone();
        change!(self, |db| {
            sqlx::query("UPDATE delivery SET due_at = 0 WHERE state IN ('queued', 'retrying')")
                .execute(&mut *db)
                .await?;
            // The lock shows that the last service of this folder is dead, so its lease need not run out.
            remove(db, format!("name = $1 OR NOT {is_shared}"), Some(&own)).await?;
            line_up_all(db).await
        })
        .await?;
        self.remove_stray_files().await?;
        let running = File::create(self.0.folder.join(RUNNING))?;
        running.lock()?;
        let node = Node { _locks: Some(Arc::new([lock, running])), ..self.visit().await? };
        node.standing().member = Some(Member { name, version: env!("CARGO_PKG_VERSION").into(), ..Member::default() });
        _ = self.0.serving.set(node.id);
        node.renew().await.map(|()| node)
    }

    /// Of the service that runs on this folder.
    pub fn node_name(&self) -> Result<String> {
        Ok(format!(
            "{}:{}",
            rustix::system::uname().nodename().to_string_lossy(),
            self.0.folder.canonicalize()?.display()
        ))
    }

    /// The services that run.
    pub async fn members(&self) -> Result<Vec<Member>> {
        // The lock is exact, where a lease would outlive a killed service.
        let lock = File::open(self.0.folder.join(RUNNING));
        if !self.0.engine.is_shared()
            && !lock.is_ok_and(|lock| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)))
        {
            return Ok(Vec::new());
        }
        let query = format!(
            "SELECT member FROM node WHERE name IS NOT NULL AND lease_until > {} ORDER BY name",
            self.0.engine.clock()
        );
        sqlx::query(AssertSqlSafe(query))
            .fetch_all(self.readers())
            .await?
            .iter()
            .map(|row| row.json("member"))
            .collect()
    }

    /// Raises an alert, unless the same is still open.
    pub async fn alert_of_differing_rules(&self, members: Vec<Member>) -> Result<()> {
        let said: Vec<_> = members.iter().map(|member| format!("{} has {}", member.name, member.rules)).collect();
        let text = format!("the nodes have different rules: {}", said.join(", "));
        change!(self, |db| {
            let open = sqlx::query("SELECT id FROM event WHERE ended_at IS NULL AND text = $1").bind(&text);
            if open.fetch_optional(&mut *db).await?.is_some() {
                Ok(())
            } else {
                raise(db, EventKind::Alert, &text, json!({ "nodes": members })).await
            }
        })
        .await
    }

    /// The bytes that are free on the data folder's disk, and its size.
    pub fn disk_space(&self) -> Result<(u64, u64)> {
        let disk = rustix::fs::statvfs(&self.0.folder)?;
        Ok((disk.f_bavail * disk.f_frsize, disk.f_blocks * disk.f_frsize))
    }

    fn lease_end(&self) -> String {
        format!("{} + {}", self.0.engine.clock(), self.0.storage.lease().as_millis())
    }

    /// Takes a lease beside the service, for a command that claims work. It is renewed until the node leaves.
    pub async fn visit(&self) -> Result<Node> {
        let insert =
            AssertSqlSafe(format!("INSERT INTO node (lease_until) VALUES ({}) RETURNING id", self.lease_end()));
        let id = change!(self, |db| { Ok(sqlx::query_scalar(insert).fetch_one(db).await?) }).await?;
        let node =
            Node { id, store: self.clone(), standing: Arc::default(), left: CancellationToken::new(), _locks: None };
        let renewing = node.clone();
        tokio::spawn(node.left.clone().run_until_cancelled_owned(async move {
            loop {
                tokio::time::sleep(renewing.store.0.storage.lease() / 4).await;
                _ = renewing
                    .renew()
                    .await
                    .inspect_err(|error| tracing::error!(error = error.to_string(), "cannot renew the lease"));
            }
        }));
        Ok(node)
    }
}

impl Node {
    fn standing(&self) -> MutexGuard<'_, Standing> {
        self.standing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn term(&self) -> CancellationToken {
        self.standing().term.clone()
    }

    /// Changes what the service says of itself.
    pub async fn describe(&self, change: impl FnOnce(&mut Member)) -> Result<()> {
        let before = self.standing().member.clone();
        self.standing().member.iter_mut().next().map(change);
        if before == self.standing().member { Ok(()) } else { self.renew().await }
    }

    /// Extends this node's lease, and frees the work of nodes whose lease has ended. A node that was given up for dead
    /// comes back without its claims.
    async fn renew(&self) -> Result<()> {
        let (node, member, clock) = (self.clone(), self.standing().member.clone(), self.store.0.engine.clock());
        change!(self.store, |db| {
            let query = sqlx::query_scalar(AssertSqlSafe(format!("SELECT lease_until > {clock} FROM node WHERE id = $1")));
            match query.bind(node.id).fetch_optional(&mut *db).await? {
                Some(Flag(true)) => remove(db, format!("lease_until < {clock}"), None).await?,
                // After an outage of the database, every lease has ended, and the others get a round to renew theirs.
                Some(Flag(false)) => {}
                None => {
                    tracing::warn!("this node's lease had ended, and its work has been given to others");
                    std::mem::take(&mut node.standing().term).cancel();
                }
            }
            let upsert = format!(
                "INSERT INTO node VALUES ($1, {}, $2, $3) ON CONFLICT (id) DO UPDATE SET lease_until = excluded.lease_until, name = $2, member = $3",
                node.store.lease_end()
            );
            let upsert = sqlx::query(AssertSqlSafe(upsert)).bind(node.id).bind(member.as_ref().map(|member| &member.name));
            Ok(upsert.bind(member.as_ref().map(to_json)).execute(db).await.map(drop)?)
        })
        .await
    }

    /// Frees whatever this node has not finished.
    pub async fn leave(&self) -> Result<()> {
        self.left.cancel();
        let own = format!("id = {}", self.id);
        change!(self.store, |db| { remove(db, own, None).await }).await?;
        if !self.store.0.engine.is_shared() {
            sqlx::query("PRAGMA wal_checkpoint(PASSIVE)").execute(self.store.readers()).await?;
        }
        Ok(())
    }
}
