//! Finds out who somebody is: by a local password, a directory or an identity provider. What they may then do is for
//! [`crate::rules::Access`] to say.
//!
//! A refusal does not tell whether the name or the password was wrong. The directory and the provider are trusted.

mod ldap;
mod limit;
mod oidc;
mod password;

use std::net::IpAddr;

use jiff::Timestamp;
use ring::rand::{SecureRandom, SystemRandom};
use serde_json::json;
use tokio::sync::Semaphore;

use crate::config::{Roles, Web};
use crate::model::error::{Result, failure};
use crate::model::problem::Problem;
use crate::model::units::{Hex, Period};
use crate::store::{Account, CredentialKind, Identity, Missing, Store};
use limit::Limit;
pub use oidc::Provider;
pub use password::hashed;

const LONGEST_NAME: usize = 200;

/// 256 random bits.
pub fn secret() -> Result<String> {
    let mut bytes = vec![0; 32];
    SystemRandom::new().fill(&mut bytes).map_err(|_| failure!("the system gives no random numbers"))?;
    Ok(Hex(bytes).to_string().to_lowercase())
}

/// Another secret, from which the first cannot be told.
pub fn derived(secret: &str, purpose: &str) -> String {
    blake3::hash(format!("{purpose} {secret}").as_bytes()).to_string()
}

/// Makes a secret that stands for `identity`.
pub async fn issue(store: &Store, kind: CredentialKind, identity: Identity, lasts: Period) -> Result<String> {
    let secret = secret()?;
    store.add_credential(kind, &secret, identity, lasts.after(Timestamp::now())).await.map(|()| secret)
}

pub async fn local(store: &Store, name: &str) -> Result<Identity> {
    let Account { name, roles, .. } = store.account(name).await?.ok_or_else(|| Missing(format!("user \"{name}\"")))?;
    Ok(Identity { name, roles, is_local: true })
}

pub fn check_name(name: &str) -> Result<(), Problem> {
    let is_sound = (1..=LONGEST_NAME).contains(&name.len()) && name.trim() == name && !name.contains(char::is_control);
    if is_sound {
        Ok(())
    } else {
        Err(Problem::new(format!("a user's name has 1 to {LONGEST_NAME} characters, and no blank at either end")))
    }
}

/// Somebody from elsewhere is nobody without a role, and never takes a local user's name.
async fn vouched_for(
    store: &Store,
    name: String,
    has_group: impl Fn(&str) -> bool,
    roles: &Roles,
) -> Result<Option<Identity>> {
    let roles: Vec<_> = roles.iter().filter(|(group, _)| has_group(group)).map(|(_, role)| role.clone()).collect();
    let is_welcome = !roles.is_empty() && check_name(&name).is_ok() && store.account(&name).await?.is_none();
    Ok(is_welcome.then_some(Identity { name, roles, is_local: false }))
}

pub enum Verdict {
    Known(Identity),
    Unknown,
    /// There have been too many attempts.
    Wait,
}

/// Judges names and passwords.
pub struct Door {
    directory: Option<ldap::Directory>,
    limit: Limit,
    /// Each check of a password takes 19 MB.
    checkers: Semaphore,
}

impl Door {
    pub fn new(web: &Web) -> Result<Self> {
        Ok(Self {
            directory: web.ldap.as_ref().map(ldap::Directory::new).transpose()?,
            limit: Limit::default(),
            checkers: Semaphore::new(2),
        })
    }

    pub async fn judge(&self, store: &Store, name: &str, password: &str, from: IpAddr) -> Result<Verdict> {
        // A directory takes an empty password for an anonymous visit, and says yes.
        if check_name(name).is_err() || password.is_empty() {
            return Ok(Verdict::Unknown);
        } else if !self.limit.admits(name, from) {
            return Ok(Verdict::Wait);
        }
        let account = store.account(name).await?;
        let (hash, attempt) = (account.as_ref().and_then(|account| account.password.clone()), password.to_owned());
        let turn = self.checkers.acquire().await?;
        let is_right = tokio::task::spawn_blocking(move || password::is_right(&attempt, hash.as_deref())).await?;
        drop(turn);
        let identity = match (account, &self.directory) {
            (Some(Account { name, roles, .. }), _) => is_right.then_some(Identity { name, roles, is_local: true }),
            (None, Some(directory)) => directory.identify(store, name, password).await?,
            (None, None) => None,
        };
        let Some(identity) = identity else {
            // The name is left out unless it is known, since people type their password in its place.
            let known = store.account(name).await?.map(|account| account.name);
            return store
                .audit("sign in refused", json!({ "user": known, "from": from }))
                .await
                .map(|()| Verdict::Unknown);
        };
        self.limit.forgive(name, from);
        Ok(Verdict::Known(identity))
    }
}
