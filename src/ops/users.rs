//! `user …` and `token …`: the web's local users, and the tokens that stand for them.

use serde::Serialize;
use serde_json::json;

use super::Local;
use super::answers::Moment;
use crate::auth;
use crate::db::accounts::{self, Account};
use crate::db::audit;
use crate::db::credentials::{self, CredentialKind};
use crate::model::error::{Error, Result, ensure};
use crate::model::units::Period;

pub struct Particulars {
    pub name: String,
    /// For a change, none means that they stay.
    pub roles: Vec<String>,
    /// A user without one can have only tokens. For a change, none means that it stays.
    pub password: Option<String>,
}

fn checked(caller: &Local, user: Particulars) -> Result<Account> {
    let rules = caller.rules()?;
    auth::check_name(&user.name)?;
    for role in &user.roles {
        rules.check_role(role)?;
    }
    let password_hash = user.password.as_deref().map(auth::hashed).transpose()?;
    Ok(Account { name: user.name, password_hash, roles: user.roles })
}

fn no_such_user(name: &str) -> Error {
    Error::not_found(format!("user \"{name}\""))
}

pub async fn add(caller: Local, user: Particulars) -> Result<()> {
    let account = checked(&caller, user)?;
    let who = caller.who.clone();
    let adding = caller.store().write(async move |tx| {
        ensure!(accounts::insert(&tx, &account).await?, Conflict, "there is a user \"{}\" already", account.name);
        audit::record(&tx, &who, "user add", json!({ "user": account.name, "roles": account.roles })).await
    });
    adding.await
}

/// A new password ends the user's sessions.
pub async fn change(caller: Local, user: Particulars) -> Result<()> {
    let Account { name, password_hash, roles } = checked(&caller, user)?;
    let roles = if roles.is_empty() { None } else { Some(roles) };
    let who = caller.who.clone();
    let changing = caller.store().write(async move |tx| {
        ensure!(accounts::update(&tx, &name, password_hash.as_deref(), roles.as_ref()).await?, no_such_user(&name));
        if password_hash.is_some() {
            credentials::delete_sessions_of(&tx, &name).await?;
        }
        let subject = json!({ "user": name, "roles": roles, "password": password_hash.is_some() });
        audit::record(&tx, &who, "user change", subject).await
    });
    changing.await
}

/// Also ends the sessions of a directory's user of that name.
pub async fn remove(caller: Local, name: String) -> Result<()> {
    let who = caller.who.clone();
    let removing = caller.store().write(async move |tx| {
        ensure!(accounts::delete(&tx, &name).await?, no_such_user(&name));
        audit::record(&tx, &who, "user remove", json!({ "user": name })).await
    });
    removing.await
}

#[derive(Serialize)]
pub struct User {
    pub name: String,
    pub roles: Vec<String>,
    /// Whether they have one.
    pub password: bool,
}

pub async fn list(caller: Local) -> Result<Vec<User>> {
    let user =
        |account: Account| User { name: account.name, roles: account.roles, password: account.password_hash.is_some() };
    Ok(accounts::list(caller.store()).await?.into_iter().map(user).collect())
}

/// Returns a bearer token, which can do what its user can.
pub async fn create_token(caller: Local, user: &str, lasts: Period) -> Result<String> {
    issue(&caller, CredentialKind::Token, user, lasts).await
}

/// Returns a secret that signs its user in once, as `/sign-in?ticket=SECRET`.
pub async fn create_ticket(caller: Local, user: &str, lasts: Period) -> Result<String> {
    issue(&caller, CredentialKind::Ticket, user, lasts).await
}

async fn issue(caller: &Local, kind: CredentialKind, user: &str, lasts: Period) -> Result<String> {
    let account = accounts::find(caller.store(), user).await?.ok_or_else(|| no_such_user(user))?;
    auth::issue(caller.store(), caller.who.clone(), kind, auth::identity_of(account), lasts).await
}

pub async fn revoke_token(caller: Local, id: i64) -> Result<()> {
    let who = caller.who.clone();
    let revoking = caller.store().write(async move |tx| {
        ensure!(credentials::delete_token(&tx, id).await?, Error::not_found(format!("token {id}")));
        audit::record(&tx, &who, "token revoke", json!({ "id": id })).await
    });
    revoking.await
}

/// A token, without its secret.
#[derive(Serialize)]
pub struct Token {
    pub id: i64,
    pub user: String,
    pub created: Moment,
    pub expires: Option<Moment>,
}

pub async fn tokens(caller: Local) -> Result<Vec<Token>> {
    let token = |token: credentials::Token| Token {
        id: token.id,
        user: token.user,
        created: Moment(token.made),
        expires: token.expires.map(Moment),
    };
    Ok(credentials::tokens(caller.store()).await?.into_iter().map(token).collect())
}
