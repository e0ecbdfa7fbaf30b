//! Where and how things are kept, beyond the data folder.

use std::path::PathBuf;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::model::units::Period;

const USUAL_LEASE: Duration = Duration::from_secs(20);

/// Where old originals move to, and whether the archive is encrypted.
#[derive(Debug, Default, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Storage {
    /// The second tier, to which old originals move: a folder, or `s3://BUCKET/PREFIX`. It needs `move_after`.
    pub move_to: Option<PathBuf>,
    /// How long after a job's arrival its original moves to `move_to`.
    pub move_after: Option<Period>,
    /// The file with the keys that encrypt archived originals. `spoolgate rotate-key` makes it. No backup has it.
    pub key_file: Option<PathBuf>,
    // The keys below are written at the top of the settings, not in `[archive]`.
    /// A PostgreSQL database that several nodes can share, as `postgres://USER@HOST/NAME`.
    #[serde(skip)]
    pub database: Option<String>,
    /// Where jobs' files are kept in place of the data folder: a shared folder, or `s3://BUCKET/PREFIX`.
    #[serde(skip)]
    pub objects: Option<PathBuf>,
    /// How long a silent node keeps its work.
    #[serde(skip)]
    pub lease: Option<Period>,
}

impl Storage {
    pub fn lease(&self) -> Duration {
        self.lease.map_or(USUAL_LEASE, Period::duration)
    }

    /// Whether all of the store but its second tier is in the data folder.
    pub fn is_embedded(&self) -> bool {
        self.database.is_none() && self.objects.is_none()
    }
}
