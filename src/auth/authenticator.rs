//! Judging names and passwords.

use std::net::IpAddr;

use serde_json::json;
use tokio::sync::Semaphore;

use super::identity::{check_name, identity_of};
use super::limit::Limit;
use super::{ldap, password};
use crate::config::Web;
use crate::db::credentials::Identity;
use crate::db::{accounts, audit};
use crate::model::error::Result;
use crate::store::Store;

pub enum Verdict {
    Known(Identity),
    Unknown,
    TooManyAttempts,
}

pub struct Authenticator {
    directory: Option<ldap::Directory>,
    limit: Limit,
    /// Each check of a password takes 19 MB.
    checkers: Semaphore,
}

impl Authenticator {
    pub fn new(web: &Web) -> Result<Self> {
        let directory = web.ldap.as_ref().map(ldap::Directory::new).transpose()?;
        Ok(Self { directory, limit: Limit::default(), checkers: Semaphore::new(2) })
    }

    pub async fn check_password(&self, store: &Store, name: &str, password: &str, from: IpAddr) -> Result<Verdict> {
        // A directory takes an empty password for an anonymous visit, and says yes.
        if check_name(name).is_err() || password.is_empty() {
            return Ok(Verdict::Unknown);
        }
        if !self.limit.admits(name, from) {
            return Ok(Verdict::TooManyAttempts);
        }
        let account = accounts::find(store, name).await?;
        // The name is left out of the audit trail unless it is known, since people type their password in its place.
        let known_name = account.as_ref().map(|account| account.name.clone());
        let is_right =
            self.is_right(password, account.as_ref().and_then(|account| account.password_hash.clone())).await?;
        let identity = match (account, &self.directory) {
            (Some(account), _) if is_right => Some(identity_of(account)),
            (None, Some(directory)) => directory.identify(store, name, password).await?,
            _ => None,
        };
        let Some(identity) = identity else {
            let subject = json!({ "user": known_name, "from": from });
            store.write(async move |tx| audit::record(&tx, audit::SERVICE, "sign in refused", subject).await).await?;
            return Ok(Verdict::Unknown);
        };
        self.limit.forgive(name, from);
        Ok(Verdict::Known(identity))
    }

    async fn is_right(&self, password: &str, hash: Option<String>) -> Result<bool> {
        let _turn = self.checkers.acquire().await?;
        let password = password.to_owned();
        Ok(tokio::task::spawn_blocking(move || password::is_right(&password, hash.as_deref())).await?)
    }
}
