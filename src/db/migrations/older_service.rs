//! Keeps a migration from running under a service, which would go on reading and writing the older format.

use std::collections::BTreeMap;

use sqlx::AssertSqlSafe;

use super::Upgrade;
use crate::db::Connection;
use crate::db::engine::Engine;
use crate::model::error::{Error, Result, ensure, failure};

/// Tells a running node from a dead one, whose lease may not have ended yet: only the first renews it.
#[derive(Default)]
pub struct Watch {
    /// When each node's lease was to end, at the first look.
    first_seen: BTreeMap<i64, i64>,
}

impl Watch {
    /// Fails if a service is running. Says to wait while another node has a lease that it might still renew.
    pub async fn must_wait(
        &mut self,
        engine: &Engine,
        connection: &mut Connection,
        upgrade: &Upgrade<'_>,
    ) -> Result<bool> {
        ensure!(!upgrade.is_served_here, still_running(&[upgrade.own_node.to_owned()]));
        if !engine.is_shared() {
            return Ok(false);
        }
        // Nobody holds this folder's lock, so its own node is dead whatever its lease says.
        let query = format!(
            "SELECT id, name, lease_until FROM node
             WHERE name IS NOT NULL AND name <> $1 AND lease_until > {}
             ORDER BY name",
            engine.clock()
        );
        let leases: Vec<(i64, String, i64)> =
            sqlx::query_as(AssertSqlSafe(query)).bind(upgrade.own_node).fetch_all(connection).await?;

        let mut is_any_renewed = false;
        let mut names = Vec::new();
        for (id, name, lease_until) in leases {
            match self.first_seen.get(&id) {
                Some(&first) => is_any_renewed |= lease_until != first,
                None => {
                    tracing::info!(node = name, "waiting for a node's lease to end before migrating the store");
                    self.first_seen.insert(id, lease_until);
                }
            }
            names.push(name);
        }
        ensure!(!is_any_renewed, still_running(&names));
        Ok(!names.is_empty())
    }
}

fn still_running(nodes: &[String]) -> Error {
    failure!(
        Conflict,
        "it must be migrated, and an older Spoolgate is still running on it; stop the service on {}, and try again",
        nodes.join(" and on ")
    )
}
