//! Moving a store out of its data folder: the rows to PostgreSQL, the files to `objects`, or both.

use std::fs;

use super::Store;
use super::open::{DATABASE, MOVED_DATABASE, Surroundings, engine};
use crate::blobs::{copy_to_objects, lock_for_service, sync_folder};
use crate::config::Settings;
use crate::db::copy::{self, Frozen};
use crate::db::engine::Engine;
use crate::db::installation::Objects;
use crate::model::error::{Result, ensure};

/// Moves the data folder's own store to where the settings say. Until its last step, that store stays as it was.
pub async fn relocate(settings: &Settings) -> Result<Store> {
    let folder = &settings.data_dir;
    let storage = &settings.archive;
    ensure!(
        !storage.is_embedded(),
        Conflict,
        "the settings have neither database nor objects, so there is nowhere to move to"
    );
    let database = folder.join(DATABASE);
    ensure!(database.exists(), Conflict, "{} has no store of its own", folder.display());
    let _no_service = lock_for_service(folder)?;
    let surroundings = Surroundings::of(folder, &settings.rules_dir)?;
    let embedded = Engine::sqlite(&database);
    let frozen = Frozen::begin(&embedded, &surroundings.upgrade(Objects::Embedded)).await?;

    let copied = copy_to_objects(folder, storage, frozen.edition.clone(), frozen.objects).await?;
    if storage.database.is_some() {
        copy::copy_all(&embedded, &engine(folder, storage), &surroundings.upgrade(Objects::Claimed)).await?;
        frozen.close().await?;
        fs::rename(database, folder.join(MOVED_DATABASE))?;
        sync_folder(folder)?;
    } else {
        frozen.commit(Objects::Claimed).await?;
    }
    // Retention would not reach them here.
    for file in copied {
        fs::remove_file(folder.join(file))?;
    }
    Store::open(settings).await
}
