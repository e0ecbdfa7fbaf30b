//! Work that only one node may do at a time, and locks that hold across nodes.

use std::fs::File;
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use super::engine::{self, Lock};
use super::writer::change;
use super::{Actor, Connection, Node, Store};
use crate::model::error::{Result, ensure};

const BETWEEN_LOOKS: Duration = Duration::from_millis(500);

/// It holds until it is dropped, or its process ends.
pub struct Locked {
    _file: File,
    _connection: Option<Connection>,
}

pub(super) async fn ensure_held(db: &mut Connection, duty: Option<i64>) -> Result<()> {
    let Some(duty) = duty else { return Ok(()) };
    let held = sqlx::query("SELECT id FROM duty WHERE id = $1").bind(duty).fetch_optional(db).await?;
    ensure!(held.is_some(), "another node has taken this duty over");
    Ok(())
}

impl Node {
    /// Runs `work` whenever the duty is this node's, until it ends by itself or the service is `draining` without it.
    /// The node that `work` gets can change nothing once the duty has passed on.
    pub async fn on_duty<F: Future<Output = ()>>(
        &self,
        name: &str,
        draining: &CancellationToken,
        mut work: impl FnMut(Self) -> F,
    ) {
        if !self.store.0.engine.is_shared() {
            return work(self.clone()).await;
        }
        while !draining.is_cancelled() {
            let term = self.term();
            // The lease's renewal reports a database that fails.
            if let Some(Ok(Some(duty))) = draining.run_until_cancelled(self.take_up(name.into())).await {
                tracing::info!(duty = name, "took up");
                let mut fenced = self.clone();
                fenced.store.1 = Actor { duty: Some(duty), ..fenced.store.1 };
                if term.run_until_cancelled(work(fenced)).await.is_some() {
                    return;
                }
            }
            draining.run_until_cancelled(tokio::time::sleep(BETWEEN_LOOKS)).await;
        }
    }

    async fn take_up(&self, name: String) -> Result<Option<i64>> {
        let (node, taken) = (self.id, sqlx::query("SELECT id FROM duty WHERE name = $1 AND node != $2"));
        if taken.bind(&name).bind(node).fetch_optional(self.store.readers()).await?.is_some() {
            return Ok(None);
        }
        change!(self.store, |db| {
            sqlx::query("DELETE FROM duty WHERE name = $1 AND node = $2")
                .bind(&name)
                .bind(node)
                .execute(&mut *db)
                .await?;
            let insert =
                sqlx::query_scalar("INSERT INTO duty (name, node) VALUES ($1, $2) ON CONFLICT DO NOTHING RETURNING id");
            Ok(insert.bind(&name).bind(node).fetch_optional(db).await?)
        })
        .await
    }
}

impl Store {
    pub(super) fn lock_file(&self, lock: Lock) -> std::io::Result<File> {
        File::create(self.0.folder.join(if matches!(lock, Lock::Removal) { "removal.lock" } else { "upkeep.lock" }))
    }

    pub(super) async fn lock(&self, lock: Lock) -> Result<Locked> {
        let (file, mut connection) = (self.lock_file(lock)?, None);
        let file = tokio::task::spawn_blocking(move || file.lock().map(|()| file)).await??;
        if self.0.engine.is_shared() {
            engine::run(connection.insert(self.0.engine.connect().await?), lock.query("pg_advisory_lock")).await?;
        }
        Ok(Locked { _file: file, _connection: connection })
    }

    /// Waits until nothing else is expiring or backing up, and keeps it so until the result is dropped.
    pub async fn lock_upkeep(&self) -> Result<Locked> {
        self.lock(Lock::Upkeep).await
    }
}
