//! What a host has set in a printer session, which outlasts a job.

use serde::{Deserialize, Serialize};

use crate::model::units::Hex;

/// The controls that set a printer up as the host has set it so far.
#[derive(Debug, Default, Clone, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct HostSetup(Hex);

impl HostSetup {
    pub(super) fn new(bytes: Vec<u8>) -> Self {
        Self(Hex(bytes))
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0.0
    }

    pub fn is_empty(&self) -> bool {
        self.bytes().is_empty()
    }
}
