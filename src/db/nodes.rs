//! Nodes with their leases and duties, and the locks that hold across nodes. Leases go by the database's clock.

use std::sync::Mutex;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use sqlx::AssertSqlSafe;

use super::engine::{self, Engine, Lock};
use super::{Connection, FromRow, Read, Row, Tx, sql};
use crate::model::error::{Context, Result};
use crate::model::ids::NodeId;

/// What a service says of itself.
#[derive(Debug, Default, Clone, PartialEq)]
pub struct Member {
    /// Its host and its data folder.
    pub name: String,
    pub version: String,
    /// The fingerprint of the rules in force.
    pub rules: String,
    pub listeners: Vec<Listener>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Listener {
    /// The section of the settings that it comes from.
    pub section: String,
    pub address: String,
}

/// Nodes of other versions read this, so its shape never changes.
#[derive(Serialize, Deserialize)]
struct StoredMember {
    name: String,
    version: String,
    rules: String,
    /// Each a section and an address.
    listeners: Vec<(String, String)>,
}

impl From<Member> for StoredMember {
    fn from(member: Member) -> Self {
        let listeners = member.listeners.into_iter().map(|listener| (listener.section, listener.address)).collect();
        Self { name: member.name, version: member.version, rules: member.rules, listeners }
    }
}

impl FromRow for Member {
    fn from_row(row: &Row) -> Result<Self> {
        let json: String = row.get("member")?;
        let stored: StoredMember = serde_json::from_str(&json).context("the stored member cannot be read")?;
        let listeners = stored.listeners.into_iter().map(|(section, address)| Listener { section, address }).collect();
        Ok(Self { name: stored.name, version: stored.version, rules: stored.rules, listeners })
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Lease {
    Valid,
    /// It has run out, but the node still has its claims.
    Ended,
    /// Another node has removed this one, and freed its claims.
    Revoked,
}

/// The services whose lease holds.
pub async fn members(db: &dyn Read) -> Result<Vec<Member>> {
    let now = db.engine().clock();
    sql(format!("SELECT member FROM node WHERE name IS NOT NULL AND lease_until > {now} ORDER BY name")).all(db).await
}

fn lease_end(tx: &Tx, lease: Duration) -> String {
    format!("{} + {}", tx.engine().clock(), lease.as_millis())
}

pub async fn insert(tx: &Tx, lease: Duration) -> Result<NodeId> {
    sql(format!("INSERT INTO node (lease_until) VALUES ({}) RETURNING id", lease_end(tx, lease))).one(tx).await
}

pub async fn lease(db: &dyn Read, node: NodeId) -> Result<Lease> {
    let now = db.engine().clock();
    let is_valid: Option<bool> =
        sql(format!("SELECT lease_until > {now} FROM node WHERE id = $1")).bind(node).optional(db).await?;
    Ok(match is_valid {
        Some(true) => Lease::Valid,
        Some(false) => Lease::Ended,
        None => Lease::Revoked,
    })
}

/// Gives the node a new lease, and its row back if that was removed. A command has no `member`.
pub async fn renew(tx: &Tx, node: NodeId, lease: Duration, member: Option<Member>) -> Result<()> {
    let name = member.as_ref().map(|member| member.name.clone());
    let json = member.map(|member| serde_json::to_string(&StoredMember::from(member))).transpose()?;
    let end = lease_end(tx, lease);
    sql(format!(
        "INSERT INTO node (id, lease_until, name, member) VALUES ($1, {end}, $2, $3)
         ON CONFLICT (id) DO UPDATE SET lease_until = excluded.lease_until, name = $2, member = $3"
    ))
    .bind(node)
    .bind(name)
    .bind(json)
    .run(tx)
    .await
}

/// A node's claims and duties go with it. Returns whether it was there.
pub async fn delete(tx: &Tx, node: NodeId) -> Result<bool> {
    Ok(sql("DELETE FROM node WHERE id = $1").bind(node).changed(tx).await? > 0)
}

/// Deletes the nodes whose lease has ended. Returns whether there were any.
pub async fn delete_ended(tx: &Tx) -> Result<bool> {
    let now = tx.engine().clock();
    Ok(sql(format!("DELETE FROM node WHERE lease_until < {now}")).changed(tx).await? > 0)
}

pub async fn delete_named(tx: &Tx, name: &str) -> Result<()> {
    sql("DELETE FROM node WHERE name = $1").bind(name).run(tx).await
}

pub async fn delete_all(tx: &Tx) -> Result<()> {
    sql("DELETE FROM node").run(tx).await
}

/// Whether the node that took the duty under this number still has it.
pub async fn has_duty(db: &dyn Read, duty: i64) -> Result<bool> {
    sql("SELECT id FROM duty WHERE id = $1").bind(duty).exists(db).await
}

pub async fn is_duty_of_another(db: &dyn Read, name: &str, node: NodeId) -> Result<bool> {
    sql("SELECT id FROM duty WHERE name = $1 AND node != $2").bind(name).bind(node).exists(db).await
}

/// Takes a duty under a new number, unless another node has it.
pub async fn take_duty(tx: &Tx, name: &str, node: NodeId) -> Result<Option<i64>> {
    sql("DELETE FROM duty WHERE name = $1 AND node = $2").bind(name).bind(node).run(tx).await?;
    sql("INSERT INTO duty (name, node) VALUES ($1, $2) ON CONFLICT DO NOTHING RETURNING id")
        .bind(name)
        .bind(node)
        .optional(tx)
        .await
}

/// One of PostgreSQL's advisory locks. It holds for as long as its connection.
pub struct AdvisoryLock {
    /// The mutex only lets whatever holds the lock be shared between threads.
    _connection: Mutex<Connection>,
}

impl AdvisoryLock {
    pub async fn wait_for(engine: &Engine, lock: Lock) -> Result<Self> {
        let mut connection = engine.connect().await?;
        engine::run(&mut connection, lock.query("pg_advisory_lock")).await?;
        Ok(Self { _connection: Mutex::new(connection) })
    }

    /// `None` if somebody else holds it.
    pub async fn try_take(engine: &Engine, lock: Lock) -> Result<Option<Self>> {
        let mut connection = engine.connect().await?;
        let take = sqlx::query_scalar(AssertSqlSafe(lock.query("pg_try_advisory_lock")));
        let is_taken: bool = take.fetch_one(&mut connection).await?;
        Ok(is_taken.then_some(Self { _connection: Mutex::new(connection) }))
    }

    pub async fn is_held(db: &dyn Read, lock: Lock) -> Result<bool> {
        let is_free: bool = sql(lock.query("pg_try_advisory_xact_lock_shared")).one(db).await?;
        Ok(!is_free)
    }
}
