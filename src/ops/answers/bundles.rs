use schemars::JsonSchema;
use serde::Serialize;

use super::Moment;
use crate::db::bundles;
use crate::model::ids::BundleId;
use crate::model::state::BundleState;

/// What one recipient gets at one time.
#[derive(Serialize, JsonSchema)]
pub struct Bundle {
    pub id: BundleId,
    /// Who gets it.
    pub recipient: String,
    pub state: BundleState,
    /// The schedule that it waits or waited for.
    pub schedule: Option<String>,
    /// Whether a person asked for it, and not a distribution.
    pub reprint: bool,
    /// How many documents it has.
    pub documents: u64,
    /// Where it goes. There are none for a recipient who reads online.
    pub destinations: Vec<String>,
    /// When it was begun.
    pub created: Moment,
    /// Who approved or rejected it.
    pub judged_by: Option<String>,
    /// When its deliveries were made.
    pub released: Option<Moment>,
}

impl From<&bundles::Bundle> for Bundle {
    fn from(bundle: &bundles::Bundle) -> Self {
        Self {
            id: bundle.id,
            recipient: bundle.recipient.clone(),
            state: bundle.state,
            schedule: bundle.schedule.clone(),
            reprint: bundle.is_reprint,
            documents: bundle.documents,
            destinations: bundle.targets.iter().map(|target| target.destination.name.clone()).collect(),
            created: Moment(bundle.made),
            judged_by: bundle.judged_by.clone(),
            released: bundle.released.map(Moment),
        }
    }
}
