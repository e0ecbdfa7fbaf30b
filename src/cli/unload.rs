//! `spoolgate unload`

use super::ConfigFile;
use super::output::note;
use crate::model::error::Result;
use crate::model::ids::JobId;
use crate::ops::expiry;

pub async fn run(config: &ConfigFile, job: JobId) -> Result<()> {
    expiry::unload(config.caller().await?, job).await?;
    note(format!("Job {job}'s documents are out of the archive; the next expiry deletes their bytes."));
    Ok(())
}
