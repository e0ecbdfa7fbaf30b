//! `[role.NAME]`.

use schemars::JsonSchema;
use serde::Deserialize;

use super::values::{Name, Spanned};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Role {
    /// The reports whose documents the role can find, read, annotate and send. Default: none.
    pub reports: Vec<Name>,
    /// A condition that those documents must meet. With one, the role gets no unmatched pages. Default: every document.
    pub when: Option<Spanned<String>>,
    /// Whose bundles are in the inbox. For a recipient with `by`, write `NAME:VALUE`, or `NAME:{user}` for the user's
    /// own name. Default: none.
    pub recipients: Vec<Name>,
    /// Further recipients, destinations and URLs that the role can send to. `*` stands for letters, digits and `._+-`.
    /// Default: none.
    pub send_to: Vec<String>,
    /// The queues that the role can submit jobs to, with `*` as in `send_to`. Default: none.
    pub submit_to: Vec<String>,
}
