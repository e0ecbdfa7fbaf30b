//! `[bundle.NAME]`: what goes around a bundle's documents, and their order.

use serde::{Deserialize, Serialize};

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Binding {
    /// Names of fields, or `report`, each perhaps followed by `desc`.
    pub order: Vec<String>,
}
