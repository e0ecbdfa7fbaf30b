//! `spoolgate rotate-key`

use super::ConfigFile;
use super::output::note;
use crate::model::error::Result;
use crate::model::units::counted;
use crate::ops::storage;

pub async fn run(config: &ConfigFile) -> Result<()> {
    let jobs = counted(storage::rotate_key(config.caller().await?).await?, "job");
    note(format!(
        "The key file has a new key, for {jobs} and those to come. Keep a copy of it apart from the backups."
    ));
    Ok(())
}
