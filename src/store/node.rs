//! A running service's membership of the store, and the lease under which it claims work.

use std::fs::{File, TryLockError};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};

use super::queue::line_up_all;
use super::writer::change;
use super::{Store, now};

const LEASE: Duration = Duration::from_secs(60);
/// Apart from the lock that admits one service, so that asking whether it runs never keeps one from starting.
const RUNNING: &str = "running.lock";

/// A change made for claimed work checks that the claim is still this node's, so work that was taken over is void.
#[derive(Clone)]
pub struct Node {
    pub(super) id: i64,
    pub store: Store,
    /// The operating system frees these locks however the process ends.
    _locks: Option<Arc<[File; 2]>>,
}

fn lease_end() -> i64 {
    now() + LEASE.as_millis() as i64
}

impl Store {
    /// Becomes the one service of this folder, and recovers from however the last one ended.
    pub async fn join(&self) -> Result<Node> {
        let lock = File::create(self.0.folder.join("serve.lock"))?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                bail!("another spoolgate serve is already running on {}", self.0.folder.display())
            }
            Err(TryLockError::Error(error)) => return Err(error.into()),
        }
        change!(self, |db| {
            // The lock shows that the last service is dead, so its lease need not run out.
            sqlx::query("DELETE FROM node").execute(&mut *db).await?;
            sqlx::query("UPDATE delivery SET due_at = 0 WHERE state IN ('queued', 'retrying')")
                .execute(&mut *db)
                .await?;
            line_up_all(db).await
        })
        .await?;
        self.remove_stray_files().await?;
        let running = File::create(self.0.folder.join(RUNNING))?;
        running.lock()?;
        Ok(Node { _locks: Some(Arc::new([lock, running])), ..self.visit().await? })
    }

    /// Exact, where a lease would outlive a killed service.
    pub fn is_served(&self) -> bool {
        let lock = File::open(self.0.folder.join(RUNNING));
        lock.is_ok_and(|lock| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    /// Where the last service listened: each section of the settings, and an address.
    pub async fn listeners(&self) -> Result<Vec<(String, String)>> {
        Ok(sqlx::query_as("SELECT section, address FROM listener ORDER BY 1, 2").fetch_all(self.readers()).await?)
    }

    /// The bytes that are free on the data folder's disk, and its size.
    pub fn disk_space(&self) -> Result<(u64, u64)> {
        let disk = rustix::fs::statvfs(&self.0.folder)?;
        Ok((disk.f_bavail * disk.f_frsize, disk.f_blocks * disk.f_frsize))
    }

    /// Takes a lease beside the service, for a command that claims work. It is renewed until the process ends.
    pub async fn visit(&self) -> Result<Node> {
        let id = change!(self, |db| {
            Ok(sqlx::query_scalar("INSERT INTO node (lease_until) VALUES ($1) RETURNING id")
                .bind(lease_end())
                .fetch_one(db)
                .await?)
        })
        .await?;
        let node = Node { id, store: self.clone(), _locks: None };
        let renewing = node.clone();
        tokio::spawn(async move {
            loop {
                tokio::time::sleep(LEASE / 4).await;
                _ = renewing
                    .renew()
                    .await
                    .inspect_err(|error| tracing::error!(error = format!("{error:#}"), "cannot renew the lease"));
            }
        });
        Ok(node)
    }
}

impl Node {
    pub async fn report_listeners(&self, addresses: Vec<(&'static str, SocketAddr)>) -> Result<()> {
        let node = self.id;
        change!(self.store, |db| {
            for (section, address) in addresses {
                let insert = sqlx::query("INSERT INTO listener VALUES ($1, $2, $3)").bind(node).bind(section);
                insert.bind(address.to_string()).execute(&mut *db).await?;
            }
            Ok(())
        })
        .await
    }

    /// Extends this node's lease, and frees the work of nodes whose lease has ended.
    async fn renew(&self) -> Result<()> {
        let id = self.id;
        change!(self.store, |db| {
            sqlx::query("UPDATE node SET lease_until = $2 WHERE id = $1")
                .bind(id)
                .bind(lease_end())
                .execute(&mut *db)
                .await?;
            let ended = sqlx::query("DELETE FROM node WHERE lease_until < $2 AND id != $1").bind(id).bind(now());
            if ended.execute(&mut *db).await?.rows_affected() > 0 { line_up_all(db).await } else { Ok(()) }
        })
        .await
    }

    /// Frees whatever this node has not finished.
    pub async fn leave(&self) -> Result<()> {
        let id = self.id;
        change!(self.store, |db| { Ok(sqlx::query("DELETE FROM node WHERE id = $1").bind(id).execute(db).await?) })
            .await?;
        sqlx::query("PRAGMA wal_checkpoint(PASSIVE)").execute(self.store.readers()).await?;
        Ok(())
    }
}
