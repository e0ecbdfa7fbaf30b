//! Users' names, and who a local account or a directory says that somebody is.

use crate::config::Roles;
use crate::db::accounts::{self, Account};
use crate::db::credentials::Identity;
use crate::model::error::{Result, ensure};
use crate::store::Store;

const LONGEST_NAME: usize = 200;

pub fn check_name(name: &str) -> Result<()> {
    let is_sound = (1..=LONGEST_NAME).contains(&name.len()) && name.trim() == name && !name.contains(char::is_control);
    ensure!(is_sound, Invalid, "a user's name has 1 to {LONGEST_NAME} characters, and no blank at either end");
    Ok(())
}

pub fn name_in_audit(user: &str) -> String {
    format!("{user} (web)")
}

pub fn identity_of(Account { name, roles, .. }: Account) -> Identity {
    Identity { name, roles, is_local: true }
}

/// Somebody from elsewhere is nobody without a role, and never takes a local user's name.
pub(super) async fn vouched_for(
    store: &Store,
    name: String,
    has_group: impl Fn(&str) -> bool,
    roles: &Roles,
) -> Result<Option<Identity>> {
    let roles: Vec<_> = roles.iter().filter(|(group, _)| has_group(group)).map(|(_, role)| role.clone()).collect();
    let is_welcome = !roles.is_empty() && check_name(&name).is_ok() && accounts::find(store, &name).await?.is_none();
    Ok(is_welcome.then_some(Identity { name, roles, is_local: false }))
}
