//! Checking the store as a whole: files without rows, and the database's own structure.

use super::Store;
use crate::blobs::{ARCHIVE, job_of_archive_file};
use crate::db::{files, installation};
use crate::model::error::Result;

/// The files in the archive that no job has, and that no work under way accounts for.
pub async fn orphans(store: &Store) -> Result<Vec<String>> {
    let archived = match store.blobs.list_files(ARCHIVE).await {
        Ok(archived) => archived,
        // A second tier that cannot be reached is reported with each of its jobs.
        Err(_) => store.blobs.list_first_tier(ARCHIVE).await?,
    };
    let mut orphans = Vec::new();
    for file in archived {
        if files::is_accounted_for(store, &file, job_of_archive_file(&file)).await? {
            continue;
        }
        // It may have been removed since it was listed.
        if store.blobs.open_file(&file).await?.is_some() {
            orphans.push(file);
        }
    }
    Ok(orphans)
}

/// What the database finds wrong with itself.
pub async fn check_database(store: &Store) -> Result<Vec<String>> {
    installation::faults(store).await
}
