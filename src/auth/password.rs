//! Local passwords, with Argon2id.

use argon2::{Argon2, PasswordHasher, PasswordVerifier};

use crate::model::error::{Result, ensure, failure};
use crate::model::problem::Problem;

const SHORTEST: usize = 12;

pub fn hashed(password: &str) -> Result<String> {
    ensure!(
        password.chars().count() >= SHORTEST,
        Problem::new(format!("a password has at least {SHORTEST} characters"))
    );
    Ok(Argon2::default().hash_password(password.as_bytes()).map_err(|error| failure!("{error}"))?.to_string())
}

/// It takes as long without a hash as with one.
pub fn is_right(password: &str, hash: Option<&str>) -> bool {
    match hash {
        Some(hash) => Argon2::default().verify_password(password.as_bytes(), hash).is_ok(),
        None => std::hint::black_box(Argon2::default().hash_password(password.as_bytes())).is_ok_and(|_| false),
    }
}
