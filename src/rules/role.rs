//! `[role.NAME]`: what a role grants.

use std::sync::Arc;

use super::report::Report;
use crate::model::condition::Condition;

pub const ADMIN: &str = "admin";
pub const OPERATOR: &str = "operator";
/// Stands for the user's name in a role's `recipients`.
pub const USER_PLACEHOLDER: &str = "{user}";

#[derive(Debug)]
pub struct Role {
    /// Each with the condition, if there is one, in that report's types.
    pub reports: Vec<(Arc<Report>, Option<Condition>)>,
    pub recipients: Vec<String>,
    pub send_to: Vec<String>,
    pub submit_to: Vec<String>,
}
