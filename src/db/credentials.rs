//! The secrets that stand for a user: tokens, browsers' sessions, and tickets for one sign-in. Only hashes are kept.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::sql::name_columns;
use super::stored::encode;
use super::{FromRow, Read, Row, Tx, sql};
use crate::model::error::Result;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum CredentialKind {
    #[serde(rename = "token")]
    Token,
    #[serde(rename = "session")]
    Session,
    #[serde(rename = "ticket")]
    Ticket,
}

name_columns!(CredentialKind);

/// Who somebody has proved to be.
pub struct Identity {
    pub name: String,
    pub roles: Vec<String>,
    /// The roles are then those of the account at each request.
    pub is_local: bool,
}

impl FromRow for Identity {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { name: row.get("user_name")?, roles: row.json("roles")?, is_local: row.get("is_local")? })
    }
}

pub struct Token {
    pub id: i64,
    pub user: String,
    pub made: Timestamp,
    pub expires: Option<Timestamp>,
}

impl FromRow for Token {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            user: row.get("user_name")?,
            made: row.get("made_at")?,
            expires: row.get("expires_at")?,
        })
    }
}

fn hash(secret: &str) -> String {
    blake3::hash(secret.as_bytes()).to_string()
}

/// Returns its id. Those that have expired go at the same time.
pub async fn insert(
    tx: &Tx,
    kind: CredentialKind,
    secret: &str,
    identity: &Identity,
    expires: Option<Timestamp>,
) -> Result<i64> {
    sql("DELETE FROM credential WHERE expires_at <= $1").bind(Timestamp::now()).run(tx).await?;
    let roles = if identity.is_local { None } else { Some(encode(&identity.roles)) };
    let query = sql("INSERT INTO credential (hash, kind, user_name, roles, made_at, expires_at)
         VALUES ($1, $2, $3, $4, $5, $6)
         RETURNING id");
    query
        .bind(hash(secret))
        .bind(kind)
        .bind(&identity.name)
        .bind(roles)
        .bind(Timestamp::now())
        .bind(expires)
        .one(tx)
        .await
}

pub async fn holder(db: &dyn Read, kind: CredentialKind, secret: &str) -> Result<Option<Identity>> {
    let query = sql("SELECT user_name, coalesce(c.roles, a.roles) AS roles, c.roles IS NULL AS is_local
         FROM credential c LEFT JOIN account a ON a.name = user_name
         WHERE hash = $1 AND kind = $2 AND (expires_at IS NULL OR expires_at > $3)
           AND coalesce(c.roles, a.roles) IS NOT NULL");
    query.bind(hash(secret)).bind(kind).bind(Timestamp::now()).optional(db).await
}

/// Returns whether it was still there.
pub async fn delete(tx: &Tx, secret: &str) -> Result<bool> {
    Ok(sql("DELETE FROM credential WHERE hash = $1").bind(hash(secret)).changed(tx).await? == 1)
}

/// Ends a user's sessions and tickets, but not their tokens.
pub async fn delete_sessions_of(tx: &Tx, user: &str) -> Result<()> {
    sql("DELETE FROM credential WHERE user_name = $1 AND kind != 'token'").bind(user).run(tx).await
}

pub async fn tokens(db: &dyn Read) -> Result<Vec<Token>> {
    sql("SELECT * FROM credential WHERE kind = 'token' ORDER BY id").all(db).await
}

/// Returns whether there was one.
pub async fn delete_token(tx: &Tx, id: i64) -> Result<bool> {
    Ok(sql("DELETE FROM credential WHERE id = $1 AND kind = 'token'").bind(id).changed(tx).await? == 1)
}
