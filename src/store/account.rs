//! Local users, and the secrets that stand for a user. Only hashes of those are kept.

use jiff::Timestamp;
use serde::Serialize;
use serde_json::json;
use sqlx::Row as _;

use super::writer::change;
use super::{Columns, Missing, Row, Store, audit, now, to_json};
use crate::model::error::{Result, ensure};

#[derive(Clone)]
pub struct Account {
    pub name: String,
    /// Its hash.
    pub password: Option<String>,
    pub roles: Vec<String>,
}

/// Who somebody has proved to be.
pub struct Identity {
    pub name: String,
    pub roles: Vec<String>,
    /// The roles are then those of the account at each request.
    pub is_local: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum CredentialKind {
    Token,
    Session,
    Ticket,
}

serde_plain::derive_display_from_serialize!(CredentialKind);

pub struct Token {
    pub id: i64,
    pub user: String,
    pub made: Timestamp,
    pub expires: Option<Timestamp>,
}

fn account(row: &Row) -> Result<Account> {
    Ok(Account { name: row.try_get("name")?, password: row.try_get("password")?, roles: row.json("roles")? })
}

fn hash(secret: &str) -> String {
    blake3::hash(secret.as_bytes()).to_string()
}

impl Store {
    pub async fn accounts(&self) -> Result<Vec<Account>> {
        sqlx::query("SELECT * FROM account ORDER BY name")
            .fetch_all(self.readers())
            .await?
            .iter()
            .map(account)
            .collect()
    }

    pub async fn account(&self, name: &str) -> Result<Option<Account>> {
        let row =
            sqlx::query("SELECT * FROM account WHERE name = $1").bind(name).fetch_optional(self.readers()).await?;
        row.as_ref().map(account).transpose()
    }

    pub async fn add_account(&self, Account { name, password, roles }: Account) -> Result<()> {
        let who = self.who();
        change!(self, |db| {
            let insert = sqlx::query("INSERT INTO account VALUES ($1, $2, $3) ON CONFLICT DO NOTHING")
                .bind(&name)
                .bind(password);
            ensure!(
                insert.bind(to_json(&roles)).execute(&mut *db).await?.rows_affected() == 1,
                "there is a user \"{name}\" already"
            );
            audit::record(db, &who, "user add", json!({ "user": name, "roles": roles })).await
        })
        .await
    }

    /// What is `None` stays. A new password ends the user's sessions.
    pub async fn change_account(
        &self,
        name: String,
        password: Option<String>,
        roles: Option<Vec<String>>,
    ) -> Result<()> {
        let who = self.who();
        change!(self, |db| {
            let update = sqlx::query(
                "UPDATE account SET password = coalesce($2, password), roles = coalesce($3, roles) WHERE name = $1",
            );
            let changed =
                update.bind(&name).bind(&password).bind(roles.as_ref().map(to_json)).execute(&mut *db).await?;
            ensure!(changed.rows_affected() == 1, Missing(format!("user \"{name}\"")));
            let end = sqlx::query("DELETE FROM credential WHERE user_name = $1 AND kind != 'token' AND $2");
            end.bind(&name).bind(password.is_some()).execute(&mut *db).await?;
            audit::record(
                db,
                &who,
                "user change",
                json!({ "user": name, "roles": roles, "password": password.is_some() }),
            )
            .await
        })
        .await
    }

    /// Also ends the sessions of a directory's user of that name.
    pub async fn remove_account(&self, name: String) -> Result<()> {
        let who = self.who();
        change!(self, |db| {
            let mut removed = 0;
            for statement in [
                "DELETE FROM account WHERE name = $1",
                "DELETE FROM credential WHERE user_name = $1",
                "DELETE FROM saved WHERE user_name = $1",
            ] {
                removed += sqlx::query(statement).bind(&name).execute(&mut *db).await?.rows_affected();
            }
            ensure!(removed > 0, Missing(format!("user \"{name}\"")));
            audit::record(db, &who, "user remove", json!({ "user": name })).await
        })
        .await
    }

    pub async fn add_credential(
        &self,
        kind: CredentialKind,
        secret: &str,
        identity: Identity,
        expires: Option<Timestamp>,
    ) -> Result<()> {
        let (who, hash) = (self.who(), hash(secret));
        change!(self, |db| {
            sqlx::query("DELETE FROM credential WHERE expires_at <= $1").bind(now()).execute(&mut *db).await?;
            let insert = "INSERT INTO credential (hash, kind, user_name, roles, made_at, expires_at) VALUES ($1, $2, $3, $4, $5, $6) RETURNING id";
            let insert = sqlx::query_scalar(insert).bind(hash).bind(kind.to_string()).bind(&identity.name);
            let insert = insert.bind((!identity.is_local).then(|| to_json(&identity.roles))).bind(now());
            let id: i64 = insert.bind(expires.map(Timestamp::as_millisecond)).fetch_one(&mut *db).await?;
            let action = if kind == CredentialKind::Session { "sign in".into() } else { format!("{kind} create") };
            audit::record(db, &who, &action, json!({ "user": identity.name, "roles": identity.roles, "id": id })).await
        })
        .await
    }

    pub async fn holder_of(&self, kind: CredentialKind, secret: &str) -> Result<Option<Identity>> {
        let query = "SELECT user_name, coalesce(c.roles, a.roles) AS roles, c.roles IS NULL AS is_local FROM credential c LEFT JOIN account a ON a.name = user_name
                     WHERE hash = $1 AND kind = $2 AND (expires_at IS NULL OR expires_at > $3) AND coalesce(c.roles, a.roles) IS NOT NULL";
        let row = sqlx::query(query)
            .bind(hash(secret))
            .bind(kind.to_string())
            .bind(now())
            .fetch_optional(self.readers())
            .await?;
        row.map(|row| {
            Ok(Identity { name: row.try_get("user_name")?, roles: row.json("roles")?, is_local: row.flag("is_local")? })
        })
        .transpose()
    }

    /// Returns whether it was still there.
    pub async fn end_credential(&self, secret: &str) -> Result<bool> {
        let hash = hash(secret);
        change!(self, |db| {
            Ok(sqlx::query("DELETE FROM credential WHERE hash = $1").bind(hash).execute(db).await?.rows_affected() == 1)
        })
        .await
    }

    pub async fn tokens(&self) -> Result<Vec<Token>> {
        let token = |row: &Row| {
            Ok(Token {
                id: row.try_get("id")?,
                user: row.try_get("user_name")?,
                made: row.time("made_at")?.unwrap_or_default(),
                expires: row.time("expires_at")?,
            })
        };
        sqlx::query("SELECT * FROM credential WHERE kind = 'token' ORDER BY id")
            .fetch_all(self.readers())
            .await?
            .iter()
            .map(token)
            .collect()
    }

    pub async fn revoke_token(&self, id: i64) -> Result<()> {
        let who = self.who();
        change!(self, |db| {
            let deleted = sqlx::query("DELETE FROM credential WHERE id = $1 AND kind = 'token'")
                .bind(id)
                .execute(&mut *db)
                .await?;
            ensure!(deleted.rows_affected() == 1, Missing(format!("token {id}")));
            audit::record(db, &who, "token revoke", json!({ "id": id })).await
        })
        .await
    }
}
