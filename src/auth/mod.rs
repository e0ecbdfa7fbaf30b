//! Who somebody is, and what they may do: signing in by a local password, a directory or an identity provider, and the
//! [`Access`] that their roles give.
//!
//! A refusal does not tell whether the name or the password was wrong. The directory and the provider are trusted.

mod access;
mod authenticator;
mod identity;
mod ldap;
mod limit;
mod oidc;
mod password;
mod secrets;

pub use access::Access;
pub use authenticator::{Authenticator, Verdict};
pub use identity::{check_name, identity_of, name_in_audit};
pub use oidc::Provider;
pub use password::hashed;
pub use secrets::{derived, issue, secret};
