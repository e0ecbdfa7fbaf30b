//! The secrets that stand for somebody once they are known.

use jiff::Timestamp;
use ring::rand::{SecureRandom, SystemRandom};
use serde_json::json;

use crate::db::audit;
use crate::db::credentials::{self, CredentialKind, Identity};
use crate::model::error::{Result, failure};
use crate::model::units::{Hex, Period};
use crate::store::Store;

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

/// Makes a secret that stands for `identity`, and audits that in the name of `who`.
pub async fn issue(
    store: &Store,
    who: String,
    kind: CredentialKind,
    identity: Identity,
    lasts: Period,
) -> Result<String> {
    let secret = secret()?;
    let action = match kind {
        CredentialKind::Session => "sign in",
        CredentialKind::Token => "token create",
        CredentialKind::Ticket => "ticket create",
    };
    let issuing = store.write(async move |tx| {
        let id = credentials::insert(&tx, kind, &secret, &identity, lasts.after(Timestamp::now())).await?;
        audit::record(&tx, &who, action, json!({ "user": identity.name, "roles": identity.roles, "id": id })).await?;
        Ok(secret)
    });
    issuing.await
}
