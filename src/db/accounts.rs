//! Local users.

use super::stored::encode;
use super::{FromRow, Read, Row, Tx, sql};
use crate::model::error::Result;

#[derive(Clone)]
pub struct Account {
    pub name: String,
    /// `None` for a user who has only tokens.
    pub password_hash: Option<String>,
    pub roles: Vec<String>,
}

impl FromRow for Account {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self { name: row.get("name")?, password_hash: row.get("password")?, roles: row.json("roles")? })
    }
}

pub async fn list(db: &dyn Read) -> Result<Vec<Account>> {
    sql("SELECT * FROM account ORDER BY name").all(db).await
}

pub async fn find(db: &dyn Read, name: &str) -> Result<Option<Account>> {
    sql("SELECT * FROM account WHERE name = $1").bind(name).optional(db).await
}

/// Returns false if there is one of that name.
pub async fn insert(tx: &Tx, account: &Account) -> Result<bool> {
    let query = sql("INSERT INTO account (name, password, roles) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING");
    Ok(query.bind(&account.name).bind(account.password_hash.as_ref()).bind(encode(&account.roles)).changed(tx).await?
        == 1)
}

/// What is `None` stays. Returns whether there is such a user.
pub async fn update(tx: &Tx, name: &str, password_hash: Option<&str>, roles: Option<&Vec<String>>) -> Result<bool> {
    let query =
        sql("UPDATE account SET password = coalesce($2, password), roles = coalesce($3, roles) WHERE name = $1");
    Ok(query.bind(name).bind(password_hash).bind(roles.map(encode)).changed(tx).await? == 1)
}

/// Also deletes the credentials of that name and what it has saved, which a directory's user has too. Returns whether
/// there was any of these.
pub async fn delete(tx: &Tx, name: &str) -> Result<bool> {
    let accounts = sql("DELETE FROM account WHERE name = $1").bind(name).changed(tx).await?;
    let credentials = sql("DELETE FROM credential WHERE user_name = $1").bind(name).changed(tx).await?;
    let saved = sql("DELETE FROM saved WHERE user_name = $1").bind(name).changed(tx).await?;
    Ok(accounts + credentials + saved > 0)
}
